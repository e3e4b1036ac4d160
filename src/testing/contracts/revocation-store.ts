import assert from 'node:assert/strict';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { RevocationStore } from '../../tokens/revocation-store.js';
import { casesOf, eventually, HOUR, MOMENT, race, uniqueKey, type ContractCase } from './contract.js';

const TIME = 1_800_000_000_123;

/**
 * Returns the checks that every RevocationStore must pass.
 *
 * @example
 * for (const { name, run } of revocationStoreContract(() => new MyStore())) test(name, run);
 */
export function revocationStoreContract(createStore: () => MaybePromise<RevocationStore>): ContractCase[] {
  return casesOf(createStore, {
    async 'returns the mark of each key in order, and 0 for a key without one'(store) {
      const [a, b] = [`user:${uniqueKey()}`, `family:${uniqueKey()}`];
      await store.revoke(a, TIME);
      await store.revoke(b, TIME + 5, Date.now() + HOUR);
      assert.deepEqual(await store.find([b, uniqueKey(), a]), [TIME + 5, 0, TIME]);
    },

    async 'treats keys that differ in letter case as different'(store) {
      const key = uniqueKey();
      await store.revoke(`a${key}`, TIME, Date.now() + HOUR);
      assert.deepEqual(await store.find([`A${key}`]), [0]);
    },

    async 'raises the mark on every call, even if the clock went back'(store) {
      const key = uniqueKey();
      for (const [time, mark] of [
        [0, 0],
        [0, 1],
        [-1000, 2],
        [1000, 1000],
      ] as const) {
        await store.revoke(key, TIME + time, Date.now() + HOUR);
        assert.deepEqual(await store.find([key]), [TIME + mark]);
      }
    },

    async 'loses none of many simultaneous calls'(store) {
      const key = uniqueKey();
      await race(20, () => store.revoke(key, TIME, Date.now() + HOUR));
      assert.deepEqual(await store.find([key]), [TIME + 19]);
    },

    async 'drops an expired mark, and never moves an expiry earlier'(store) {
      const [lasting, permanent, extended, brief] = [uniqueKey(), uniqueKey(), uniqueKey(), uniqueKey()];
      await store.revoke(lasting, TIME, Date.now() + HOUR);
      await store.revoke(permanent, TIME);
      await store.revoke(extended, TIME, Date.now() + MOMENT);
      await store.revoke(extended, TIME, Date.now() + HOUR);
      for (const key of [lasting, permanent, brief]) await store.revoke(key, TIME, Date.now() + MOMENT);
      await eventually('An expired mark is still found.', async () => (await store.find([brief]))[0] === 0);
      assert.ok(!(await store.find([lasting, permanent, extended])).includes(0), 'A live mark was lost.');
    },
  });
}
