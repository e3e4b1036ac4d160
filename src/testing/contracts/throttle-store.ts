import assert from 'node:assert/strict';
import type { ThrottleStore } from '../../throttle/throttle-store.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { casesOf, eventually, HOUR, MOMENT, race, uniqueKey, type ContractCase } from './contract.js';

/** Returns the checks that every ThrottleStore must pass. Run each with `test(name, run)`. */
export function throttleStoreContract(createStore: () => MaybePromise<ThrottleStore>): ContractCase[] {
  return casesOf(createStore, {
    async 'counts each key separately, and does not count a read'(store) {
      const key = uniqueKey();
      assert.deepEqual({ ...(await store.get(key)) }, { count: 0, resetInMs: 0 });
      assert.equal((await store.increment(key, HOUR)).count, 1);
      assert.equal((await store.increment(uniqueKey(), HOUR)).count, 1);
      assert.equal((await store.get(key)).count, 1);
      assert.equal((await store.increment(key, HOUR)).count, 2);
    },

    async 'returns a different count to each of 50 simultaneous calls'(store) {
      const key = uniqueKey();
      const counts = await race(50, async () => (await store.increment(key, HOUR)).count);
      assert.deepEqual(
        counts.sort((a, b) => a - b),
        Array.from({ length: 50 }, (_, index) => index + 1),
      );
    },

    async 'does not extend the window of an existing counter'(store) {
      const key = uniqueKey();
      const answers = [
        await store.increment(key, HOUR),
        await store.increment(key, 2 * HOUR),
        await store.get(key),
      ];
      for (const { resetInMs } of answers) {
        assert.ok(
          resetInMs > HOUR / 2 && resetInMs <= HOUR,
          `resetInMs is ${resetInMs} in a window of an hour.`,
        );
      }
    },

    async 'starts again once the window is over'(store) {
      const key = uniqueKey();
      await store.increment(key, MOMENT);
      await eventually('A counter outlives its window.', async () => (await store.get(key)).count === 0);
      assert.equal((await store.increment(key, HOUR)).count, 1);
    },

    async 'resets one key'(store) {
      const [key, other] = [uniqueKey(), uniqueKey()];
      await store.increment(key, HOUR);
      await store.increment(other, HOUR);
      await store.reset(key);
      await store.reset(key);
      assert.deepEqual([(await store.get(key)).count, (await store.get(other)).count], [0, 1]);
    },
  });
}
