import type { Ddl, Tables } from './tables.js';

/**
 * Users and tokens. An instance refuses a version that is newer than its code, so another migration here would stop
 * older instances from starting during an upgrade. Give a new feature `Tables` of its own instead.
 */
export const CORE_TABLES: Tables = {
  feature: 'core',
  migrations: [
    ({ createTable, generatedId, key, text }: Ddl): string[] => [
      ...createTable('portcullis_users', [
        `id ${generatedId}`,
        `username ${text} not null`,
        `username_key ${key} not null unique`,
        `email ${text}`,
        `password ${text}`,
        `authorities ${text} not null`,
        'enabled integer not null',
      ]),
      ...createTable(
        'portcullis_token_families',
        [
          `id ${key} primary key`,
          `owner ${key} not null`,
          'version bigint not null',
          'expires_at bigint not null',
          `data ${text} not null`,
        ],
        { owner: 'owner', expiry: 'expires_at' },
      ),
      ...createTable(
        'portcullis_revocations',
        [`id ${key} primary key`, 'mark bigint not null', 'expires_at bigint not null'],
        { expiry: 'expires_at' },
      ),
    ],
  ],
};
