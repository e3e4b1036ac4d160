import { Kysely, PostgresDialect, type PostgresPoolClient } from 'kysely';
import { ConfigurationError } from '../../core/errors.js';
import { markOpenedHere } from './database.js';
import { loadDriver } from './load-driver.js';
import { readPoolOptions, type PoolOptions } from './pool-options.js';
import { lend, setUp } from './postgres-connection.js';

/** The options of `openPostgres()`. */
export type PostgresOptions = PoolOptions;

/**
 * Opens a PostgreSQL pool that fails quickly during an outage, and recovers afterwards. It works through PgBouncer.
 *
 * @example
 * const db = await openPostgres(process.env.DATABASE_URL, { maxConnections: 20 });
 */
export async function openPostgres<Schema = unknown>(
  url: string | undefined,
  options: PostgresOptions = {},
): Promise<Kysely<Schema>> {
  if (typeof url !== 'string' || !/^postgres(ql)?:\/\//.test(url)) {
    throw new ConfigurationError(
      'openPostgres() needs a URL such as postgres://user:password@host/database.',
    );
  }
  const { timeout, max } = readPoolOptions('openPostgres()', options);
  const statementTimeout = /[?&]statement_timeout=(\d+)/.exec(url)?.[1] ?? String(timeout);
  const pg = await loadDriver('pg', () => import('pg'));
  const pool = new pg.Pool({
    connectionString: url,
    max,
    connectionTimeoutMillis: timeout,
    query_timeout: timeout,
    keepAlive: true,
    allowExitOnIdle: true,
  });
  // A lost connection is an 'error' event, which would end the process. The query that needed it fails anyway.
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));

  const isAnswer = (error: unknown): boolean =>
    error instanceof pg.DatabaseError && error.severity !== 'FATAL';
  const connect = async (): Promise<PostgresPoolClient> => {
    const client = await pool.connect();
    try {
      await setUp(client, statementTimeout);
    } catch (error) {
      client.release(true);
      throw error;
    }
    return lend(client, isAnswer);
  };
  return markOpenedHere(
    new Kysely<Schema>({ dialect: new PostgresDialect({ pool: { connect, end: () => pool.end() } }) }),
  );
}

function ignore(): void {}
