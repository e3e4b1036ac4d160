import { sql } from 'kysely';
import type { ThrottleCount, ThrottleStore } from '../../throttle/throttle-store.js';
import { ping, rowsOf, type AnyKysely } from './database.js';
import { purger } from './purge.js';
import { sharedReads } from './shared-reads.js';
import type { Ddl, Tables } from './tables.js';
import { orUpdate, write, writeReturning } from './writes.js';

const TABLE = 'portcullis_throttle';
const HITS = sql.ref(`${TABLE}.hits`);
const EXPIRES_AT = sql.ref(`${TABLE}.expires_at`);

export const THROTTLE_TABLES: Tables = {
  feature: 'throttle',
  migrations: [
    ({ createTable, key }: Ddl): string[] =>
      createTable(TABLE, [`id ${key} primary key`, 'hits bigint not null', 'expires_at bigint not null'], {
        expiry: 'expires_at',
      }),
  ],
};

interface Row {
  id: string;
  hits: unknown;
  expires_at: unknown;
}

export class SqlThrottleStore implements ThrottleStore {
  readonly #db: AnyKysely;
  readonly #purge: () => Promise<void>;
  readonly #read: <T>(key: string, pick: (rows: Row[]) => T) => Promise<T>;

  constructor(db: AnyKysely, gathered: boolean) {
    this.#db = db;
    this.#purge = purger(db, TABLE);
    this.#read = sharedReads(gathered, (keys: readonly string[]) =>
      rowsOf(db, sql<Row>`select * from portcullis_throttle where id in (${sql.join(keys)})`),
    );
  }

  async increment(key: string, windowMs: number): Promise<ThrottleCount> {
    const now = Date.now();
    const end = Math.ceil(now + windowMs);
    const upsert = sql`insert into portcullis_throttle (id, hits, expires_at) values (${key}, 1, ${end})
      ${orUpdate(this.#db, 'id')}
        hits = case when ${EXPIRES_AT} > ${now} then ${HITS} + 1 else 1 end,
        expires_at = case when ${EXPIRES_AT} > ${now} then ${EXPIRES_AT} else ${end} end`;
    const [row] = await writeReturning<Row>(this.#db, upsert, { table: TABLE, where: sql`id = ${key}` });
    await this.#purge();
    return { count: Number(row?.hits), resetInMs: Math.max(1, Number(row?.expires_at) - Date.now()) };
  }

  get(key: string): Promise<ThrottleCount> {
    return this.#read(key, (rows) => {
      const row = rows.find(({ id }) => id === key);
      const resetInMs = Number(row?.expires_at ?? 0) - Date.now();
      return resetInMs > 0 ? { count: Number(row?.hits), resetInMs } : { count: 0, resetInMs: 0 };
    });
  }

  async reset(key: string): Promise<void> {
    await write(this.#db, sql`delete from portcullis_throttle where id = ${key}`);
  }

  ping(): Promise<void> {
    return ping(this.#db);
  }
}
