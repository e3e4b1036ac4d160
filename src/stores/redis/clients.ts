import { ConfigurationError } from '../../core/errors.js';
import { checkMethods } from '../../core/options.js';

interface Emitter {
  on(event: 'error', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
}

/** What the stores need of a client from node-redis's `createClient()`. */
export interface RedisClient {
  readonly isReady: boolean;
  sendCommand(args: string[], options?: { timeout?: number | undefined }): Promise<unknown>;
  on(event: 'error', listener: () => void): unknown;
  off(event: 'error', listener: () => void): unknown;
}

/** From node-redis: a client, cluster or sentinel. From ioredis: a `Redis` or `Cluster`. */
export type AnyRedisClient =
  RedisClient | (Emitter & ({ readonly isOpen: boolean } | { readonly status: string }));

export type Send = (command: string[]) => Promise<unknown>;

/** The same few operations on every kind of client. */
export interface Driver {
  readonly isCluster: boolean;
  isReady(): boolean;
  /** True if a command would neither wait nor make the client connect. */
  isConnected(): boolean;
  /** False once the app has closed the client. */
  isOpen(): boolean;
  /** Goes to the primary that serves `key`. */
  send(key: string, command: string[]): Promise<unknown>;
  /** Only for a cluster. */
  primaries(): Promise<Send[]>;
  /** A second client with the same settings. */
  duplicate(): { readonly connected: Promise<Driver>; close(): unknown };
  reconnect(): Promise<void>;
}

interface NodeRedis extends Emitter {
  readonly isReady?: boolean;
  readonly isOpen?: boolean;
  readonly masters?: unknown[];
  sendCommand(...args: unknown[]): Promise<unknown>;
  nodeClient(node: unknown): NodeRedis | Promise<NodeRedis>;
  duplicate(): NodeRedis;
  connect(): Promise<unknown>;
  destroy(): unknown;
}

interface IoRedis extends Emitter {
  readonly status: string;
  readonly isCluster: boolean;
  readonly options: { keyPrefix?: string; redisOptions?: { keyPrefix?: string } };
  call(...command: string[]): Promise<unknown>;
  nodes(role: 'master'): IoRedis[];
  duplicate(): IoRedis;
  disconnect(reconnect?: boolean): void;
}

/** We keep the time ourselves. The client's own timer would cost each command an AbortSignal. */
const NO_TIMEOUT = { timeout: undefined };

export function driverFor(client: AnyRedisClient): Driver {
  checkMethods('redisStores()', client as NodeRedis, ['sendCommand', 'on', 'off']);
  const driver = 'status' in client ? ioRedis(client as IoRedis) : nodeRedis(client as NodeRedis);
  // A lost connection is an 'error' event, which ends the process if nobody listens.
  client.off('error', ignore);
  client.on('error', ignore);
  return driver;
}

export async function onEachPrimary<T>(driver: Driver, work: (send: Send) => Promise<T>): Promise<T[]> {
  const primaries: Send[] = driver.isCluster
    ? await driver.primaries()
    : [(command) => driver.send('', command)];
  return Promise.all(primaries.map(work));
}

function nodeRedis(client: NodeRedis): Driver {
  const isCluster = 'masters' in client;
  if (typeof client.isReady !== 'boolean' && !isCluster) {
    throw new ConfigurationError(
      "redisStores() needs createClient(), createCluster() or createSentinel() of the package 'redis', " +
        'or an ioredis client.',
    );
  }
  const send = (key: string, command: string[]): Promise<unknown> => {
    if (isCluster) return client.sendCommand(key, false, command, NO_TIMEOUT);
    if ('getSentinelNode' in client) return client.sendCommand(false, command, NO_TIMEOUT);
    return client.sendCommand(command, NO_TIMEOUT);
  };
  const isReady = (): boolean => (client.isReady ?? client.isOpen) === true;
  let isReconnecting = false;
  return {
    isCluster,
    isReady,
    isConnected: isReady,
    isOpen: () => client.isOpen === true || isReconnecting,
    send,
    async primaries() {
      const nodes = await Promise.all((client.masters ?? []).map(async (node) => client.nodeClient(node)));
      return nodes.map((node) => (command) => node.sendCommand(command, NO_TIMEOUT));
    },
    duplicate() {
      const copy = client.duplicate();
      const driver = driverFor(copy as AnyRedisClient);
      return { connected: copy.connect().then(() => driver), close: () => copy.destroy() };
    },
    async reconnect() {
      // Stays set if connect() fails, so that it is tried again.
      isReconnecting = true;
      if (client.isOpen) await client.destroy();
      await client.connect();
      isReconnecting = false;
    },
  };
}

function ioRedis(client: IoRedis): Driver {
  if (client.options.keyPrefix || client.options.redisOptions?.keyPrefix) {
    throw new ConfigurationError(
      "redisStores() cannot use ioredis's keyPrefix. Pass a client without it, and set the option prefix.",
    );
  }
  return {
    isCluster: client.isCluster,
    // Apps do not wait for ioredis to connect, so a command may wait for that, within the timeout.
    isReady: () => ['ready', 'wait', 'connecting', 'connect'].includes(client.status),
    isConnected: () => client.status === 'ready',
    isOpen: () => client.status !== 'end',
    send: (_key, command) => client.call(...command),
    async primaries() {
      // A cluster knows its nodes only once it has connected.
      await client.call('PING');
      return client.nodes('master').map((node) => (command) => node.call(...command));
    },
    duplicate() {
      const copy = client.duplicate();
      return { connected: Promise.resolve(driverFor(copy)), close: () => copy.disconnect() };
    },
    reconnect: () => Promise.resolve(client.disconnect(true)),
  };
}

function ignore(): void {}
