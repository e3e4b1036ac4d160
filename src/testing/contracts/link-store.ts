import assert from 'node:assert/strict';
import type { LinkStore, StoredLink } from '../../accounts/links/link-store.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { casesOf, eventually, HOUR, MOMENT, race, uniqueKey, type ContractCase } from './contract.js';

/**
 * Returns the checks that every LinkStore must pass.
 *
 * @example
 * for (const { name, run } of linkStoreContract(() => new MyStore())) test(name, run);
 */
export function linkStoreContract(createStore: () => MaybePromise<LinkStore>): ContractCase[] {
  return casesOf(createStore, {
    async 'finds a link as it was added, by its exact id, any number of times'(store) {
      const link = await add(store, { id: `a${uniqueKey()}`, data: '{"to":"李@example.com"}' });
      assert.deepEqual({ ...(await store.find(link.id)) }, link);
      assert.deepEqual({ ...(await store.find(link.id)) }, link);
      assert.equal(await store.find(`A${link.id.slice(1)}`), undefined);
    },

    async 'lets exactly one of 50 simultaneous calls take a link'(store) {
      const { id } = await add(store);
      assert.equal((await race(50, () => store.take(id))).filter(Boolean).length, 1);
      assert.equal(await store.find(id), undefined);
    },

    async 'does not return an expired link from find() or take()'(store) {
      const { id } = await add(store, { expiresAt: Date.now() + MOMENT });
      await eventually('An expired link is still found.', async () => !(await store.find(id)));
      assert.equal(await store.take(id), false);
    },

    async "removes all of one owner's links and nobody else's"(store) {
      const owner = uniqueKey();
      const links = [await add(store, { owner }), await add(store, { owner }), await add(store)];
      await store.removeAll(owner);
      assert.deepEqual(await Promise.all(links.map(async ({ id }) => store.take(id))), [false, false, true]);
    },
  });
}

async function add(store: LinkStore, fields: Partial<StoredLink> = {}): Promise<StoredLink> {
  const link = { id: uniqueKey(), owner: uniqueKey(), expiresAt: Date.now() + HOUR, data: '{}', ...fields };
  await store.add({ ...link });
  return link;
}
