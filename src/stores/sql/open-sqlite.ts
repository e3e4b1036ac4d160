import { setTimeout as sleep } from 'node:timers/promises';
import { Kysely, SqliteDialect } from 'kysely';
import type Database from 'libsql';
import { ConfigurationError } from '../../core/errors.js';
import { markOpenedHere } from './database.js';
import { loadDriver } from './load-driver.js';
import { WaitingSqliteDriver } from './sqlite-driver.js';
import { isBusy, SqliteFile } from './sqlite-file.js';

const SETTINGS =
  'pragma busy_timeout = 0; pragma journal_mode = wal; pragma synchronous = full; pragma foreign_keys = on';
const OPEN_TIMEOUT = 10_000;

/**
 * Opens or creates a SQLite file, or `':memory:'`. A write is on disk before it is acknowledged.
 *
 * @example
 * const db = await openSqlite('data/app.db');
 */
export async function openSqlite<Schema = unknown>(path: string): Promise<Kysely<Schema>> {
  if (typeof path !== 'string' || path === '') {
    throw new ConfigurationError("openSqlite() needs the path of a file, or ':memory:'.");
  }
  const Driver = await loadDriver('libsql', () => import('libsql'));
  const connect = (): Database.Database => {
    const connection = new Driver(path);
    try {
      connection.exec(SETTINGS);
      return connection;
    } catch (error) {
      connection.close();
      throw error;
    }
  };
  // Another process may be switching a new file to WAL.
  for (const deadline = performance.now() + OPEN_TIMEOUT; ; await sleep(25)) {
    try {
      const file = new SqliteFile(connect);
      const dialect = new SqliteDialect({ database: file });
      dialect.createDriver = () => new WaitingSqliteDriver(file);
      return markOpenedHere(new Kysely<Schema>({ dialect }));
    } catch (error) {
      if (!isBusy(error) || performance.now() > deadline) throw error;
    }
  }
}
