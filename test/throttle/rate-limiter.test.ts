import { ConfigurationError, InMemoryThrottleStore, RateLimiter } from 'portcullis-security';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { addressKey } from '../../src/throttle/address-key.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

describe('RateLimiter', () => {
  test('counts each key in a fixed window, without a promise', () => {
    const limiter = new RateLimiter({ limit: 2, window: '1m' });
    expect([limiter.consume('a'), limiter.consume('a'), limiter.consume('b')]).toEqual([
      undefined,
      undefined,
      undefined,
    ]);
    vi.advanceTimersByTime(45_000);
    expect(() => limiter.consume('a')).toThrow(
      expect.objectContaining({ status: 429, headers: { 'Retry-After': '15' } }),
    );
    vi.advanceTimersByTime(15_000);
    expect(limiter.consume('a')).toBeUndefined();
  });

  test('shares a count through a store only under the same name', () => {
    const store = new InMemoryThrottleStore();
    const consume = (name) => new RateLimiter({ limit: 1, window: '1m', store, name }).consume('a');
    consume('search');
    consume('export');
    expect(() => consume('search')).toThrow('Too many requests');
  });

  test('a failing store is a 503', async () => {
    const store = { increment: () => Promise.reject(new Error('down')), get() {}, reset() {} };
    await expect(new RateLimiter({ limit: 1, window: '1m', store }).consume('a')).rejects.toMatchObject({
      status: 503,
    });
  });

  test('refuses bad options, and a key that is no string', () => {
    for (const options of [{ window: '1m' }, { limit: 1, window: 60 }, { max: 1, window: '1m' }]) {
      expect(() => new RateLimiter(options)).toThrow(ConfigurationError);
    }
    expect(() => new RateLimiter({ limit: 1, window: '1m' }).consume(undefined)).toThrow(ConfigurationError);
  });
});

describe('InMemoryThrottleStore', () => {
  test('lets expired counters go, with no timer', () => {
    const store = new InMemoryThrottleStore();
    for (let index = 0; index < 100; index++) store.increment(`old${index}`, 1000);
    expect(vi.getTimerCount()).toBe(0);
    vi.advanceTimersByTime(60_000);
    store.increment('new', 1000);
    expect([store.size, store.get('old1')]).toEqual([1, { count: 0, resetInMs: 0 }]);
  });

  test('a flood stays bounded, and wipes neither a higher count nor another window', () => {
    vi.useRealTimers();
    const store = new InMemoryThrottleStore();
    store.increment('victim', 900_000);
    store.increment('victim', 900_000);
    store.increment('trusted', 9_000_000);
    for (let index = 0; index < 250_000; index++) store.increment(`flood${index}`, 900_000);
    expect(store.size).toBeLessThanOrEqual(100_001);
    expect(['victim', 'trusted', 'flood249999'].map((key) => store.get(key).count)).toEqual([2, 1, 1]);
  });
});

test.each([
  ['192.0.2.1', '192.0.2.1'],
  ['192.0.2.1:5000', '192.0.2.1'],
  ['::ffff:192.0.2.1', '192.0.2.1'],
  ['::FFFF:c000:201', '192.0.2.1'],
  ['2001:db8:0:1:a:b:c:d', '2001:db8:0:1::/64'],
  ['[2001:0DB8:0:1::9]:443', '2001:db8:0:1::/64'],
  ['fe80::1%eth0', 'fe80:0:0:0::/64'],
  ['0xc0.0.2.1', 'unknown'],
  ['junk', 'unknown'],
  [undefined, 'unknown'],
])('the address %s has the key %s', (address, key) => {
  expect(addressKey(address)).toBe(key);
});
