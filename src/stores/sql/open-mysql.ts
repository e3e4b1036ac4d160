import type { Socket } from 'node:net';
import { Kysely, MysqlDialect, type MysqlPool, type MysqlPoolConnection } from 'kysely';
import type { Pool, PoolConnection, QueryError } from 'mysql2';
import { ConfigurationError } from '../../core/errors.js';
import { markOpenedHere } from './database.js';
import { loadDriver } from './load-driver.js';
import { readPoolOptions, type PoolOptions } from './pool-options.js';

/** The options of `openMysql()`. */
export type MysqlOptions = PoolOptions;

const READ_ONLY = [1290, 1792, 1836];
const MAX_WAITING = 10_000;

/**
 * Opens a MySQL or MariaDB pool that fails quickly during an outage, and recovers afterwards.
 *
 * @example
 * const db = await openMysql('mysql://app:password@localhost/app');
 */
export async function openMysql<Schema = unknown>(
  url: string | undefined,
  options: MysqlOptions = {},
): Promise<Kysely<Schema>> {
  if (typeof url !== 'string' || !/^(mysql|mariadb):\/\/[^/]*\/[^?]/.test(url)) {
    throw new ConfigurationError('openMysql() needs a URL such as mysql://user:password@host/database.');
  }
  const { timeout, max } = readPoolOptions('openMysql()', options);
  const mysql = await loadDriver('mysql2', () => import('mysql2'));
  const pool = mysql.createPool({
    uri: url,
    connectionLimit: max,
    queueLimit: MAX_WAITING,
    connectTimeout: timeout,
  });
  // A lost connection is an 'error' event, which would end the process. The query that needed it fails anyway.
  pool.on('connection', (connection) => connection.on('error', () => {}));
  return markOpenedHere(new Kysely<Schema>({ dialect: new MysqlDialect({ pool: timed(pool, timeout) }) }));
}

/** mysql2 would wait for a free connection for ever. */
function timed(pool: Pool, timeout: number): MysqlPool {
  return {
    end(callback) {
      // Idle sockets are unreferenced, so the process could exit before they have closed.
      const timer = setTimeout(callback, timeout, undefined);
      pool.end((error) => {
        clearTimeout(timer);
        callback(error);
      });
    },
    getConnection(callback) {
      let isLate = false;
      const timer = setTimeout(() => {
        isLate = true;
        callback(new Error('No MySQL connection became available within the timeout.'), undefined as never);
      }, timeout);
      pool.getConnection((error, connection) => {
        clearTimeout(timer);
        if (!isLate) callback(error, connection && lend(connection, timeout));
        else if (connection) release(connection);
      });
    },
  };
}

/** A connection whose query timed out is still busy with it, and must serve nobody else. */
function lend(connection: PoolConnection, timeout: number): MysqlPoolConnection {
  let failure: QueryError | undefined;
  let isReadOnly = false;
  socketOf(connection).ref();
  const query = (sql: string, values: unknown[], callback?: (error: unknown, result?: unknown) => void) => {
    if (!callback) return connection.query(sql, values);
    if (failure) return callback(failure);
    // mysql2's own timeout does not start while an earlier command is unanswered.
    const timer = setTimeout(() => {
      failure = new Error('MySQL did not respond within the timeout.') as QueryError;
      callback(failure);
    }, timeout);
    return connection.query(sql, values, (error, result) => {
      clearTimeout(timer);
      if (error?.fatal) failure = error;
      // After a failover, a new connection may reach the new primary.
      isReadOnly ||= READ_ONLY.includes(error?.errno ?? 0);
      callback(error, result);
    });
  };
  return {
    query: query as MysqlPoolConnection['query'],
    release: () => (failure || isReadOnly ? discard(connection) : release(connection)),
  };
}

/** An idle connection does not keep the process alive. */
function release(connection: PoolConnection): void {
  socketOf(connection).unref();
  connection.release();
}

/** mysql2 only half-closes the socket, which a silent server never completes. */
function discard(connection: PoolConnection): void {
  connection.destroy();
  socketOf(connection).destroy();
}

function socketOf(connection: PoolConnection): Socket {
  return (connection as PoolConnection & { stream: Socket }).stream;
}
