import type { ThrottleStore } from '../../throttle/throttle-store.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import type { RevocationStore } from '../../tokens/revocation-store.js';
import { driverFor, type AnyRedisClient } from './clients.js';
import { ClusterRefreshTokenStore } from './cluster-refresh-token-store.js';
import { Connection } from './connection.js';
import { RedisRefreshTokenStore } from './redis-refresh-token-store.js';
import { RedisRevocationStore } from './redis-revocation-store.js';
import { RedisThrottleStore } from './redis-throttle-store.js';

/** The options of `redisStores()`. */
export interface RedisStoreOptions {
  /** Starts every key. Default `'portcullis:'`. */
  prefix?: string;
  /** The longest wait for a reply. Default `'1s'`. */
  timeout?: Duration;
}

/** The stores for tokens and throttling. */
export interface RedisStores {
  readonly refreshTokenStore: RefreshTokenStore;
  readonly revocationStore: RevocationStore;
  readonly throttleStore: ThrottleStore;
}

/**
 * Returns the stores that keep their data in Redis. The app connects and closes the client.
 *
 * @example
 * const client = createClient({ url: process.env.REDIS_URL });
 * const { refreshTokenStore, revocationStore, throttleStore } = redisStores(client);
 * await client.connect();
 */
export function redisStores(client: AnyRedisClient, options: RedisStoreOptions = {}): RedisStores {
  checkOptions('redisStores()', options, ['prefix', 'timeout']);
  const { prefix = 'portcullis:', timeout = '1s' } = options;
  if (typeof prefix !== 'string') throw new ConfigurationError('redisStores() prefix must be a string.');
  const redis = new Connection(driverFor(client), prefix, parseDuration('redisStores() timeout', timeout));
  return {
    refreshTokenStore: redis.isCluster
      ? new ClusterRefreshTokenStore(redis)
      : new RedisRefreshTokenStore(redis),
    revocationStore: new RedisRevocationStore(redis),
    throttleStore: new RedisThrottleStore(redis),
  };
}
