import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { ProviderLink, ProviderLinkStore } from '../../mechanisms/oauth2/link-store.js';
import { casesOf, race, uniqueKey, type ContractCase } from './contract.js';

const newAccount = () => ({ name: 'ada', id: 7, key: randomBytes(32).toString('hex') });

function newLink(changes: Partial<ProviderLink> = {}): ProviderLink {
  const identity = { issuer: 'https://idp.example', subject: uniqueKey() };
  return { account: newAccount(), provider: 'one', ...identity, linkedAt: 1_800_000_000_123, ...changes };
}

/**
 * Returns the checks that every ProviderLinkStore must pass.
 *
 * @example
 * for (const { name, run } of providerLinkStoreContract(() => new MyStore())) test(name, run);
 */
export function providerLinkStoreContract(
  createStore: () => MaybePromise<ProviderLinkStore>,
): ContractCase[] {
  return casesOf(createStore, {
    async 'finds a link by its identity, and lists it for its account only'(store) {
      const link = newLink({ subject: `${uniqueKey()}${'é'.repeat(200)}` });
      assert.equal(await store.add(link), true);
      assert.deepEqual(await store.find(link.issuer, link.subject), link);
      assert.deepEqual(await store.list(link.account.key), [link]);
      assert.deepEqual(await store.list(newAccount().key), []);
    },

    async 'compares issuers and subjects exactly'(store) {
      const { issuer, subject: rest } = newLink();
      await store.add(newLink({ subject: `a${rest}` }));
      for (const subject of [`A${rest}`, `á${rest}`, `a${rest} `])
        assert.equal(await store.find(issuer, subject), undefined);
      assert.equal(await store.find(`${issuer}/`, `a${rest}`), undefined);
    },

    async 'links an identity to only one of several accounts that try at the same time'(store) {
      const subject = uniqueKey();
      const added = await race(10, () => store.add(newLink({ subject })));
      assert.equal(added.filter(Boolean).length, 1);
    },

    async 'keeps one link for each account and provider'(store) {
      const account = newAccount();
      const added = await race(10, (index) => store.add(newLink({ account, provider: `p${index % 2}` })));
      assert.equal(added.filter(Boolean).length, 2);
      assert.equal((await store.list(account.key)).length, 2);
    },

    async 'removes only the named link, and frees its identity'(store) {
      const link = newLink();
      const others = [newLink({ account: link.account, provider: 'two' }), newLink()];
      for (const one of [link, ...others]) await store.add(one);
      assert.equal(await store.remove(link.account.key, 'one'), true);
      assert.equal(await store.remove(link.account.key, 'one'), false);
      for (const one of others) assert.deepEqual(await store.find(one.issuer, one.subject), one);
      assert.equal(await store.add(newLink({ subject: link.subject })), true);
    },

    async 'keeps a link to one of the named providers, even under simultaneous removals'(store) {
      const account = newAccount();
      const providers = ['p0', 'p1', 'p2', 'p3'];
      for (const provider of [...providers, 'retired']) await store.add(newLink({ account, provider }));
      const removed = await race(4, (index) => store.remove(account.key, `p${index}`, providers));
      assert.equal(removed.filter(Boolean).length, 3);
      assert.equal((await store.list(account.key)).length, 2);
    },
  });
}
