import { Kysely, MysqlDialect, sql } from 'kysely';
import { createPool } from 'mysql2';
import { openMysql, sqlStores, sqlUserDetailsService } from 'portcullis-security/sql';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { hasService, startMariaDb } from '../support/servers.js';
import { eventually, outageScenarios } from './outage.js';
import { sqlSuite } from './sql-suite.js';

test('openMysql needs a URL with a database', async () => {
  for (const url of [undefined, 'postgres://host/app', 'mysql://host'])
    await expect(openMysql(url)).rejects.toThrow(/needs a URL/);
});

const PATIENT = { timeout: '60s' };

describe.skipIf(!hasService('mariadb'))('MariaDB', () => {
  let server;
  beforeAll(async () => {
    server = await startMariaDb();
  });
  afterAll(() => server?.close());

  async function open(options, url = server.url) {
    const db = await openMysql(url, options);
    onTestFinished(() => db.destroy());
    return db;
  }

  describe('stores', () =>
    sqlSuite(
      () => server.createDatabase(),
      (url) => openMysql(url, PATIENT),
      { rollsBackTables: false },
    ));

  test('a migration that was interrupted is finished at the next start', async () => {
    const db = await open(PATIENT, await server.createDatabase());
    await sqlStores(db);
    await sql`drop table portcullis_revocations`.execute(db);
    await sql`delete from portcullis_migrations`.execute(db);
    expect(await (await sqlStores(db)).revocationStore.find(['a'])).toEqual([0]);
  });

  test("Spring's tables may have bit flags, and a name outside their character set fails alone", async () => {
    const db = await open(PATIENT, await server.createDatabase());
    for (const statement of [
      'create table users (username varchar(50), password text, enabled bit(1)) character set latin1',
      'create table authorities (username varchar(50), authority text) character set latin1',
      "insert into users values ('ada', 'hash', 1), ('bob', 'hash', 0)",
      "insert into authorities values ('ada', 'A'), ('bob', 'B')",
    ])
      await sql.raw(statement).execute(db);
    const results = await Promise.allSettled(
      ['ADA', 'bob', '🔑'].map(sqlUserDetailsService(db).loadUserByUsername),
    );
    expect(results).toMatchObject([
      { value: { username: 'ada', enabled: 1 } },
      { value: { username: 'bob', enabled: 0 } },
      { status: 'rejected' },
    ]);
  });

  test("names stay text under NO_BACKSLASH_ESCAPES, also with the app's own pool", async () => {
    const admin = await open(PATIENT);
    await sql`set global sql_mode = 'NO_BACKSLASH_ESCAPES'`.execute(admin);
    const own = new Kysely({ dialect: new MysqlDialect({ pool: createPool(server.url) }) });
    try {
      for (const [index, db] of [own, await open(PATIENT)].entries()) {
        const { users } = await sqlStores(db);
        const username = `${index}\\'`;
        await users.createUser({ username, authorities: [] });
        expect(await users.loadUserByUsername(username)).toMatchObject({ username });
      }
    } finally {
      await sql`set global sql_mode = default`.execute(admin);
      await own.destroy();
    }
  });

  test('a connection that timed out or has become read-only serves nobody else', async () => {
    const db = await open({ timeout: '1s', maxConnections: 1 });
    const connection = async () => (await sql`select connection_id() as id`.execute(db)).rows[0].id;
    const first = await eventually(connection);
    await server.freeze();
    await expect(connection().finally(server.thaw)).rejects.toThrow(/timeout/);
    const second = await eventually(connection);
    await sql`set session transaction read only`.execute(db);
    await expect(sql`create table demoted (id integer)`.execute(db)).rejects.toThrow(/READ ONLY/);
    expect(new Set([first, second, await eventually(connection)]).size).toBe(3);
  });

  outageScenarios(
    () => server,
    async (timeout) => sqlStores(await open({ timeout })),
  );
});
