import { createHash } from 'node:crypto';
import { sql } from 'kysely';
import { mayRemove, type ProviderLink, type ProviderLinkStore } from '../../mechanisms/oauth2/link-store.js';
import { dialectOf, rowsOf, type AnyKysely } from './database.js';
import { openTables } from './migrations.js';
import type { Ddl, Tables } from './tables.js';
import { errnoOf, inTransaction, write } from './writes.js';

const MYSQL_DUPLICATE = 1062;

const LINK_TABLES: Tables = {
  feature: 'provider_links',
  migrations: [
    ({ createTable, key, text }: Ddl): string[] =>
      createTable('portcullis_provider_links', [
        `id ${key} primary key`,
        `account_key ${key} not null`,
        `provider ${key} not null`,
        `data ${text} not null`,
        'unique (account_key, provider)',
      ]),
  ],
};

/** An issuer and a subject can be longer than an index allows, and contain what a database cannot store. */
const idOf = (issuer: string, subject: string): string =>
  createHash('sha256')
    .update(JSON.stringify([issuer, subject]))
    .digest('hex');

/**
 * Creates or migrates the table `portcullis_provider_links`, and returns a store for `oauth2Login({ links })`.
 *
 * @example
 * httpSecurity().oauth2Login({ providers, links: await sqlProviderLinkStore(db) });
 */
export async function sqlProviderLinkStore(database: AnyKysely): Promise<ProviderLinkStore> {
  const db = await openTables('sqlProviderLinkStore()', database, LINK_TABLES);

  async function select(
    from: AnyKysely,
    column: 'id' | 'account_key',
    value: string,
  ): Promise<ProviderLink[]> {
    const query = sql<{
      data: string;
    }>`select data from portcullis_provider_links where ${sql.id(column)} = ${value}`;
    return (await rowsOf(from, query)).map(({ data }) => JSON.parse(data) as ProviderLink);
  }

  return {
    find: async (issuer, subject) => (await select(db, 'id', idOf(issuer, subject)))[0],
    list: (accountKey) => select(db, 'account_key', accountKey),

    async add(link) {
      const insert = sql`insert into portcullis_provider_links (id, account_key, provider, data)
        values (${idOf(link.issuer, link.subject)}, ${link.account.key}, ${link.provider}, ${JSON.stringify(link)})
        ${dialectOf(db) === 'mysql' ? sql`` : sql`on conflict do nothing`}`;
      try {
        return (await write(db, insert)) === 1;
      } catch (error) {
        if (errnoOf(error) === MYSQL_DUPLICATE) return false;
        throw error;
      }
    },

    remove: (accountKey, provider, ifLinkedTo) =>
      inTransaction(db, async (transaction) => {
        const ofAccount = sql`where account_key = ${accountKey}`;
        // Locks the account's links on every database, so that two removals cannot each count on the other's link.
        await write(transaction, sql`update portcullis_provider_links set data = data ${ofAccount}`);
        const linked = (await select(transaction, 'account_key', accountKey)).map((link) => link.provider);
        if (!mayRemove(linked, provider, ifLinkedTo)) return false;
        await write(
          transaction,
          sql`delete from portcullis_provider_links ${ofAccount} and provider = ${provider}`,
        );
        return true;
      }),
  };
}
