import { sql, type RawBuilder } from 'kysely';
import type { ApiKeyStore, StoredApiKey } from '../../accounts/api-keys/api-key-store.js';
import { checkOptions } from '../../core/options.js';
import { rowsOf, type AnyKysely } from './database.js';
import { openTables } from './migrations.js';
import { purger } from './purge.js';
import type { Tables } from './tables.js';
import { write } from './writes.js';

const TABLES: Tables = {
  feature: 'api_keys',
  migrations: [
    ({ createTable, key, text }) =>
      createTable(
        'portcullis_api_keys',
        [
          `id ${key} primary key`,
          `owner ${key} not null`,
          'expires_at bigint not null',
          `data ${text} not null`,
        ],
        { owner: 'owner', expiry: 'expires_at' },
      ),
  ],
};

/**
 * Creates or migrates the table of API keys.
 *
 * @example
 * apiKeys({ store: await sqlApiKeyStore(db) });
 */
export async function sqlApiKeyStore(
  database: AnyKysely,
  options: { schema?: string } = {},
): Promise<ApiKeyStore> {
  checkOptions('sqlApiKeyStore()', options, ['schema']);
  const db = await openTables('sqlApiKeyStore()', database, TABLES, options.schema);
  const purge = purger(db, 'portcullis_api_keys');

  async function select(condition: RawBuilder<unknown>): Promise<StoredApiKey[]> {
    const query = sql<Omit<StoredApiKey, 'expiresAt'> & { expires_at: unknown }>`
      select id, owner, expires_at, data from portcullis_api_keys where ${condition} and expires_at > ${Date.now()}`;
    return (await rowsOf(db, query)).map(({ expires_at, ...row }) => ({
      ...row,
      expiresAt: Number(expires_at),
    }));
  }

  return {
    async add({ id, owner, expiresAt, data }) {
      const values = sql.join([id, owner, expiresAt, data]);
      await write(db, sql`insert into portcullis_api_keys (id, owner, expires_at, data) values (${values})`);
      await purge();
    },
    find: async (id) => (await select(sql`id = ${id}`))[0],
    list: (owner) => select(sql`owner = ${owner}`),
    async remove(id) {
      await write(db, sql`delete from portcullis_api_keys where id = ${id}`);
    },
  };
}
