import { AsyncLocalStorage } from 'node:async_hooks';
import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { openPostgres, sqlStores } from 'portcullis-security/sql';
import { revocationStoreContract, userDetailsServiceContract } from 'portcullis-security/testing';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { hasService, startPgBouncer, startPostgres } from '../support/servers.js';
import { eventually, outageScenarios } from './outage.js';
import { sqlSuite } from './sql-suite.js';

test('openPostgres needs a URL', async () => {
  await expect(openPostgres(undefined)).rejects.toThrow(/needs a URL/);
});

const PATIENT = { timeout: '60s' };

describe.skipIf(!hasService('postgres'))('PostgreSQL', () => {
  let server;
  beforeAll(async () => {
    server = await startPostgres();
  });
  afterAll(() => server?.close());

  async function open(options, url = server.url) {
    const db = await openPostgres(url, options);
    onTestFinished(() => db.destroy());
    return db;
  }

  describe('stores', () =>
    sqlSuite(
      () => server.createDatabase(),
      (url) => openPostgres(url, PATIENT),
    ));

  test('by default a query has 2 s and the pool 10 connections', async () => {
    const hasty = await open();
    const { rows } = await eventually(() => sql`show statement_timeout`.execute(hasty));
    expect(rows).toEqual([{ statement_timeout: '2s' }]);

    const db = await open(PATIENT);
    const query = sql`select pg_backend_pid() as pid`;
    const pids = await Promise.all(
      Array.from({ length: 30 }, async () => (await query.execute(db)).rows[0].pid),
    );
    expect(new Set(pids).size).toBeLessThanOrEqual(10);
  });

  test('a migrated database needs no right to write', async () => {
    const url = await server.createDatabase();
    await sqlStores(await open(PATIENT, url));
    const readOnly = await open(PATIENT, `${url}?options=-c%20default_transaction_read_only%3Don`);
    expect(await (await sqlStores(readOnly)).users.listUsers()).toEqual([]);
  });

  test('without the right to create the throttle table, only asking for that store fails', async () => {
    const url = await server.createDatabase();
    const db = await open(PATIENT, url);
    await sqlStores(db);
    await sql`drop table portcullis_throttle, portcullis_migrations_throttle`.execute(db);
    const stores = await sqlStores(
      await open(PATIENT, `${url}?options=-c%20default_transaction_read_only%3Don`),
    );
    expect(await stores.users.listUsers()).toEqual([]);
    expect(() => stores.throttleStore).toThrow(/may create tables/);
  });

  test('the read of each request is prepared, and survives DEALLOCATE', async () => {
    const db = await open({ ...PATIENT, maxConnections: 1 });
    const { revocationStore } = await sqlStores(db);
    await revocationStore.find(['a']);
    await revocationStore.find(['a', 'b']);
    expect((await sql`select name from pg_prepared_statements`.execute(db)).rows).toHaveLength(1);
    await sql`deallocate all`.execute(db);
    expect(await revocationStore.find(['a'])).toEqual([0]);
  });

  test('a key that PostgreSQL rejects fails only its own read', async () => {
    const { revocationStore } = await sqlStores(await open(PATIENT));
    const [bad, good] = await Promise.allSettled([revocationStore.find(['\0']), revocationStore.find(['a'])]);
    expect([bad.status, good.value]).toEqual(['rejected', [0]]);
  });

  test("an app's own Kysely instance runs each read in its request, unless gatherReads is set", async () => {
    const [request, seen] = [new AsyncLocalStorage(), []];
    const pool = new pg.Pool({ connectionString: server.url });
    const onReserveConnection = () => void seen.push(request.getStore());
    const db = new Kysely({ dialect: new PostgresDialect({ pool, onReserveConnection }) });
    onTestFinished(() => db.destroy());
    for (const [options, contexts] of [
      [{}, ['a', 'b']],
      [{ gatherReads: true }, [undefined]],
    ]) {
      const { users } = await sqlStores(db, options);
      seen.length = 0;
      await Promise.all(['a', 'b'].map((name) => request.run(name, () => users.loadUserByUsername(name))));
      expect(seen.sort()).toEqual(contexts);
    }
  });

  test('a connection that has become read-only is replaced', async () => {
    const db = await open({ ...PATIENT, maxConnections: 1 });
    const { revocationStore } = await sqlStores(db);
    await sql`set default_transaction_read_only = on`.execute(db);
    await expect(revocationStore.revoke('demoted', 1)).rejects.toThrow(/read-only/);
    await revocationStore.revoke('demoted', 1);
  });

  describe('with search_path=blog,public and tables in public', () => {
    let shop, blog;
    const names = async (db, options) =>
      (await (await sqlStores(db, options)).users.listUsers()).map((user) => user.username);
    const schemasOf = async (table) =>
      (
        await sql`select schemaname from pg_tables where tablename = ${table} order by 1`.execute(shop)
      ).rows.map((row) => row.schemaname);
    // Version 0.1.0 left no comment, and had no throttle table.
    const asReleased = () =>
      sql`comment on table portcullis_migrations is null;
        drop table portcullis_throttle, portcullis_migrations_throttle`.execute(shop);

    beforeEach(async () => {
      const url = await server.createDatabase();
      [shop, blog] = [
        await open(PATIENT, url),
        await open(PATIENT, `${url}?options=-c%20search_path%3Dblog,public`),
      ];
      await (await sqlStores(shop)).users.createUser({ username: 'ada', authorities: [] });
      await sql`create schema blog`.execute(shop);
    });

    test('the app gets its own tables', async () => {
      expect([await names(blog), await names(shop)]).toEqual([[], ['ada']]);
      expect(await schemasOf('portcullis_throttle')).toEqual(['blog', 'public']);
    });

    test('an app that may have been sharing them is told what to set, and loses nothing', async () => {
      await asReleased();
      await expect(sqlStores(blog)).rejects.toThrow(/schema: 'public'.*schema: 'blog'/);
      expect(await names(blog, { schema: 'public' })).toEqual(['ada']);
      expect(await schemasOf('portcullis_throttle')).toEqual(['public']);
    });

    test('or it chooses its own, after which public is out of reach', async () => {
      await asReleased();
      expect(await names(blog, { schema: 'blog' })).toEqual([]);
      await expect(sqlStores(blog, { schema: 'public' })).rejects.toThrow(/come first/);
    });
  });

  describe.skipIf(!hasService('pgbouncer'))('through PgBouncer in transaction mode', () => {
    let bouncer;
    beforeAll(async () => {
      bouncer = await startPgBouncer(server);
    });
    afterAll(() => bouncer?.close());

    test('instances migrate, write and read, and leave nothing on the shared connections', async () => {
      const url = bouncer.urlFor(await server.createDatabase());
      const dbs = [await open(PATIENT, url), await open(PATIENT, url)];
      const instances = await Promise.all(dbs.map((db) => sqlStores(db)));
      const work = instances.flatMap((stores) => [
        ...revocationStoreContract(() => stores.revocationStore),
        ...userDetailsServiceContract((user) => stores.users.createUser(user).then(() => stores.users)),
      ]);
      for (const { run } of work) await run();
      const { rows } = await sql`select current_setting('statement_timeout') as timeout,
        (select count(*)::int from pg_prepared_statements) as prepared`.execute(dbs[0]);
      expect(rows).toEqual([{ timeout: '0', prepared: 0 }]);
    });
  });

  test('a purge passes over a row that another transaction holds', async () => {
    const db = await open(PATIENT, await server.createDatabase());
    const { revocationStore } = await sqlStores(db);
    await sql`insert into portcullis_revocations values ('held', 1, 1), ('free', 1, 1)`.execute(db);
    await db.transaction().execute(async (transaction) => {
      await sql`select id from portcullis_revocations where id = 'held' for update`.execute(transaction);
      await revocationStore.revoke('live', 1);
    });
    const { rows } = await sql`select id from portcullis_revocations order by id`.execute(db);
    expect(rows).toEqual([{ id: 'held' }, { id: 'live' }]);
  });

  test('a connection whose query timed out serves nobody else', async () => {
    const db = await open({ timeout: '1s', maxConnections: 1 });
    const backend = async () => (await sql`select pg_backend_pid() as pid`.execute(db)).rows[0].pid;
    const before = await eventually(backend);
    await server.freeze();
    await expect(backend().finally(server.thaw)).rejects.toThrow(/timeout/);
    expect(await eventually(backend)).not.toBe(before);
  });

  test('a crash in the middle of a transaction does not end the process', async () => {
    const work = (await open(PATIENT)).transaction().execute(async (transaction) => {
      await server.restart();
      await sql`select 1`.execute(transaction);
    });
    await expect(work).rejects.toThrow(/connection/i);
  });

  outageScenarios(
    () => server,
    async (timeout) => sqlStores(await open({ timeout })),
  );
});
