import type { TokenFamily } from '../../tokens/refresh-token-store.js';
import { familyOf, RedisRefreshTokenStore, writeFamily, writeIndex } from './redis-refresh-token-store.js';

// ARGV is the same as on a single server.
const CREATE = `${writeFamily('KEYS[1]')} return 1`;
const REPLACE = `if redis.call('HGET', KEYS[1], 'version') ~= ARGV[7] then return 0 end ${CREATE}`;

const ADD_TO_INDEX = `
local surplus = redis.call('ZRANGE', KEYS[1], 0, '-' .. ARGV[7])
redis.call('ZREMRANGEBYRANK', KEYS[1], 0, '-' .. ARGV[7])
${writeIndex('KEYS[1]')} return surplus`;

const RENEW_IN_INDEX = `if redis.call('ZSCORE', KEYS[1], ARGV[1]) then ${writeIndex('KEYS[1]')} return 1 end`;

// Scripts, because a cluster client may send a plain read to a replica.
const FIND = `return redis.call('HMGET', KEYS[1], 'owner', 'version', 'expiresAt', 'data')`;
const IS_IN_INDEX = `return redis.call('ZSCORE', KEYS[1], ARGV[1]) and 1`;

const TAKE_FAMILY = `local owner = redis.call('HGET', KEYS[1], 'owner') redis.call('DEL', KEYS[1]) return owner`;

/**
 * The same keys as on a single server. A family and its owner's index may be on different nodes, so they are written
 * one after the other. A family exists only while it is in the index.
 */
export class ClusterRefreshTokenStore extends RedisRefreshTokenStore {
  override async create(family: TokenFamily, limit: number): Promise<void> {
    const args = this.argsOf(family, limit);
    await this.redis.script(CREATE, [this.familyKey(family.id)], args);
    const surplus = (await this.redis.script(ADD_TO_INDEX, [this.ownerKey(family.owner)], args)) as unknown[];
    await Promise.all(surplus.map((id) => this.redis.command('DEL', this.familyKey(String(id)))));
  }

  override async find(id: string): Promise<TokenFamily | undefined> {
    const family = familyOf(id, await this.redis.script(FIND, [this.familyKey(id)]));
    const isIndexed = family && (await this.redis.script(IS_IN_INDEX, [this.ownerKey(family.owner)], [id]));
    return Number(isIndexed) === 1 ? family : undefined;
  }

  override async replace(family: TokenFamily, expectedVersion: number): Promise<boolean> {
    const args = this.argsOf(family, expectedVersion);
    if (Number(await this.redis.script(REPLACE, [this.familyKey(family.id)], args)) !== 1) return false;
    return Number(await this.redis.script(RENEW_IN_INDEX, [this.ownerKey(family.owner)], args)) === 1;
  }

  override async remove(id: string): Promise<void> {
    const owner = (await this.redis.script(TAKE_FAMILY, [this.familyKey(id)])) as string | Buffer | null;
    if (owner) await this.redis.command('ZREM', this.ownerKey(owner.toString()), id);
  }

  override async removeAll(owner: string): Promise<void> {
    const ids = await this.idsOf(owner);
    await Promise.all(ids.map((id) => this.redis.command('DEL', this.familyKey(id))));
    if (ids.length > 0) await this.redis.command('ZREM', this.ownerKey(owner), ...ids);
  }
}
