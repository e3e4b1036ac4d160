export type { AnyRedisClient, RedisClient } from './clients.js';
export { redisStores } from './redis-stores.js';
export type { RedisStoreOptions, RedisStores } from './redis-stores.js';
