import { sql } from 'kysely';
import { rowsOf, type AnyKysely } from './database.js';
import { sharedReads } from './shared-reads.js';

type Row = {
  asked: unknown;
  username: string;
  password: unknown;
  enabled: unknown;
  authority: string;
};

/** Returns a function that reads one row for each authority of a user in Spring Security's tables. */
export function springRows(db: AnyKysely): (username: string) => Promise<Row[]> {
  const read = sharedReads(true, async (reads: readonly string[]) => {
    const names = [...new Set(reads)];
    // One select for each name, because only the database knows which stored name its collation finds equal.
    const selects = names.map(
      (name, index) => sql`select ${sql.lit(index)} as asked, u.username, u.password, u.enabled, a.authority
        from users u join authorities a on a.username = u.username where u.username = ${name}`,
    );
    return { names, rows: await rowsOf(db, sql<Row>`${sql.join(selects, sql` union all `)}`) };
  });
  return (username) =>
    read(username, ({ names, rows }) => {
      const index = names.indexOf(username);
      return rows.filter(({ asked }) => Number(asked) === index);
    });
}
