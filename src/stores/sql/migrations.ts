import { sql } from 'kysely';
import { ConfigurationError } from '../../core/errors.js';
import { CORE_TABLES } from './core-tables.js';
import { dialectOf, rowsOf, withoutPlugins, type AnyKysely } from './database.js';
import { withMigrationLock } from './migration-lock.js';
import { findHome, type Home } from './postgres-schema.js';
import { ddlFor, type Tables } from './tables.js';

/**
 * Creates or upgrades a feature's tables, and returns the database to query them with. If they are up to date, it
 * only reads. `schema` is the option of `sqlStores()`; later calls for the same database remember it.
 *
 * @example
 * const NOTES: Tables = {
 *   feature: 'notes',
 *   migrations: [
 *     ({ createTable, key, text }: Ddl): string[] =>
 *       createTable('portcullis_notes', [`id ${key} primary key`, `owner ${key}`, `body ${text}`], { owner: 'owner' }),
 *   ],
 * };
 * const db = await openTables('sqlNoteStore()', database, NOTES);
 */
export async function openTables(
  place: string,
  database: AnyKysely,
  tables: Tables,
  schema?: string,
): Promise<AnyKysely> {
  const db = withoutPlugins(place, database);
  const isPostgres = dialectOf(db) === 'postgres';
  if (schema !== undefined && (typeof schema !== 'string' || !isPostgres)) {
    throw new ConfigurationError(`${place} schema must be the name of a PostgreSQL schema.`);
  }
  const home = isPostgres ? await findHome(db, schema) : undefined;
  if ((await versionOf(db, tables, home)) < tables.migrations.length) {
    await withMigrationLock(db, (connection) => migrate(connection, tables, home));
  }
  return db;
}

async function migrate(db: AnyKysely, tables: Tables, home: Home | undefined): Promise<void> {
  if (home) await sql`set local search_path = ${sql.id(home.schema)}`.execute(db);
  const ddl = await ddlFor(db, dialectOf(db));
  const applied = await versionOf(db, tables, home);
  const log = sql.table(logOf(tables));
  await sql`create table if not exists ${log} (version integer primary key)`.execute(db);
  if (home && applied === 0) await sql`comment on table ${log} is ${sql.lit(home.comment)}`.execute(db);
  for (const [index, statements] of [...tables.migrations.entries()].slice(applied)) {
    for (const statement of statements(ddl)) await sql.raw(statement).execute(db);
    await sql`insert into ${log} (version) values (${index + 1})`.execute(db);
  }
}

/** The table that lists the versions that have been applied. */
function logOf(tables: Tables): string {
  return tables === CORE_TABLES ? 'portcullis_migrations' : `portcullis_migrations_${tables.feature}`;
}

async function versionOf(db: AnyKysely, tables: Tables, home: Home | undefined): Promise<number> {
  const log = logOf(tables);
  const exists = {
    postgres: sql`select 1 from pg_tables where schemaname = ${home?.schema} and tablename = ${log}`,
    mysql: sql`select 1 from information_schema.tables where table_schema = database() and table_name = ${log}`,
    sqlite: sql`select 1 from sqlite_master where name = ${log}`,
  }[dialectOf(db)];
  if ((await rowsOf(db, exists)).length === 0) return 0;
  const [row] = await rowsOf(
    db,
    sql<{
      version: unknown;
    }>`select max(version) as version from ${home ? sql.id(home.schema, log) : sql.id(log)}`,
  );
  const [version, known] = [Number(row?.version ?? 0), tables.migrations.length];
  if (version > known) {
    throw new ConfigurationError(
      `The table ${log} has schema version ${version}, and this code knows only ${known}. ` +
        'Upgrade portcullis-security.',
    );
  }
  return version;
}
