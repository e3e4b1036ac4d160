import { setTimeout as sleep } from 'node:timers/promises';
import { sql, type RawBuilder } from 'kysely';
import { dialectOf, rowsOf, type AnyKysely } from './database.js';

// The writes that PostgreSQL, MySQL and SQLite spell differently.

const MYSQL_DUPLICATE = 1062;
const MYSQL_DEADLOCK = 1213;
const MAX_ATTEMPTS = 10;

/** Runs an insert, update or delete, and returns the number of rows that it matched. */
export async function write(db: AnyKysely, query: RawBuilder<unknown>): Promise<number> {
  return Number((await retryDeadlocks(db, () => query.execute(db))).numAffectedRows);
}

/** Runs `work` in a transaction. After a deadlock it runs again, so it must change only the database. */
export function inTransaction<T>(db: AnyKysely, work: (db: AnyKysely) => Promise<T>): Promise<T> {
  return db.isTransaction ? work(db) : retryDeadlocks(db, () => db.transaction().execute(work));
}

/** `query returning *`. MySQL lacks that, and selects the written rows by `where` in the same transaction. */
export function writeReturning<Row>(
  db: AnyKysely,
  query: RawBuilder<unknown>,
  { table, where }: { table: string; where: RawBuilder<unknown> },
): Promise<Row[]> {
  if (dialectOf(db) !== 'mysql') return rowsOf(db, sql<Row>`${query} returning *`);
  return inTransaction(db, async (transaction) => {
    await query.execute(transaction);
    return rowsOf(transaction, sql<Row>`select * from ${sql.table(table)} where ${where}`);
  });
}

/** Inserts a row and returns it. Returns undefined if the value of the unique column `key` is taken. */
export async function insertIfAbsent<Row>(
  db: AnyKysely,
  table: string,
  key: string,
  row: Record<string, unknown>,
): Promise<Row | undefined> {
  const insert = sql`insert into ${sql.table(table)} (${sql.join(Object.keys(row).map((name) => sql.id(name)))})
    values (${sql.join(Object.values(row))})
    ${dialectOf(db) === 'mysql' ? sql`` : sql`on conflict (${sql.id(key)}) do nothing`}`;
  try {
    return (await writeReturning<Row>(db, insert, { table, where: sql`${sql.id(key)} = ${row[key]}` }))[0];
  } catch (error) {
    if (errnoOf(error) === MYSQL_DUPLICATE) return undefined;
    throw error;
  }
}

/**
 * Goes between an insert and the assignments for a row that exists. Name its old values as `table.column`.
 * MySQL assigns from left to right, so assign a column only after every use of its old value.
 */
export function orUpdate(db: AnyKysely, key: string): RawBuilder<unknown> {
  return dialectOf(db) === 'mysql'
    ? sql`on duplicate key update`
    : sql`on conflict (${sql.id(key)}) do update set`;
}

// InnoDB locks the gaps between rows, so even writes to different rows can deadlock. It rolls one of them back.
async function retryDeadlocks<T>(db: AnyKysely, work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await work();
    } catch (error) {
      if (errnoOf(error) !== MYSQL_DEADLOCK || db.isTransaction || attempt === MAX_ATTEMPTS) throw error;
      await sleep(Math.random() * 10 * attempt);
    }
  }
}

export function errnoOf(error: unknown): number {
  return Number((error as { errno?: unknown } | undefined)?.errno);
}
