import assert from 'node:assert/strict';
import type { ApiKeyStore, StoredApiKey } from '../../accounts/api-keys/api-key-store.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { casesOf, eventually, MOMENT, uniqueKey, type ContractCase } from './contract.js';

/**
 * Returns the checks that every ApiKeyStore must pass.
 *
 * @example
 * for (const { name, run } of apiKeyStoreContract(() => new MyStore())) test(name, run);
 */
export function apiKeyStoreContract(createStore: () => MaybePromise<ApiKeyStore>): ContractCase[] {
  return casesOf(createStore, {
    async 'finds a key that never expires as it was added, by its exact id'(store) {
      const key = await add(store, { id: `a${uniqueKey()}`, data: '{"name":"部署 🔑"}' });
      assert.deepEqual({ ...(await store.find(key.id)) }, key);
      assert.equal(await store.find(`A${key.id.slice(1)}`), undefined);
    },

    async "lists all of one owner's keys and nobody else's"(store) {
      const owner = `a${uniqueKey()}`;
      const own = [await add(store, { owner }), await add(store, { owner })];
      await add(store, { owner: `A${owner.slice(1)}` });
      assert.deepEqual(new Set((await store.list(owner)).map((key) => ({ ...key }))), new Set(own));
    },

    async 'removes one key, and accepts a second removal'(store) {
      const { id, owner } = await add(store);
      await add(store, { owner });
      await store.remove(id);
      await store.remove(id);
      assert.equal(await store.find(id), undefined);
      assert.equal((await store.list(owner)).length, 1);
    },

    async 'neither finds nor lists an expired key'(store) {
      const { id, owner } = await add(store, { expiresAt: Date.now() + MOMENT });
      await eventually('An expired key is still found.', async () => !(await store.find(id)));
      assert.equal((await store.list(owner)).length, 0);
    },
  });
}

async function add(store: ApiKeyStore, fields: Partial<StoredApiKey> = {}): Promise<StoredApiKey> {
  const key = {
    id: uniqueKey(),
    owner: uniqueKey(),
    expiresAt: Number.MAX_SAFE_INTEGER,
    data: '{}',
    ...fields,
  };
  await store.add({ ...key });
  return key;
}
