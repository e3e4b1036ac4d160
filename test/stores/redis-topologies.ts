import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { createClient } from 'redis';
import { expect, vi } from 'vitest';
import { freePort, startRedis } from '../support/servers.js';

const until = (check) => vi.waitFor(check, { timeout: 60_000, interval: 100 });
const QUICK = { appendfsync: 'no', 'repl-diskless-sync-delay': 0 };

/** Runs one command on a connection of its own. */
export async function command({ url }, ...args) {
  const client = await createClient({ url, RESP: 2 }).connect();
  return client.sendCommand(args.map(String)).finally(() => client.destroy());
}

/** Three primaries. */
export async function startCluster() {
  const nodes = [];
  for (const [first, last] of [
    [0, 5460],
    [5461, 10922],
    [10923, 16383],
  ]) {
    const bus = await freePort();
    const node = { ...(await startRedis({ ...QUICK, 'cluster-enabled': 'yes', 'cluster-port': bus })), bus };
    await command(node, 'CLUSTER', 'ADDSLOTSRANGE', first, last);
    for (const other of nodes) await command(node, 'CLUSTER', 'MEET', '127.0.0.1', other.port, other.bus);
    nodes.push(node);
  }
  for (const node of nodes)
    await until(async () =>
      expect(String(await command(node, 'CLUSTER', 'INFO'))).toMatch('cluster_state:ok'),
    );
  return { nodes, close: () => Promise.all(nodes.map((node) => node.close())) };
}

export async function startReplicatedPair() {
  const primary = await startRedis(QUICK);
  const replica = await startRedis({ ...QUICK, replicaof: `127.0.0.1 ${primary.port}` });
  await until(async () => expect(await command(replica, 'INFO')).toMatch('master_link_status:up'));
  return { primary, replica, close: () => Promise.all([primary.close(), replica.close()]) };
}

/** A primary named 'main', its replica and one sentinel. */
export async function startSentinel() {
  const pair = await startReplicatedPair();
  const sentinel = await startRedis({
    'sentinel monitor': `main 127.0.0.1 ${pair.primary.port} 1`,
    'sentinel down-after-milliseconds': 'main 2000',
  });
  return { ...pair, sentinel, close: () => Promise.all([pair.close(), sentinel.close()]) };
}

/** Stands for a load balancer. `silence()` drops all traffic of the present connections, but keeps them open. */
export async function startProxy(port) {
  const sockets = new Set();
  const server = createServer((near) => {
    const far = connect(proxy.target, '127.0.0.1');
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from.on('error', () => {}).on('close', () => to.destroy()));
      from.pipe(to);
    }
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const proxy = {
    target: port,
    port: server.address().port,
    silence: () => sockets.forEach((socket) => socket.unpipe()),
    close() {
      server.close();
      for (const socket of sockets) socket.destroy();
    },
  };
  return proxy;
}
