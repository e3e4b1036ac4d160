import { InMemoryFactorStore } from 'portcullis-security/mfa';
import { openSqlite, sqlFactorStore } from 'portcullis-security/sql';
import { factorStoreContract } from 'portcullis-security/testing';
import { expect, onTestFinished, test } from 'vitest';

for (const { name, run } of factorStoreContract(() => new InMemoryFactorStore())) test(name, run);

test('a full store in memory rejects a record rather than evict one', () => {
  const store = new InMemoryFactorStore({ maxEntries: 1 });
  store.replace('a', undefined, 'one');
  expect(() => store.replace('b', undefined, 'two')).toThrow(/is full/);
  expect([store.replace('a', 'one', 'three'), store.find('a')]).toEqual([true, 'three']);
});

test('the contract fails a store whose write is not atomic', async () => {
  const records = new Map();
  async function replace(id, expected, next) {
    const isExpected = (await records.get(id)) === expected;
    return isExpected && Boolean(records.set(id, next));
  }
  const racing = factorStoreContract(() => ({ find: (id) => records.get(id), replace })).at(-1);
  await expect(racing.run()).rejects.toThrow(/One write must win/);
});

test('each realm of a database is one store, with records of its own', async () => {
  const db = await openSqlite(':memory:');
  onTestFinished(() => db.destroy());
  const [customers, staff] = [await sqlFactorStore(db), await sqlFactorStore(db, { realm: 'staff' })];
  await customers.replace('a', undefined, 'one');
  expect(await staff.find('a')).toBeUndefined();
  expect(await sqlFactorStore(db)).toBe(customers);
  await expect(sqlFactorStore(db, { realm: 'a:b' })).rejects.toThrow(/realm must be/);
});
