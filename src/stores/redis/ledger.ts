import { randomInt } from 'node:crypto';
import { warnOnce } from '../../core/warnings.js';
import { MAX_EPOCH } from '../../tokens/revocation-store.js';
import type { Connection } from './connection.js';
import { IMPORT, START_EPOCH } from './ledger-scripts.js';

const MAX_ATTEMPTS = 4;
const READ_SINGLE = `return { redis.call('GET', KEYS[1]), redis.call('PTTL', KEYS[1]) }`;

interface Head {
  /** Random, and new after each loss. */
  readonly epoch: number;
  /** The time of the last known loss, or 0. Every user's mark is at least this. */
  readonly floor: number;
  /** The number of revocations in this epoch. */
  readonly writes: number;
}

/**
 * Notices when Redis has lost revocations. They are all in one hash, so an eviction takes all of them or none. A
 * hash that is missing, or older than one this process has seen, starts a new epoch that ends every login.
 */
export class Ledger {
  readonly key: string;
  readonly #redis: Connection;
  #known: Head | undefined;
  #starting: Promise<void> | undefined;

  constructor(redis: Connection) {
    this.#redis = redis;
    this.key = redis.key('ledger', 'revoked');
  }

  get epoch(): number {
    return this.#known?.epoch ?? 0;
  }

  /** Runs a script whose reply starts with the head, and which adds `writes` to it. After a loss, it runs again. */
  async run(
    script: string,
    singleKeys: string[],
    args: (string | number)[],
    writes = 0,
  ): Promise<{ floor: number; reply: unknown[] }> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      // What is learned while the script is under way may be newer than its reply.
      const before = this.#known;
      const [head, ...reply] = (await this.#redis.script(
        script,
        [this.key, ...singleKeys],
        args,
      )) as unknown[];
      const seen = parseHead(head as unknown[]);
      if (seen && follows(seen, before, writes)) {
        if (follows(seen, this.#known, 0)) this.#known = seen;
        return { floor: seen.floor, reply };
      }
      await (this.#starting ??= this.#startEpoch(before, seen).finally(() => (this.#starting = undefined)));
    }
    throw new Error('Redis keeps losing its revocations.');
  }

  async #startEpoch(before: Head | undefined, seen: Head | undefined): Promise<void> {
    const isLost = before !== undefined || (await this.#importSingleKeys());
    const floor = isLost ? Math.max(Date.now(), before?.floor ?? 0, seen?.floor ?? 0) + 1 : 0;
    await this.#redis.script(START_EPOCH, [this.key], [seen?.epoch ?? '', randomInt(1, MAX_EPOCH), floor]);
    if (!isLost) return;
    warnOnce(
      'PORTCULLIS_REDIS_DATA_LOST',
      'Redis has lost revocations, so every user must log in again. Check its persistence and maxmemory-policy.',
    );
  }

  /** Copies the marks that version 0.1.0 kept in one key each. Returns true if one shows that a ledger existed. */
  async #importSingleKeys(): Promise<boolean> {
    const start = this.#redis.key('revoked', '').length;
    let hadLedger = false;
    await this.#redis.scan('revoked', async (keys) => {
      const entries = await Promise.all(
        keys.map(async (key) => {
          const [mark, ttl] = (await this.#redis.script(READ_SINGLE, [key])) as unknown[];
          return { field: fieldOf(key.slice(start)), mark: String(mark), ttl: Number(ttl) };
        }),
      );
      // Only the ledger's own script writes a mark with a decimal point.
      hadLedger ||= entries.some(({ mark }) => mark.endsWith('.0'));
      const args = entries.flatMap(({ field, mark, ttl }) => (/^\d+$/.test(mark) ? [field, mark, ttl] : []));
      if (args.length > 0) await this.#redis.script(IMPORT, [this.key], args);
    });
    return hadLedger;
  }
}

export function fieldOf(key: string): string {
  return `:${key}`;
}

function parseHead([epoch, floor, writes]: unknown[]): Head | undefined {
  return epoch ? { epoch: Number(epoch), floor: Number(floor), writes: Number(writes) } : undefined;
}

/** Another epoch is valid only if it has ended the logins of the earlier one. */
function follows(seen: Head, before: Head | undefined, writes: number): boolean {
  if (!before) return true;
  return seen.epoch === before.epoch ? seen.writes >= before.writes + writes : seen.floor > before.floor;
}
