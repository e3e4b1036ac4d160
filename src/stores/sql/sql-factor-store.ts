import { sql } from 'kysely';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import type { FactorStore } from '../../login/factors/factor-store.js';
import { rowsOf, type AnyKysely } from './database.js';
import { openTables } from './migrations.js';
import type { Ddl, Tables } from './tables.js';
import { insertIfAbsent, write } from './writes.js';

const TABLES: Tables = {
  feature: 'factors',
  migrations: [
    ({ createTable, key, text }: Ddl): string[] =>
      createTable('portcullis_factors', [`id ${key} primary key`, `data ${text} not null`]),
  ],
};

/** The options of `sqlFactorStore()`. */
export interface SqlFactorStoreOptions {
  /** Separates the factors of two sets of users whose ids could be equal. Up to 32 letters, digits and `-`. */
  realm?: string;
  /** As for `sqlStores()`. */
  schema?: string;
}

/** Chains compare their stores, so the same rows must always be the same object. */
const opened = new WeakMap<AnyKysely, Map<string, FactorStore>>();

/**
 * Creates or migrates the table `portcullis_factors`, and returns the store for `totp()` and `passkeys()`.
 *
 * @example
 * const store = await sqlFactorStore(await openPostgres(process.env.DATABASE_URL));
 */
export async function sqlFactorStore(
  database: AnyKysely,
  options: SqlFactorStoreOptions = {},
): Promise<FactorStore> {
  checkOptions('sqlFactorStore()', options, ['realm', 'schema']);
  const { realm = 'default', schema } = options;
  if (typeof realm !== 'string' || !/^[\w-]{1,32}$/.test(realm))
    throw new ConfigurationError(
      "sqlFactorStore() realm must be up to 32 letters, digits and '-', such as 'staff'.",
    );
  const db = await openTables('sqlFactorStore()', database, TABLES, schema);
  const stores = opened.get(database) ?? new Map<string, FactorStore>();
  const store = stores.get(realm) ?? storeIn(db, realm);
  opened.set(database, stores.set(realm, store));
  return store;
}

function storeIn(db: AnyKysely, realm: string): FactorStore {
  return {
    async find(id) {
      const query = sql<{ data: string }>`select data from portcullis_factors where id = ${`${realm}:${id}`}`;
      return (await rowsOf(db, query))[0]?.data;
    },
    async replace(key, expected, next) {
      const id = `${realm}:${key}`;
      if (expected === undefined)
        return (await insertIfAbsent(db, 'portcullis_factors', 'id', { id, data: next })) !== undefined;
      const change =
        next === undefined
          ? sql`delete from portcullis_factors`
          : sql`update portcullis_factors set data = ${next}`;
      return (await write(db, sql`${change} where id = ${id} and data = ${expected}`)) === 1;
    },
  };
}
