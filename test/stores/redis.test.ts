import { randomUUID } from 'node:crypto';
import { Redis } from 'ioredis';
import { RateLimiter } from 'portcullis-security';
import { redisStores } from 'portcullis-security/redis';
import { createClient, createClientPool } from 'redis';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { hasService, startRedis } from '../support/servers.js';
import { ada, setUp } from '../tokens/set-up.js';
import { eventually, outageScenarios } from './outage.js';
import { redisSuite } from './redis-suite.js';

test('redisStores refuses what it cannot use', () => {
  expect(() => redisStores('redis://127.0.0.1')).toThrow(/sendCommand/);
  expect(() => redisStores(createClientPool())).toThrow(/createClient/);
  expect(() => redisStores(new Redis({ lazyConnect: true, keyPrefix: 'a:' }))).toThrow(/keyPrefix/);
  expect(() => redisStores(createClient(), { timeout: 100 })).toThrow(/with a unit/);
  expect(() => redisStores(createClient(), { prefix: 1 })).toThrow(/prefix/);
});

describe.skipIf(!hasService('redis'))('Redis', () => {
  let server, client;
  beforeAll(async () => {
    server = await startRedis();
    client = await createClient({ url: server.url }).connect();
  });
  afterAll(async () => {
    client?.destroy();
    await server?.close();
  });
  const stores = () => redisStores(client, { prefix: `${randomUUID()}:`, timeout: '60s' });

  redisSuite(stores);

  test("keys are prefixed and versioned, and all but the ledger and a user's mark expire", async () => {
    const { throttleStore, ...tokenStores } = redisStores(client, { timeout: '60s' });
    const { tokens, logOut } = setUp(tokenStores);
    await tokens.issue(ada);
    await logOut((await tokens.issue(ada)).accessToken);
    await tokens.revokeUser('bob');
    const limiter = new RateLimiter({ limit: 1, window: '1h', store: throttleStore });
    await limiter.consume('key');
    await expect(limiter.consume('key')).rejects.toMatchObject({ status: 429 });

    const describeKey = async (key) => [
      key.replace(/^portcullis:v1:(revoked:\w+|\w+):.*/, '$1'),
      (await client.pTTL(key)) > 0,
    ];
    expect(await Promise.all((await client.keys('portcullis:*')).sort().map(describeKey))).toEqual([
      ['family', true],
      ['ledger', false],
      ['owner', true],
      ['revoked:family', true],
      ['revoked:user', false],
      ['throttle', true],
    ]);
  });

  outageScenarios(
    () => server,
    (timeout) => redisStores(client, { prefix: 'outage:', timeout }),
  );

  test('nothing piles up behind a frozen server, or in the offline queue', async () => {
    const { revocationStore } = redisStores(client);
    const send = vi.spyOn(client, 'sendCommand');
    await server.freeze();
    await expect(revocationStore.find(['a'])).rejects.toThrow(/in time/);
    await expect(revocationStore.find(['a'])).rejects.toThrow(/not answering/);
    await server.stop();
    await eventually(() => expect(client.isReady).toBe(false));
    await expect(revocationStore.find(['a'])).rejects.toThrow(/not connected/);
    expect(send).toHaveBeenCalledTimes(1);
    await server.start();
    expect(await eventually(() => revocationStore.find(['a']))).toEqual([0]);
  });
});
