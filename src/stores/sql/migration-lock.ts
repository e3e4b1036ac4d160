import { setTimeout as sleep } from 'node:timers/promises';
import { sql, type RawBuilder } from 'kysely';
import { ConfigurationError } from '../../core/errors.js';
import { dialectOf, rowsOf, type AnyKysely, type Dialect } from './database.js';
import { isBusy } from './sqlite-file.js';

/** 'port' in ASCII. Every version must take the same advisory lock. */
const POSTGRES_LOCK = sql.lit(0x706f7274);
/** MySQL's locks are server-wide, and their names have up to 64 characters. */
const MYSQL_LOCK = sql`left(concat('portcullis:', database()), 64)`;
const LOCK_TIMEOUT = 30_000;

/** Returns false if the lock is taken. Waiting for it in the database would count against the query timeout. */
type Attempt = (db: AnyKysely, work: () => Promise<void>) => Promise<boolean>;

const ATTEMPTS: Record<Dialect, Attempt> = {
  async postgres(db, work) {
    // Under a stricter isolation level, the version would be read as it was before the lock was won.
    await sql`begin isolation level read committed`.execute(db);
    return commitAfter(db, async () => {
      const locked = await wins(db, sql`pg_try_advisory_xact_lock(${POSTGRES_LOCK})`);
      if (locked) await work();
      return locked;
    });
  },

  async mysql(db, work) {
    if (!(await wins(db, sql`get_lock(${MYSQL_LOCK}, 0)`))) return false;
    try {
      await work();
      return true;
    } finally {
      // If this fails, the connection is lost, and the lock with it.
      await sql`select release_lock(${MYSQL_LOCK})`.execute(db).catch(() => undefined);
    }
  },

  async sqlite(db, work) {
    try {
      await sql`begin immediate`.execute(db);
    } catch (error) {
      if (isBusy(error)) return false;
      throw error;
    }
    return commitAfter(db, () => work().then(() => true));
  },
};

/** Runs `work` on one connection while no other instance migrates. Except on MySQL, it is one transaction. */
export async function withMigrationLock(
  db: AnyKysely,
  work: (connection: AnyKysely) => Promise<void>,
): Promise<void> {
  const attempt = ATTEMPTS[dialectOf(db)];
  const deadline = performance.now() + LOCK_TIMEOUT;
  while (!(await db.connection().execute((connection) => attempt(connection, () => work(connection))))) {
    if (performance.now() > deadline) {
      throw new ConfigurationError('The tables could not be migrated: another connection keeps them locked.');
    }
    await sleep(50);
  }
}

async function wins(db: AnyKysely, lock: RawBuilder<unknown>): Promise<boolean> {
  const [row] = await rowsOf(db, sql<{ won: unknown }>`select ${lock} as won`);
  return Number(row?.won) === 1;
}

async function commitAfter<T>(db: AnyKysely, work: () => Promise<T>): Promise<T> {
  try {
    const result = await work();
    await sql`commit`.execute(db);
    return result;
  } catch (error) {
    await sql`rollback`.execute(db).catch(() => undefined);
    throw error;
  }
}
