import { InMemoryUserDetailsManager } from 'portcullis-security';
import { inMemoryAccountStore, InMemoryLinkStore } from 'portcullis-security/accounts';
import { accountStoreContract, linkStoreContract } from 'portcullis-security/testing';
import { expect, test } from 'vitest';

// The SQL stores run these in test/stores, on each database.
const users = new InMemoryUserDetailsManager();
for (const { name, run } of [
  ...linkStoreContract(() => new InMemoryLinkStore()),
  ...accountStoreContract(() => ({ users, accountStore: inMemoryAccountStore(users) })),
])
  test(name, run);

test('a full link store drops the oldest link', () => {
  const store = new InMemoryLinkStore({ maxEntries: 2 });
  for (const id of 'abc') store.add({ id, owner: 'ada', expiresAt: Date.now() + 60_000, data: '' });
  expect([...'abc'].map((id) => store.take(id))).toEqual([false, true, true]);
});

test('the contract fails a store that lets a link be taken twice', async () => {
  const store = Object.assign(new InMemoryLinkStore(), { take: () => true });
  await expect(linkStoreContract(() => store)[1].run()).rejects.toThrow();
});
