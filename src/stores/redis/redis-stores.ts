import type { ThrottleStore } from '../../throttle/throttle-store.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkMethods, checkOptions } from '../../core/options.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import type { RevocationStore } from '../../tokens/revocation-store.js';
import { Connection, type RedisClient } from './connection.js';
import { RedisRefreshTokenStore } from './redis-refresh-token-store.js';
import { RedisRevocationStore } from './redis-revocation-store.js';
import { RedisThrottleStore } from './redis-throttle-store.js';

export interface RedisStoreOptions {
  /** Starts every key. Default `'portcullis:'`. */
  prefix?: string;
  /** The longest wait for a reply. Default `'1s'`. */
  timeout?: Duration;
}

export interface RedisStores {
  readonly refreshTokenStore: RefreshTokenStore;
  readonly revocationStore: RevocationStore;
  readonly throttleStore: ThrottleStore;
}

/** Gives the stores that live in Redis. The app connects and closes the client. */
export function redisStores(client: RedisClient, options: RedisStoreOptions = {}): RedisStores {
  checkOptions('redisStores()', options, ['prefix', 'timeout']);
  checkMethods('redisStores()', client, ['sendCommand', 'on', 'off']);
  if (typeof client.isReady !== 'boolean' || 'masters' in client) {
    throw new ConfigurationError("redisStores() needs a client from createClient() of the package 'redis'.");
  }
  const { prefix = 'portcullis:', timeout = '1s' } = options;
  if (typeof prefix !== 'string') throw new ConfigurationError('redisStores() prefix must be a string.');
  const redis = new Connection(client, prefix, parseDuration('redisStores() timeout', timeout));
  // A lost connection is an 'error' event, which ends the process if nobody listens.
  client.off('error', ignore);
  client.on('error', ignore);
  return {
    refreshTokenStore: new RedisRefreshTokenStore(redis),
    revocationStore: new RedisRevocationStore(redis),
    throttleStore: new RedisThrottleStore(redis),
  };
}

function ignore(): void {}
