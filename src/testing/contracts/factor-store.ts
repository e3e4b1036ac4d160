import assert from 'node:assert/strict';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { FactorStore } from '../../login/factors/factor-store.js';
import { casesOf, race, uniqueKey, type ContractCase } from './contract.js';

/**
 * The checks that a `FactorStore` of your own must pass.
 *
 * @example
 * for (const { name, run } of factorStoreContract(() => new MyStore())) test(name, run);
 */
export function factorStoreContract(createStore: () => MaybePromise<FactorStore>): ContractCase[] {
  return casesOf(createStore, {
    async 'creates, replaces and removes a record'(store) {
      const id = uniqueKey();
      assert.equal(await store.find(id), undefined);
      for (const [expected, next] of [
        [undefined, 'one'],
        ['one', 'two'],
        ['two', undefined],
      ]) {
        assert.equal(await store.replace(id, expected, next), true);
        assert.equal(await store.find(id), next);
      }
    },

    async 'changes nothing unless the record is exactly the expected one'(store) {
      const id = uniqueKey();
      assert.equal(await store.replace(id, 'one', 'two'), false);
      assert.equal(await store.replace(id, 'one', undefined), false);
      await store.replace(id, undefined, 'one');
      for (const expected of [undefined, 'ONE', 'one ', 'óne'])
        assert.equal(await store.replace(id, expected, 'two'), false);
      assert.equal(await store.replace(id, 'ONE', undefined), false);
      assert.equal(await store.find(id), 'one');
    },

    async 'keeps long text as it is, under ids of 100 characters that differ only in case'(store) {
      const id = uniqueKey().padEnd(99, ':');
      const text = JSON.stringify({ name: `鑰匙 🔑 '"\\`, more: 'x'.repeat(100_000) });
      assert.equal(await store.replace(`${id}a`, undefined, text), true);
      assert.equal(await store.find(`${id}a`), text);
      assert.equal(await store.find(`${id}A`), undefined);
    },

    async 'lets exactly one of several simultaneous writes succeed'(store) {
      const id = uniqueKey();
      for (const step of ['create', 'replace', 'remove']) {
        const expected = await store.find(id);
        const nextOf = (index: number) => (step === 'remove' ? undefined : `${step} ${index}`);
        const wins = await race(8, (index) => store.replace(id, expected, nextOf(index)));
        assert.equal(wins.filter(Boolean).length, 1, `One write must win each race to ${step} a record.`);
        assert.equal(await store.find(id), nextOf(wins.indexOf(true)));
      }
    },
  });
}
