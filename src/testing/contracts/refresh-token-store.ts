import assert from 'node:assert/strict';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { RefreshTokenStore, TokenFamily } from '../../tokens/refresh-token-store.js';
import { casesOf, eventually, HOUR, MOMENT, race, uniqueKey, type ContractCase } from './contract.js';

/** Returns the checks that every RefreshTokenStore must pass. Run each with `test(name, run)`. */
export function refreshTokenStoreContract(
  createStore: () => MaybePromise<RefreshTokenStore>,
): ContractCase[] {
  return casesOf(createStore, {
    async 'returns a family as it was stored'(store) {
      const family = await add(store, {
        data: JSON.stringify({ name: `Zoë '🔑" \0`, long: 'x'.repeat(20_000) }),
      });
      assert.deepEqual({ ...(await store.find(family.id)) }, family);
      assert.equal(await store.find(uniqueKey()), undefined);
    },

    async 'replaces a family only at the expected version'(store) {
      const family = await add(store);
      const next = { ...family, version: 2, data: 'next', expiresAt: family.expiresAt + HOUR };
      assert.equal(await store.replace(next, 7), false);
      assert.equal(await store.replace(next, 1), true);
      assert.equal(await store.replace({ ...next, data: 'late' }, 1), false);
      assert.deepEqual({ ...(await store.find(family.id)) }, next);
    },

    async 'lets exactly one of 50 simultaneous replacements win'(store) {
      const family = await add(store);
      const won = await race(50, (index) => store.replace({ ...family, version: 2, data: String(index) }, 1));
      assert.equal(won.filter(Boolean).length, 1);
      assert.equal((await store.find(family.id))?.data, String(won.indexOf(true)));
    },

    async 'removes one family, and a replacement does not bring it back'(store) {
      const family = await add(store);
      const sibling = await add(store, { owner: family.owner });
      await store.remove(family.id);
      await store.remove(family.id);
      assert.equal(await store.replace({ ...family, version: 2 }, 1), false);
      assert.deepEqual(await present(store, [family, sibling]), [false, true]);
    },

    async "lists one owner's families, if it has list()"(store) {
      if (!store.list) return;
      const owner = uniqueKey();
      const [kept, removed] = [await add(store, { owner }), await add(store, { owner }), await add(store)];
      await store.remove(removed.id);
      assert.deepEqual(
        (await store.list(owner)).map((family) => ({ ...family })),
        [kept],
      );
    },

    async "removes all of one owner's families and nobody else's"(store) {
      const owner = uniqueKey();
      const families = [await add(store, { owner }), await add(store, { owner }), await add(store)];
      await store.removeAll(owner);
      assert.deepEqual(await present(store, families), [false, false, true]);
    },

    async 'treats an expired family as absent'(store) {
      const family = await add(store, { expiresAt: Date.now() + MOMENT });
      await eventually('An expired family is still found.', async () => !(await store.find(family.id)));
      assert.equal(await store.replace({ ...family, version: 2, expiresAt: Date.now() + HOUR }, 1), false);
    },

    async 'keeps the new family and those that expire last, within the limit'(store) {
      const owner = uniqueKey();
      const lasting = (hours: number): Partial<TokenFamily> => ({
        owner,
        expiresAt: Date.now() + hours * HOUR,
      });
      const [stranger, renewed, idle] = [
        await add(store),
        await add(store, lasting(2)),
        await add(store, lasting(3)),
      ];
      await store.replace({ ...renewed, ...lasting(4), version: 2 }, 1);
      const newest = await add(store, lasting(1), 2);
      assert.deepEqual(await present(store, [stranger, renewed, idle, newest]), [true, true, false, true]);
      const only = await add(store, lasting(1), 1);
      assert.deepEqual(await present(store, [renewed, newest, only]), [false, false, true]);
    },

    async 'enforces the limit under simultaneous logins'(store) {
      const owner = uniqueKey();
      const families = await race(12, () => add(store, { owner }, 3));
      const kept = (await present(store, families)).filter(Boolean).length;
      assert.ok(kept >= 1 && kept <= 3, `${kept} families are left under a limit of 3.`);
    },
  });
}

async function add(
  store: RefreshTokenStore,
  fields: Partial<TokenFamily> = {},
  limit = 10,
): Promise<TokenFamily> {
  const family = {
    id: uniqueKey(),
    owner: uniqueKey(),
    version: 1,
    expiresAt: Date.now() + HOUR,
    data: '{}',
    ...fields,
  };
  await store.create({ ...family }, limit);
  return family;
}

function present(store: RefreshTokenStore, families: TokenFamily[]): Promise<boolean[]> {
  return Promise.all(families.map(async ({ id }) => (await store.find(id)) !== undefined));
}
