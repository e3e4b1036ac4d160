import { sql, type Kysely, type RawBuilder } from 'kysely';
import { ConfigurationError } from '../../core/errors.js';
import { checkMethods } from '../../core/options.js';

/** The app's Kysely instance, whatever its own tables are. */
// eslint-disable-next-line @typescript-eslint/no-explicit-any -- Kysely is invariant in its schema.
export type AnyKysely = Kysely<any>;

/** Plugins such as CamelCasePlugin would rename our columns. */
export function withoutPlugins(place: string, db: AnyKysely): AnyKysely {
  if (db instanceof Promise)
    throw new ConfigurationError(`${place} was given a promise. Await the database first.`);
  return checkMethods(place, db, ['withoutPlugins']).withoutPlugins();
}

/** `mysql` includes MariaDB. */
export type Dialect = 'postgres' | 'mysql' | 'sqlite';

const DIALECTS: Record<string, Dialect> = { '"a" $1': 'postgres', '`a` ?': 'mysql', '"a" ?': 'sqlite' };

// By behaviour, since instanceof fails where Kysely is loaded through both import and require.
export function dialectOf(db: AnyKysely): Dialect {
  const dialect = DIALECTS[sql`${sql.id('a')} ${1}`.compile(db).sql];
  if (dialect) return dialect;
  throw new ConfigurationError('The SQL stores work on PostgreSQL, MySQL, MariaDB and SQLite only.');
}

/** An object that a Kysely instance shares with its copies, such as the result of `withPlugin()`. */
export function identityOf(db: AnyKysely): object {
  return db.getExecutor().adapter;
}

const openedHere = new WeakSet<object>();

export function markOpenedHere<Schema>(db: Kysely<Schema>): Kysely<Schema> {
  openedHere.add(identityOf(db));
  return db;
}

export function wasOpenedHere(db: AnyKysely): boolean {
  return openedHere.has(identityOf(db));
}

export async function rowsOf<Row>(db: AnyKysely, query: RawBuilder<Row>): Promise<Row[]> {
  return (await query.execute(db)).rows;
}

export async function ping(db: AnyKysely): Promise<void> {
  await sql`select 1`.execute(db);
}

/** PostgreSQL refuses NUL, SQLite's driver cuts text short at it, and both turn a lone surrogate into U+FFFD. */
export function isStorable(text: unknown): text is string {
  return typeof text === 'string' && !text.includes('\0') && !/\p{Surrogate}/u.test(text);
}
