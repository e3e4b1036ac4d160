import { sql } from 'kysely';
import { dialectOf, type AnyKysely } from './database.js';

const INTERVAL = 60_000;
const BATCH = 1000;

/**
 * Returns a function that deletes expired rows when it is due. Writes call it, so there is no timer to stop.
 * The table needs the columns `id` and `expires_at`.
 */
export function purger(db: AnyKysely, tableName: string): () => Promise<void> {
  const table = sql.table(tableName);
  const dialect = dialectOf(db);
  // It never waits for a row, so it cannot deadlock with another write.
  const lock = sql.raw(dialect === 'postgres' ? 'for update skip locked' : '');
  let due = 0;
  return async () => {
    const now = Date.now();
    if (now < due) return;
    due = now + INTERVAL;
    const expired = sql`from ${table} where expires_at <= ${now}`;
    const limit = sql`limit ${sql.lit(BATCH)}`;
    // The outer test keeps a row whose life was extended in the meantime.
    const purge =
      dialect === 'mysql'
        ? sql`delete ${expired} order by expires_at, id ${limit}`
        : sql`delete ${expired} and id in (select id ${expired} ${limit} ${lock})`;
    // The caller's own write has succeeded, and reads ignore expired rows, so a failure here can wait.
    const result = await purge.execute(db).catch(() => undefined);
    if (Number(result?.numAffectedRows) === BATCH) due = 0;
  };
}
