import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import type { ThrottleStore } from '../../throttle/throttle-store.js';
import type { RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import type { RevocationStore } from '../../tokens/revocation-store.js';
import { CORE_TABLES } from './core-tables.js';
import type { AnyKysely } from './database.js';
import { Lookups } from './lookups.js';
import { openTables } from './migrations.js';
import { gatherOption } from './shared-reads.js';
import { SqlRefreshTokenStore } from './sql-refresh-token-store.js';
import { SqlRevocationStore } from './sql-revocation-store.js';
import { SqlThrottleStore, THROTTLE_TABLES } from './sql-throttle-store.js';
import { SqlUserStore } from './sql-user-store.js';

/** The options of `sqlStores()`. */
export interface SqlStoreOptions {
  /** The PostgreSQL schema of the tables. Needed only if a later schema of `search_path` has such tables. */
  schema?: string;
  /**
   * Sends the reads of concurrent requests as one query. On by default for a database from `openPostgres()`,
   * `openMysql()` or `openSqlite()`. Leave it off if your Kysely instance chooses a connection by the request.
   */
  gatherReads?: boolean;
}

/** The stores for users and tokens. */
export interface SqlStores {
  readonly users: SqlUserStore;
  readonly refreshTokenStore: RefreshTokenStore;
  readonly revocationStore: RevocationStore;
}

/**
 * Creates or migrates the `portcullis_` tables, and returns the stores that use them.
 *
 * @example
 * const db = await openPostgres(process.env.DATABASE_URL);
 * const { users, refreshTokenStore, revocationStore, throttleStore } = await sqlStores(db);
 */
export async function sqlStores(
  database: AnyKysely,
  options: SqlStoreOptions = {},
): Promise<SqlStores & { readonly throttleStore: ThrottleStore }> {
  checkOptions('sqlStores()', options, ['schema', 'gatherReads']);
  const db = await openTables('sqlStores()', database, CORE_TABLES, options.schema);
  const gathered = gatherOption('sqlStores()', db, options.gatherReads);
  const lookups = new Lookups(db, gathered);
  const stores: SqlStores = {
    users: new SqlUserStore(db, lookups),
    refreshTokenStore: new SqlRefreshTokenStore(db),
    revocationStore: new SqlRevocationStore(db, lookups),
  };
  // Not enumerable, because apps spread the token stores into jwt(), which rejects an unknown option.
  return Object.defineProperty(stores as SqlStores & { throttleStore: ThrottleStore }, 'throttleStore', {
    get: await throttleStoreGetter(db, gathered),
  });
}

/** An app that may not create tables must still start, unless it asks for this store. */
async function throttleStoreGetter(db: AnyKysely, gathered: boolean): Promise<() => ThrottleStore> {
  try {
    const store = new SqlThrottleStore(await openTables('sqlStores()', db, THROTTLE_TABLES), gathered);
    return () => store;
  } catch (cause) {
    return () => {
      throw new ConfigurationError(
        'sqlStores() could not set up the table portcullis_throttle. Run it once as a user who may create tables.',
        { cause },
      );
    };
  }
}
