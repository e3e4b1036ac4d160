import { sql } from 'kysely';
import { emailOf, type AccountStore } from '../../accounts/account-store.js';
import type { LinkStore } from '../../accounts/links/link-store.js';
import { idOf } from '../../authentication/account.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { digest } from '../../tokens/digest.js';
import { CORE_TABLES } from './core-tables.js';
import { isStorable, rowsOf, type AnyKysely } from './database.js';
import { Lookups } from './lookups.js';
import { openTables } from './migrations.js';
import { SqlLinkStore } from './sql-link-store.js';
import { SqlUserStore } from './sql-user-store.js';
import type { Tables } from './tables.js';
import { inTransaction, orUpdate, write } from './writes.js';

const MAX_USERS_PER_EMAIL = 10;

const LINK_TABLES: Tables = {
  feature: 'links',
  migrations: [
    ({ createTable, key, text }) =>
      createTable(
        'portcullis_links',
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

const ACCOUNT_TABLES: Tables = {
  feature: 'accounts',
  migrations: [
    ({ createTable, key, dialect }) => [
      // A digest of the address that was verified. Whoever changes a user's email thereby makes it unverified.
      ...createTable('portcullis_verified_emails', [
        'user_id bigint primary key',
        `email_digest ${key} not null`,
      ]),
      // MariaDB has no index on an expression.
      ...(dialect === 'mysql'
        ? []
        : ['create index portcullis_users_email on portcullis_users (lower(email))']),
    ],
  ],
};

/** Creates or migrates the table of mailed links. Use it alone if your users are in a table of your own. */
export async function sqlLinkStore(
  database: AnyKysely,
  options: { schema?: string } = {},
): Promise<LinkStore> {
  checkOptions('sqlLinkStore()', options, ['schema']);
  return new SqlLinkStore(await openTables('sqlLinkStore()', database, LINK_TABLES, options.schema));
}

/**
 * Creates or migrates the tables that `accounts()` needs for the users of `sqlStores()`.
 *
 * @example
 * accounts({ origin, sendMail, ...(await sqlAccountStores(db)) });
 */
export async function sqlAccountStores(
  database: AnyKysely,
  options: { schema?: string } = {},
): Promise<{ readonly accountStore: Required<AccountStore>; readonly linkStore: LinkStore }> {
  checkOptions('sqlAccountStores()', options, ['schema']);
  const db = await openTables('sqlAccountStores()', database, CORE_TABLES, options.schema);
  await openTables('sqlAccountStores()', db, ACCOUNT_TABLES);
  return { accountStore: accountStoreOf(db), linkStore: await sqlLinkStore(db) };
}

/** A plain object, so that an app can spread it and replace one method. */
function accountStoreOf(db: AnyKysely): Required<AccountStore> {
  const users = new SqlUserStore(db, new Lookups(db, false));
  return {
    async createUser(user, fields) {
      const [extra] = Object.keys(fields);
      if (extra === undefined) return users.createUser(user);
      throw new ConfigurationError(
        'portcullis_users has no columns for the extra fields of a registration. Wrap createUser of the ' +
          'accountStore: call it with {} for the fields, and store those in a table of your own.',
      );
    },

    async findUsersByEmail(email) {
      if (!isStorable(email)) return [];
      const rows = await rowsOf(
        db,
        sql<{ id: unknown }>`select id from portcullis_users where lower(email) = lower(${email})
          order by id limit ${sql.lit(MAX_USERS_PER_EMAIL)}`,
      );
      const found = await Promise.all(rows.map(({ id }) => users.loadUserById(Number(id))));
      return found.filter((user) => user !== null);
    },

    async updateUser(user, { password, verifiedEmail: email }) {
      const id = idOf(user);
      if (password !== undefined)
        await write(db, sql`update portcullis_users set password = ${password} where id = ${id}`);
      if (email === undefined) return;
      await inTransaction(db, async (transaction) => {
        await write(transaction, sql`update portcullis_users set email = ${email} where id = ${id}`);
        await write(
          transaction,
          sql`insert into portcullis_verified_emails (user_id, email_digest) values (${id}, ${digest(id, email)})
            ${orUpdate(db, 'user_id')} email_digest = ${digest(id, email)}`,
        );
      });
    },

    async isEmailVerified(user) {
      const id = idOf(user);
      const query = sql`select 1 from portcullis_verified_emails
        where user_id = ${id} and email_digest = ${digest(id, emailOf(user))}`;
      return (await rowsOf(db, query)).length > 0;
    },
  };
}
