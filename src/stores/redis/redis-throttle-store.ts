import type { ThrottleCount, ThrottleStore } from '../../throttle/throttle-store.js';
import type { Connection } from './connection.js';

const INCREMENT = `
local count = redis.call('INCR', KEYS[1])
if redis.call('PTTL', KEYS[1]) < 0 then redis.call('PEXPIRE', KEYS[1], ARGV[1]) end
return { count, redis.call('PTTL', KEYS[1]) }`;

const GET = `return { redis.call('GET', KEYS[1]) or 0, math.max(0, redis.call('PTTL', KEYS[1])) }`;

export class RedisThrottleStore implements ThrottleStore {
  readonly #redis: Connection;

  constructor(redis: Connection) {
    this.#redis = redis;
  }

  increment(key: string, windowMs: number): Promise<ThrottleCount> {
    return this.#count(INCREMENT, key, Math.ceil(windowMs));
  }

  get(key: string): Promise<ThrottleCount> {
    return this.#count(GET, key);
  }

  async reset(key: string): Promise<void> {
    await this.#redis.command('DEL', this.#key(key));
  }

  ping(): Promise<void> {
    return this.#redis.ping();
  }

  async #count(script: string, key: string, ...args: number[]): Promise<ThrottleCount> {
    const [count, resetInMs] = (await this.#redis.script(script, [this.#key(key)], args)) as unknown[];
    return { count: Number(count), resetInMs: Number(resetInMs) };
  }

  #key(key: string): string {
    return this.#redis.key('throttle', key);
  }
}
