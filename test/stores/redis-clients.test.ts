import { randomUUID } from 'node:crypto';
import { Cluster, Redis } from 'ioredis';
import { redisStores } from 'portcullis-security/redis';
import { createClient, createCluster, createSentinel } from 'redis';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { hasService } from '../support/servers.js';
import { command, startCluster, startProxy, startReplicatedPair, startSentinel } from './redis-topologies.js';
import { redisSuite } from './redis-suite.js';

const host = '127.0.0.1';
const close = (client) => ('status' in client ? client.disconnect() : client.destroy());

// `via` maps a server's port to that of a proxy.
const addressMap = (via) =>
  Object.fromEntries([...via].map(([from, port]) => [`${host}:${from}`, { host, port }]));
const SINGLE = {
  'node-redis': (port) => createClient({ socket: { host, port } }).connect(),
  ioredis: (port) => new Redis({ host, port }),
};
const CLUSTER = {
  'node-redis': (port, via = []) =>
    createCluster({ rootNodes: [{ socket: { host, port } }], nodeAddressMap: addressMap(via) }).connect(),
  ioredis: (port, via = []) => new Cluster([{ host, port }], { natMap: addressMap(via) }),
};
const SENTINEL = {
  'node-redis': (port, via = []) =>
    createSentinel({
      name: 'main',
      sentinelRootNodes: [{ host, port }],
      nodeAddressMap: addressMap(via),
    }).connect(),
  ioredis: (port, via = []) =>
    new Redis({ name: 'main', sentinels: [{ host, port }], natMap: addressMap(via) }),
};

describe.skipIf(!hasService('redis'))('Redis clients and topologies', () => {
  let cluster, watched;
  beforeAll(async () => {
    [cluster, watched] = await Promise.all([startCluster(), startSentinel()]);
  });
  afterAll(() => Promise.all([cluster?.close(), watched?.close()]));

  describe.each([
    ['ioredis', () => SINGLE.ioredis(watched.primary.port)],
    ['node-redis cluster', () => CLUSTER['node-redis'](cluster.nodes[0].port)],
    ['ioredis cluster', () => CLUSTER.ioredis(cluster.nodes[0].port)],
    ['node-redis sentinel', () => SENTINEL['node-redis'](watched.sentinel.port)],
    ['ioredis sentinel', () => SENTINEL.ioredis(watched.sentinel.port)],
  ])('%s', (_, connect) => {
    let client;
    beforeAll(async () => {
      client = await connect();
    });
    afterAll(() => client && close(client));
    const stores = (prefix = `${randomUUID()}:`) => redisStores(client, { prefix, timeout: '60s' });

    redisSuite(stores);

    test("a family whose owner's index was evicted is absent", async () => {
      const prefix = `${randomUUID()}:`;
      const { refreshTokenStore } = stores(prefix);
      const family = { id: 'a', owner: 'ada', version: 1, expiresAt: Date.now() + 60_000, data: '' };
      await refreshTokenStore.create(family, 1);
      await client.del(`${prefix}v1:owner:ada`);
      expect(await refreshTokenStore.replace({ ...family, version: 2 }, 1)).toBe(false);
      expect(await refreshTokenStore.find('a')).toBeUndefined();
    });

    test('reads the marks of version 0.1.0, and answers pings', async () => {
      const [prefix, keys] = [`[${randomUUID()}]*:`, ['user:a', 'user:b', 'family:c', 'family:d']];
      for (const key of keys) await client.set(`${prefix}v1:revoked:${key}`, '7');
      expect(await stores(prefix).revocationStore.find(keys)).toEqual([7, 7, 7, 7]);
      for (const store of Object.values(stores())) await store.ping();
    });
  });

  describe.concurrent.each(['node-redis', 'ioredis'])('%s recovers within 15 s', (library) => {
    /** `fault` must make the next revocation fail, and the earlier one must survive it. */
    async function recovers(connecting, fault, onTestFinished) {
      const client = await connecting;
      onTestFinished(() => close(client));
      const { revocationStore } = redisStores(client, { prefix: `${randomUUID()}:` });
      await vi.waitFor(() => revocationStore.revoke('before', 1e12), 15_000);
      await fault();
      await expect(revocationStore.revoke('during', 1)).rejects.toThrow();
      await vi.waitFor(() => revocationStore.revoke('after', 1), { timeout: 15_000, interval: 200 });
      expect((await revocationStore.find(['before']))[0]).toBeGreaterThanOrEqual(1e12);
    }

    test.for([
      ['a single server', () => [watched.primary], ([proxy]) => SINGLE[library](proxy.port)],
      ['a cluster', () => cluster.nodes, ([proxy], via) => CLUSTER[library](proxy.port, via)],
      ['Sentinel', () => [watched.primary], (_, via) => SENTINEL[library](watched.sentinel.port, via)],
    ])('from silent connections to %s', async ([, getServers, connect], { onTestFinished }) => {
      const proxies = await Promise.all(getServers().map(({ port }) => startProxy(port)));
      onTestFinished(() => proxies.forEach((proxy) => proxy.close()));
      const via = proxies.map(({ target, port }) => [target, port]);
      await recovers(
        connect(proxies, via),
        () => proxies.forEach((proxy) => proxy.silence()),
        onTestFinished,
      );
    });

    test('when the primary behind an address becomes a replica', async ({ onTestFinished }) => {
      const { primary, replica, close } = await startReplicatedPair();
      const proxy = await startProxy(primary.port);
      onTestFinished(() => close().then(proxy.close));
      const swap = async () => {
        await command(primary, 'FAILOVER');
        await vi.waitFor(
          async () => expect(await command(primary, 'INFO')).toMatch('master_link_status:up'),
          15_000,
        );
        proxy.target = replica.port;
      };
      await recovers(SINGLE[library](proxy.port), swap, onTestFinished);
    });

    test('when Sentinel replaces a primary that hangs', async ({ onTestFinished }) => {
      const { primary, replica, sentinel, close } = await startSentinel();
      onTestFinished(close);
      const hang = async () => {
        await vi.waitFor(
          async () => expect(await command(replica, 'KEYS', '*:before')).toHaveLength(1),
          15_000,
        );
        await primary.freeze();
      };
      await recovers(SENTINEL[library](sentinel.port), hang, onTestFinished);
    });
  });
});
