import type { RefreshTokenStore, TokenFamily } from '../../tokens/refresh-token-store.js';
import { millisecondsUntil, type Connection } from './connection.js';

// ARGV: id, owner, version, expiresAt, data, time to live.
export const writeFamily = (key: string): string => `
redis.call('HSET', ${key}, 'owner', ARGV[2], 'version', ARGV[3], 'expiresAt', ARGV[4], 'data', ARGV[5])
redis.call('PEXPIRE', ${key}, ARGV[6])`;

export const writeIndex = (key: string): string => `
redis.call('ZADD', ${key}, ARGV[4], ARGV[1])
if redis.call('PTTL', ${key}) < tonumber(ARGV[6]) then redis.call('PEXPIRE', ${key}, ARGV[6]) end`;

// KEYS: the family's hash and its owner's index.
const WRITE = `${writeFamily('KEYS[1]')} ${writeIndex('KEYS[2]')} return 1`;

// removeAll() misses a family whose index was evicted, so such a family counts as absent. ARGV: id, prefix of indexes.
const FIND = `
local family = redis.call('HMGET', KEYS[1], 'owner', 'version', 'expiresAt', 'data')
return family[1] and redis.call('ZSCORE', ARGV[2] .. family[1], ARGV[1]) and family or {}`;

// Then the limit, and the prefix of family keys.
const CREATE = `
for _, id in ipairs(redis.call('ZRANGE', KEYS[2], 0, '-' .. ARGV[7])) do
  redis.call('DEL', ARGV[8] .. id)
  redis.call('ZREM', KEYS[2], id)
end ${WRITE}`;

// Then the expected version.
const REPLACE = `
if redis.call('HGET', KEYS[1], 'version') ~= ARGV[7] or not redis.call('ZSCORE', KEYS[2], ARGV[1]) then return 0 end
${WRITE}`;

const REMOVE = `
local owner = redis.call('HGET', KEYS[1], 'owner')
if owner then redis.call('ZREM', ARGV[2] .. owner, ARGV[1]) end
return redis.call('DEL', KEYS[1])`;

const REMOVE_ALL = `
for _, id in ipairs(redis.call('ZRANGE', KEYS[1], 0, -1)) do redis.call('DEL', ARGV[1] .. id) end
return redis.call('DEL', KEYS[1])`;

const LIST = `return redis.call('ZRANGE', KEYS[1], 0, -1)`;

export class RedisRefreshTokenStore implements RefreshTokenStore {
  protected readonly redis: Connection;

  constructor(redis: Connection) {
    this.redis = redis;
  }

  async create(family: TokenFamily, limit: number): Promise<void> {
    await this.#write(CREATE, family, limit, this.familyKey(''));
  }

  async find(id: string): Promise<TokenFamily | undefined> {
    return familyOf(id, await this.redis.script(FIND, [this.familyKey(id)], [id, this.ownerKey('')]));
  }

  async replace(family: TokenFamily, expectedVersion: number): Promise<boolean> {
    return Number(await this.#write(REPLACE, family, expectedVersion)) === 1;
  }

  async remove(id: string): Promise<void> {
    await this.redis.script(REMOVE, [this.familyKey(id)], [id, this.ownerKey('')]);
  }

  async removeAll(owner: string): Promise<void> {
    await this.redis.script(REMOVE_ALL, [this.ownerKey(owner)], [this.familyKey('')]);
  }

  async list(owner: string): Promise<TokenFamily[]> {
    const families = await Promise.all((await this.idsOf(owner)).map((id) => this.find(id)));
    return families.filter((family) => family !== undefined);
  }

  ping(): Promise<void> {
    return this.redis.ping();
  }

  #write(script: string, family: TokenFamily, ...more: (string | number)[]): Promise<unknown> {
    const { id, owner } = family;
    return this.redis.script(
      script,
      [this.familyKey(id), this.ownerKey(owner)],
      this.argsOf(family, ...more),
    );
  }

  protected async idsOf(owner: string): Promise<string[]> {
    return ((await this.redis.script(LIST, [this.ownerKey(owner)])) as unknown[]).map(String);
  }

  protected argsOf(family: TokenFamily, ...more: (string | number)[]): (string | number)[] {
    const { id, owner, version, expiresAt, data } = family;
    return [id, owner, version, expiresAt, data, millisecondsUntil(expiresAt), ...more];
  }

  protected familyKey(id: string): string {
    return this.redis.key('family', id);
  }

  protected ownerKey(owner: string): string {
    return this.redis.key('owner', owner);
  }
}

export function familyOf(id: string, fields: unknown): TokenFamily | undefined {
  const [owner, version, expiresAt, data] = fields as (string | Buffer | null | undefined)[];
  if (data == null) return undefined;
  return {
    id,
    owner: String(owner),
    version: Number(version),
    expiresAt: Number(expiresAt),
    data: String(data),
  };
}
