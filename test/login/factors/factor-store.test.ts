import { InMemoryFactorStore, totp } from 'portcullis-security/mfa';
import { expect, test, vi } from 'vitest';
import { SECRET } from '../../support/users.js';
import { credentials, ownFactor, start } from './set-up.js';

test.each([
  ['cut short', '{"secret":"abc'],
  ['already parsed', { secret: 'abc' }],
])('a record that comes back %s lets nobody in, and is not quoted', async (_name, record) => {
  const store = { find: () => record, replace: () => true };
  const { post, errors } = await start({ factors: [totp({ issuer: 'Acme', encryptionKey: SECRET, store })] });
  const { status, text } = await post('/api/auth/login', credentials());
  expect(status).toBe(500);
  expect(text + errors.join()).not.toContain('abc');
});

test.each([false, undefined, { rowCount: 0 }])(
  'a write that returns %o is tried 25 times, and fails',
  async (result) => {
    const store = { find: () => undefined, replace: vi.fn(() => result) };
    const { logIn } = await start({ factors: [ownFactor('pin', { store })] });
    expect([(await logIn()).status, store.replace.mock.calls.length]).toEqual([503, 25]);
  },
);

test('a used challenge frees its place in the store', async () => {
  const store = new InMemoryFactorStore({ maxEntries: 1 });
  const { logIn, finish } = await start({ factors: [ownFactor('pin', { store, holders: [1, 2] })] });
  const first = await logIn();
  expect((await logIn('bob')).status).toBe(503);
  await finish(first);
  expect((await finish(await logIn('bob'))).status).toBe(200);
});

test('the store in memory takes 100,000 records by default', () => {
  const store = new InMemoryFactorStore();
  for (let id = 0; id < 100_000; id++) store.replace(`${id}`, undefined, '{}');
  expect(() => store.replace('more', undefined, '{}')).toThrow(/is full/);
});
