import { InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { VerifiedCache } from '../../src/tokens/verified-cache.js';
import { DAY, MINUTE, stopClock } from './set-up.js';

const family = (id, life = DAY) => ({ id, owner: id, version: 1, expiresAt: Date.now() + life, data: '' });

test.each([
  [10, 10_000],
  [7999, 1000],
])('the cache keeps tokens of length %i up to %i', (length, capacity) => {
  const cache = new VerifiedCache();
  const token = (n) => String(n).padEnd(length, '-');
  for (let n = 0; n <= capacity; n++) cache.set(token(n), n, Infinity);
  expect([cache.get(token(0)), cache.get(token(1))]).toEqual([undefined, 1]);
});

test('the revocation store holds 100,000 entries', () => {
  const store = new InMemoryRevocationStore();
  for (let n = 0; n < 100_000; n++) store.revoke(`key${n}`, 1);
  expect(() => store.revoke('one more', 1)).toThrow(/full/);
  store.revoke('key0', 5);
  expect(store.find(['key0', 'key1'])).toEqual([5, 1]);
});

test('the refresh token store holds 50,000 families, then drops the one unused for the longest', () => {
  const store = new InMemoryRefreshTokenStore();
  for (let n = 0; n < 50_000; n++) store.create(family(`id${n}`), 1);
  store.replace({ ...family('id0'), version: 2 }, 1);
  store.create(family('one more'), 1);
  expect(['id0', 'id1', 'id2'].map((id) => store.find(id)?.id)).toEqual(['id0', undefined, 'id2']);
});

test('expired families make room before a live one is dropped', () => {
  const advance = stopClock();
  const store = new InMemoryRefreshTokenStore({ maxEntries: 2 });
  store.create(family('live'), 1);
  store.create(family('brief', 1), 1);
  advance(MINUTE);
  store.create(family('new'), 1);
  expect(store.find('live')).toBeDefined();
});

test('maxEntries bounds every table of the refresh token store', () => {
  const tables = [];
  vi.stubGlobal(
    'Map',
    class extends Map {
      position = tables.push(this);
    },
  );
  let store;
  try {
    store = new InMemoryRefreshTokenStore({ maxEntries: 2 });
  } finally {
    vi.unstubAllGlobals();
  }
  for (const id of ['a', 'b', 'c', 'd']) store.create(family(id), 1);
  expect(['b', 'c', 'd'].map((id) => store.find(id)?.id)).toEqual([undefined, 'c', 'd']);
  expect(Math.max(...tables.map(({ size }) => size))).toBe(2);
});

test('an owner at the limit loses the family that expires first, not the oldest', () => {
  const store = new InMemoryRefreshTokenStore();
  for (const [id, life] of Object.entries({ long: DAY, brief: MINUTE, last: DAY }))
    store.create({ ...family(id, life), owner: 'ada' }, 2);
  expect(store.list('ada').map(({ id }) => id)).toEqual(['long', 'last']);
});

test('a family is neither found nor listed from the moment that it expires', () => {
  const advance = stopClock();
  const store = new InMemoryRefreshTokenStore();
  store.create(family('ada', MINUTE), 1);
  advance(MINUTE - 1);
  expect(store.list('ada')).toHaveLength(1);
  advance(1);
  expect([store.find('ada'), store.list('ada')]).toEqual([undefined, []]);
});

test('a full revocation store reuses each expired place at once, and keeps the live marks', () => {
  const advance = stopClock();
  const store = new InMemoryRevocationStore({ maxEntries: 3 });
  store.revoke('first', 1, Date.now() + 1);
  store.revoke('second', 1, Date.now() + 2);
  store.revoke('lasting', 1);
  advance(1);
  expect(store.find(['first', 'second'])).toEqual([0, 1]);
  store.revoke('third', 1);
  advance(1);
  store.revoke('fourth', 1);
  expect(store.find(['lasting', 'third', 'fourth'])).toEqual([1, 1, 1]);
});
