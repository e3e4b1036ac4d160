import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { DummyDriver, Kysely, MssqlDialect, sql } from 'kysely';
import { openSqlite, sqlStores } from 'portcullis-security/sql';
import { afterAll, beforeEach, describe, expect, test } from 'vitest';
import { loadDriver } from '../../src/stores/sql/load-driver.js';
import { sqlSuite } from './sql-suite.js';

const directory = mkdtempSync(join(tmpdir(), 'portcullis-sqlite-'));
const create = () => join(directory, `${randomUUID()}.db`);
afterAll(() => rmSync(directory, { recursive: true }));

describe('SQLite', () => sqlSuite(create, openSqlite));

test('opens with durable settings', async () => {
  const db = await openSqlite(create());
  const read = async (name) => Object.values((await sql.raw(`pragma ${name}`).execute(db)).rows[0])[0];
  expect(
    await Promise.all(['journal_mode', 'synchronous', 'busy_timeout', 'foreign_keys'].map(read)),
  ).toEqual(['wal', 2, 0, 1]);
  await db.destroy();
});

test('after a write has met a lock, later writes are still committed', async () => {
  const path = create();
  const [mine, theirs] = [await openSqlite(path), await openSqlite(path)];
  const { users } = await sqlStores(mine);
  await sql`begin immediate`.execute(theirs);
  await expect(users.createUser({ username: 'early', authorities: [] })).rejects.toMatchObject({
    status: 503,
  });
  await sql`commit`.execute(theirs);
  await users.createUser({ username: 'late', authorities: [] });
  expect(await (await sqlStores(theirs)).users.listUsers()).toMatchObject([{ username: 'late' }]);
  await Promise.all([mine.destroy(), theirs.destroy()]);
});

describe('while another connection has the write lock', () => {
  let mine, theirs, users;
  beforeEach(async () => {
    const path = create();
    [mine, theirs] = [await openSqlite(path), await openSqlite(path)];
    ({ users } = await sqlStores(mine));
    await sql`create temp table of_this_connection (id integer)`.execute(mine);
    await sql`begin immediate`.execute(theirs);
    return () => Promise.all([mine.destroy(), theirs.destroy()]);
  });
  const insert = (name) =>
    sql`insert into portcullis_users (username, username_key, authorities, enabled) values (${name}, ${name}, '[]', 1)`;

  async function expectCommitted(write) {
    await sql`commit`.execute(theirs);
    await write;
    await users.createUser({ username: 'late', authorities: [] });
    const stored = await (await sqlStores(theirs)).users.listUsers();
    expect(stored.map((user) => user.username)).toEqual(['ada', 'late']);
    await sql`select * from of_this_connection`.execute(mine);
  }

  test('timers fire and reads are answered while a write waits', async () => {
    const write = users.createUser({ username: 'ada', authorities: [] });
    await sleep(20);
    expect(await users.loadUserByUsername('ada')).toBeNull();
    await expectCommitted(write);
  });

  test.each(['', 'returning id'])('a write in a transaction waits too: insert %s', async (end) => {
    const write = mine.transaction().execute((db) => sql`${insert('ada')} ${sql.raw(end)}`.execute(db));
    await sleep(20);
    await expectCommitted(write);
  });

  test('after a transaction has given up, later writes are still committed', async () => {
    await expect(mine.transaction().execute((db) => insert('early').execute(db))).rejects.toThrow(/locked/);
    await sql`commit`.execute(theirs);
    await insert('late').execute(mine);
    expect(await (await sqlStores(theirs)).users.listUsers()).toMatchObject([{ username: 'late' }]);
  });
});

test('a write that breaks a deferred constraint leaves no transaction open', async () => {
  const db = await openSqlite(':memory:');
  await sql`create table t (id integer primary key, parent references t deferrable initially deferred)`.execute(
    db,
  );
  await expect(sql`insert into t values (1, 2)`.execute(db)).rejects.toThrow(/FOREIGN KEY/);
  await db.transaction().execute((transaction) => sql`insert into t values (3, 3)`.execute(transaction));
  expect((await sql`select id from t`.execute(db)).rows).toEqual([{ id: 3 }]);
});

test('mistakes in setting up name their fix', async () => {
  await expect(openSqlite(undefined)).rejects.toThrow(/path of a file/);
  await expect(sqlStores(openSqlite(':memory:'))).rejects.toThrow(/Await/);
  await expect(
    sqlStores(
      new Kysely({ dialect: Object.assign(new MssqlDialect({}), { createDriver: () => new DummyDriver() }) }),
    ),
  ).rejects.toThrow(/PostgreSQL, MySQL, MariaDB and SQLite/);
  await expect(loadDriver('pg', () => Promise.reject(new Error('not found')))).rejects.toThrow(
    /npm install pg/,
  );
});
