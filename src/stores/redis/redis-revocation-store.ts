import { isUserKey, type RevocationStore } from '../../tokens/revocation-store.js';
import { distinctKeys, gather } from '../gather.js';
import { millisecondsUntil, type Connection } from './connection.js';
import { READ, REVOKE } from './ledger-scripts.js';
import { fieldOf, Ledger } from './ledger.js';

export class RedisRevocationStore implements RevocationStore {
  readonly #redis: Connection;
  readonly #ledger: Ledger;
  readonly #read = gather((reads: readonly (readonly string[])[]) => this.#readAll(distinctKeys(reads)));

  constructor(redis: Connection) {
    this.#redis = redis;
    this.#ledger = new Ledger(redis);
  }

  async revoke(key: string, time: number, expiresAt?: number): Promise<void> {
    const ttl = expiresAt === undefined ? -1 : millisecondsUntil(expiresAt);
    await this.#ledger.run(
      REVOKE,
      this.#singleKeys([key]),
      [fieldOf(key), time, ttl, Number(isUserKey(key))],
      1,
    );
  }

  find(keys: readonly string[]): Promise<number[]> {
    if (keys.length === 0) return Promise.resolve([]);
    return this.#read(keys).then((marks) => keys.map((key) => marks.get(key) as number));
  }

  epoch(): number {
    return this.#ledger.epoch;
  }

  /** A read also notices a loss, so health checks keep an idle instance up to date. */
  async ping(): Promise<void> {
    await this.find(['ping']);
  }

  async #readAll(keys: string[]): Promise<Map<string, number>> {
    const { floor, reply } = await this.#ledger.run(READ, this.#singleKeys(keys), keys.map(fieldOf));
    const [entries, singles, [seconds, microseconds], isReplica] = reply as [
      unknown[],
      unknown[],
      unknown[],
      unknown,
    ];
    if (Number(isReplica) === 1) this.#redis.sawReplica(this.#ledger.key);
    const now = Number(seconds) * 1000 + Number(microseconds) / 1000;
    const markAt = (key: string, index: number): number =>
      Math.max(liveMark(entries[index], now), Number(singles[index] ?? 0), isUserKey(key) ? floor : 0);
    return new Map(keys.map((key, index) => [key, markAt(key, index)]));
  }

  /** Instances of version 0.1.0 read and write only these, and may still be running. They never ran on a cluster. */
  #singleKeys(keys: string[]): string[] {
    return this.#redis.isCluster ? [] : keys.map((key) => this.#redis.key('revoked', key));
  }
}

function liveMark(entry: unknown, now: number): number {
  if (!entry) return 0;
  const [mark, expiry] = (entry as string | Buffer).toString().split(' ').map(Number) as [number, number];
  return expiry > 0 && expiry <= now ? 0 : mark;
}
