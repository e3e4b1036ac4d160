import { CamelCasePlugin, sql } from 'kysely';
import {
  AuthenticationManager,
  BCryptPasswordEncoder,
  User,
  UsernamePasswordProvider,
} from 'portcullis-security';
import {
  sqlFactorStore,
  sqlProviderLinkStore,
  sqlStores,
  sqlUserDetailsService,
  UsernameTakenError,
} from 'portcullis-security/sql';
import {
  factorStoreContract,
  providerLinkStoreContract,
  refreshTokenStoreContract,
  revocationStoreContract,
  throttleStoreContract,
  userDetailsServiceContract,
} from 'portcullis-security/testing';
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { openTables } from '../../src/stores/sql/migrations.js';
import { tokenScenarios } from '../tokens/scenarios.js';
import { DAY, MINUTE, stopClock } from '../tokens/set-up.js';
import { accountScenarios } from './account-scenarios.js';
import { gatheringScenarios } from './gathering.js';
import { compileProgram } from '../support/compile.js';

const named = (username) => ({ username, password: 'hash', authorities: ['ROLE_USER'] });

/** What holds on every database. `create` gives the location of an empty one, and `open` opens it. */
export function sqlSuite(create, open, { rollsBackTables = true } = {}) {
  let db, stores;
  const rows = async (text) => (await sql.raw(text).execute(db)).rows;
  const openForTest = async (location) => {
    const opened = await open(location);
    onTestFinished(() => opened.destroy());
    return opened;
  };

  beforeAll(async () => {
    db = await open(await create());
    await sqlStores(db);
    await rows(
      'create table users (username varchar(50) primary key, password varchar(500), enabled boolean)',
    );
    await rows('create table authorities (username varchar(50), authority varchar(50))');
  });
  beforeEach(async () => {
    for (const table of ['users', 'token_families', 'revocations'])
      await rows(`delete from portcullis_${table}`);
    stores = await sqlStores(db.withPlugin(new CamelCasePlugin()));
  });
  afterAll(() => db?.destroy());

  describe('contracts', () => {
    for (const { name, run } of [
      ...refreshTokenStoreContract(() => stores.refreshTokenStore),
      ...revocationStoreContract(() => stores.revocationStore),
      ...throttleStoreContract(() => stores.throttleStore),
      ...factorStoreContract(() => sqlFactorStore(db)).map((one) => ({
        ...one,
        name: `factors: ${one.name}`,
      })),
      ...userDetailsServiceContract((user) => stores.users.createUser(user).then(() => stores.users)),
    ])
      test(name, run);
  });

  describe('provider links', () => {
    for (const { name, run } of providerLinkStoreContract(() => sqlProviderLinkStore(db))) test(name, run);
  });

  describe('gathered reads', () => gatheringScenarios(() => db));

  test('every store answers a ping, and the token stores can be spread into jwt()', async () => {
    const { users, ...tokenStores } = stores;
    expect(Object.keys(tokenStores)).toEqual(['refreshTokenStore', 'revocationStore']);
    for (const store of [
      users,
      stores.throttleStore,
      sqlUserDetailsService(db),
      ...Object.values(tokenStores),
    ])
      await store.ping();
  });

  describe('tokens', () => tokenScenarios(() => stores));

  test('of simultaneous logins under a limit of one, exactly one is left', async () => {
    for (let round = 0; round < 20; round++) {
      const owner = `owner${round}`;
      const family = (n) => ({
        id: `${owner}-${n}`,
        owner,
        version: 1,
        expiresAt: Date.now() + DAY,
        data: '',
      });
      await Promise.all([1, 2, 3, 4].map((n) => stores.refreshTokenStore.create(family(n), 1)));
      expect(await rows(`select id from portcullis_token_families where owner = '${owner}'`)).toHaveLength(1);
    }
  });

  test("logins do not deadlock with the removal of their owner's families", async () => {
    const store = stores.refreshTokenStore;
    const logIn = () =>
      store.create(
        { id: randomUUID(), owner: 'ada', version: 1, expiresAt: Date.now() + DAY, data: '' },
        500,
      );
    for (let round = 0; round < 20; round++) {
      await rows(`insert into portcullis_token_families
        values ${Array.from({ length: 400 }, () => `('${randomUUID()}', 'ada', 1, ${Date.now() + DAY}, '')`)}`);
      const results = await Promise.allSettled([
        logIn(),
        logIn(),
        logIn().then(() => store.removeAll('ada')),
        logIn().then(logIn),
      ]);
      expect(results.flatMap((result) => result.reason ?? [])).toEqual([]);
    }
  });

  test('a removal takes the families that only this clock holds for expired', async () => {
    await rows(`insert into portcullis_token_families values ('lagging', 'eve', 1, ${Date.now() - 1}, '')`);
    await stores.refreshTokenStore.removeAll('eve');
    expect(await rows("select id from portcullis_token_families where owner = 'eve'")).toEqual([]);
  });

  test('writes purge expired rows, in batches, and nothing else', async () => {
    const advance = stopClock();
    const family = (id, life) => ({ id, owner: id, version: 1, expiresAt: Date.now() + life, data: '' });
    await stores.refreshTokenStore.create(family('brief', 1), 1);
    await stores.revocationStore.revoke('permanent', 1);
    await rows(
      `insert into portcullis_revocations values ${Array.from({ length: 1500 }, (_, n) => `('${n}', 1, 1)`)}`,
    );
    advance(MINUTE);
    await stores.refreshTokenStore.create(family('live', DAY), 1);
    expect(await rows('select id from portcullis_token_families')).toEqual([{ id: 'live' }]);
    for (const left of [502, 2]) {
      await stores.revocationStore.revoke('live', 1, Date.now() + DAY);
      expect(await rows('select id from portcullis_revocations')).toHaveLength(left);
    }
  });

  describe('the user store', () => {
    test('creates, lists, updates and deletes, never reusing an id', async () => {
      const { users } = stores;
      const ada = await users.createUser({ ...named('Ada'), email: 'ada@example.com' });
      const bob = await users.createUser(User.withUsername('bob').roles('USER').build());
      expect(ada).toEqual({
        id: expect.any(Number),
        username: 'Ada',
        email: 'ada@example.com',
        authorities: ['ROLE_USER'],
        enabled: true,
      });
      expect(await users.listUsers()).toEqual([ada, bob]);
      expect([await users.listUsers({ limit: 1 }), await users.listUsers({ after: ada.id })]).toEqual([
        [ada],
        [bob],
      ]);
      expect(await users.updateUser('ADA', { enabled: undefined })).toEqual(ada);
      await users.updateUser('ADA', { enabled: false, authorities: ['ROLE_ADMIN'] });
      await users.updateUser('ada', { password: 'next' });
      expect(await users.loadUserByUsername('ada')).toEqual({
        ...ada,
        enabled: false,
        authorities: ['ROLE_ADMIN'],
        password: 'next',
      });
      expect(new Set(await users.sampleHashes())).toEqual(new Set(['next']));
      await users.deleteUser('bob');
      await expect(users.updateUser('bob', { enabled: true })).rejects.toMatchObject({ status: 404 });
      expect((await users.createUser(named('bob'))).id).toBeGreaterThan(bob.id);
    });

    test('finds a user by the exact id only', async () => {
      const { users } = stores;
      const { id } = await users.createUser(named('ada'));
      const ada = await users.loadUserByUsername('ada');
      for (const same of [id, String(id), BigInt(id)]) expect(await users.loadUserById(same)).toEqual(ada);
      for (const other of [id + 1, `0${id}`, `${id}x`, [id], 'ada', 1e30, 0.5, NaN, true, null, undefined])
        expect(await users.loadUserById(other)).toBeNull();
    });

    test('tells names apart by accents and trailing spaces', async () => {
      const names = ['ada', 'adá', 'ada ', '🔑', '🔒', "o'\\?"];
      for (const name of names) await stores.users.createUser(named(name));
      const found = await Promise.all(names.map((name) => stores.users.loadUserByUsername(name)));
      expect(found.map((user) => user.username)).toEqual(names);
    });

    test('lists 100 users unless told otherwise', async () => {
      await rows(`insert into portcullis_users (username, username_key, authorities, enabled)
        values ${Array.from({ length: 101 }, (_, n) => `('u${n}', 'u${n}', '[]', 1)`)}`);
      expect(await stores.users.listUsers()).toHaveLength(100);
    });

    test.each([
      ['ada', 'ADA'],
      ['émile', 'E\u0301MILE'],
      ['straße', 'STRASSE'],
      ['οδοσ', 'ΟΔΟΣ'],
      ['root', 'ｒｏｏｔ'],
    ])('lets one of %s and %s win a race', async (...names) => {
      const results = await Promise.allSettled(
        [...names, ...names, ...names].map((name) => stores.users.createUser(named(name))),
      );
      const errors = results.flatMap((result) => result.reason ?? []);
      expect(errors).toEqual(Array(5).fill(expect.any(UsernameTakenError)));
      expect(errors[0].status).toBe(409);
    });

    test('treats text that no database can hold as bad input', async () => {
      const { users } = stores;
      await users.createUser(named('ada'));
      await users.createUser(named('ada\ufffd'));
      for (const name of ['ada\0', 'ada\ud800', '', 'x'.repeat(321), '\ufdfa'.repeat(300), undefined]) {
        expect(await users.loadUserByUsername(name)).toBeNull();
        await expect(users.createUser(named(name))).rejects.toMatchObject({
          status: 400,
          errors: [{ field: 'username' }],
        });
        await expect(users.updateUser(name, { enabled: false })).rejects.toMatchObject({ status: 404 });
      }
      for (const changes of [{ email: 'a\0' }, { email: 'x'.repeat(321) }, { authorities: 'ROLE_ADMIN' }]) {
        await expect(users.updateUser('ada', changes)).rejects.toMatchObject({ status: 400 });
      }
    });

    test('refuses a name that a later Unicode could turn into that of another user', async () => {
      await expect(stores.users.createUser(named('ada\u{50000}'))).rejects.toMatchObject({
        status: 400,
        errors: [{ field: 'username' }],
      });
    });

    test('stores a hash given as bytes as its text', async () => {
      const { users } = stores;
      await users.createUser({ ...named('bytes'), password: Buffer.from('{noop}é') });
      expect((await users.loadUserByUsername('bytes')).password).toBe('{noop}é');
    });

    test('refuses what it would have to drop or guess', async () => {
      const { users } = stores;
      await expect(users.createUser(User.withUsername('a').accountLocked().build())).rejects.toThrow(
        /accountNonLocked/,
      );
      await expect(users.createUser({ ...named('a'), tenant: 1 })).rejects.toThrow(/tenant/);
      await expect(users.createUser({ ...named('a'), enabled: 'false' })).rejects.toThrow(/true or false/);
      await expect(users.createUser({ ...named('a'), password: Promise.resolve('') })).rejects.toThrow(
        /await/,
      );
    });

    test('a login puts id and email on the principal, and upgrades the hash', async () => {
      const password = await new BCryptPasswordEncoder(4).encode('a long passphrase');
      const { id } = await stores.users.createUser({ ...named('ada'), password, email: 'ada@example.com' });
      const manager = new AuthenticationManager([
        new UsernamePasswordProvider(stores.users, new BCryptPasswordEncoder(5)),
      ]);
      const { principal } = await manager.authenticate({ username: 'Ada', password: 'a long passphrase' });
      expect(principal).toMatchObject({ id, username: 'ada', email: 'ada@example.com' });
      expect((await stores.users.loadUserByUsername('ada')).password).toMatch(/^\$2.\$05\$/);
    });
  });

  describe("the app's own tables", () => {
    async function seed({ username, password, enabled = true, authorities }) {
      await sql`insert into users values (${username}, ${password}, ${sql.lit(enabled)})`.execute(db);
      for (const one of authorities)
        await sql`insert into authorities values (${username}, ${one})`.execute(db);
    }
    const updatePassword = (name, hash, old) =>
      sql`update users set password = ${hash} where username = ${name} and password = ${old}`;

    for (const { name, run } of userDetailsServiceContract((user) =>
      seed(user).then(() => sqlUserDetailsService(db, { updatePassword })),
    ))
      test(name, run);

    test("Spring's tables are only read, and a user without authorities is not found", async () => {
      await seed({ ...named('bare'), authorities: [] });
      const users = sqlUserDetailsService(db);
      expect(users.updatePassword).toBeUndefined();
      expect([await users.loadUserByUsername('bare'), await users.loadUserByUsername('a\0')]).toEqual([
        null,
        null,
      ]);
    });

    test('own queries add fields and flags', async () => {
      await seed(named('grace'));
      const users = sqlUserDetailsService(db, {
        user: (name) => sql`select username, 'navy' as tenant, 0 as accountNonLocked, 0 as account_non_expired
          from users where username = lower(${name})`,
        authorities: (name) =>
          sql`select authority from authorities where username = ${name} union select null`,
      });
      expect(await users.loadUserByUsername('GRACE')).toEqual({
        username: 'grace',
        tenant: 'navy',
        accountNonLocked: 0,
        accountNonExpired: 0,
        authorities: ['ROLE_USER'],
      });
    });

    test("concurrent reads of Spring's tables each get their own user", async () => {
      await seed({ ...named('one'), authorities: ['A', 'B'] });
      await seed({ ...named('two'), authorities: ['C'] });
      const users = sqlUserDetailsService(db);
      const found = await Promise.all(['two', 'none', 'one', 'two'].map(users.loadUserByUsername));
      expect(found.map((user) => user?.authorities.sort())).toEqual([['C'], undefined, ['A', 'B'], ['C']]);
    });

    test('userById adds loadUserById, which accepts only a row with that id', async () => {
      await seed(named('linus'));
      const userById = () => sql`select 7 as id, username from users where username = 'linus'`;
      const users = sqlUserDetailsService(db, { userById });
      expect(await users.loadUserById('7')).toMatchObject({ username: 'linus', authorities: ['ROLE_USER'] });
      expect([await users.loadUserById('7x'), await users.loadUserById([7])]).toEqual([null, null]);
      expect(sqlUserDetailsService(db).loadUserById).toBeUndefined();
    });

    test('a wrong query is a configuration error', async () => {
      const load = (queries) => sqlUserDetailsService(db, queries).loadUserByUsername('a');
      expect(() => load({ user: 'select 1' })).toThrow(/sql tag/);
      expect(() => load({ user: (name) => `select '${name}'` })).toThrow(/sql tag/);
      await expect(load({ user: () => sql`select 'a' as username union select 'b'` })).rejects.toThrow(
        /one row/,
      );
      await expect(load({ user: () => sql`select 'a' as name` })).rejects.toThrow(/'username'/);
      await expect(
        load({ user: () => sql`select 'a' as username`, authorities: () => sql`select 'x' as role` }),
      ).rejects.toThrow(/'authority'/);
    });
  });

  describe('migrations', () => {
    test('processes that start together migrate once, and what they acknowledged survives kill -9', async () => {
      const location = await create();
      const names = ['one', 'two', 'three'];
      const program = await compileProgram('test/stores/instance.ts');
      const children = names.map((name) =>
        spawn(process.execPath, [program, location, name], {
          stdio: ['ignore', 'inherit', 'inherit', 'ipc'],
        }),
      );
      onTestFinished(() => children.forEach((child) => child.kill('SIGKILL')));
      const exits = Promise.all(children.map((child) => once(child, 'exit')));
      await Promise.all(children.map((child) => once(child, 'message')));
      for (const child of children) child.send('start');
      expect(await exits).toEqual(Array(3).fill([null, 'SIGKILL']));

      const { users, revocationStore } = await sqlStores(await openForTest(location));
      expect((await users.listUsers()).map((user) => user.username).sort()).toEqual(names.toSorted());
      expect(await revocationStore.find(names)).toEqual([1, 1, 1]);
    });

    test('a schema newer than the code is refused', async () => {
      const newer = await openForTest(await create());
      await sqlStores(newer);
      await sql`insert into portcullis_migrations values (99)`.execute(newer);
      await expect(sqlStores(newer)).rejects.toThrow(/version 99.*Upgrade/);
    });

    test('each feature migrates on its own, and leaves the version of the others alone', async () => {
      const fresh = await openForTest(await create());
      const table = (name) => (ddl) =>
        ddl.createTable(name, [`id ${ddl.key} primary key`, `owner ${ddl.key}`], { owner: 'owner' });
      const migrate = (feature, ...names) =>
        openTables('test', fresh, { feature, migrations: names.map(table) });
      await Promise.all([migrate('a', 'a1'), migrate('b', 'b1')]);
      await sql`insert into a1 (id) values ('x'), ('X'), ('x ')`.execute(fresh);
      await migrate('a', 'a1', 'a2');
      await sqlStores(fresh);
      const count = async (name) => (await sql`select * from ${sql.table(name)}`.execute(fresh)).rows.length;
      expect(await Promise.all(['a1', 'a2', 'b1', 'portcullis_migrations'].map(count))).toEqual([3, 0, 0, 1]);
      await expect(migrate('a', 'a1')).rejects.toThrow(/version 2.*Upgrade/);
      await migrate('b', 'b1');
    });

    test.runIf(rollsBackTables)('a failed migration leaves nothing behind', async () => {
      const blocked = await openForTest(await create());
      await sql`create table portcullis_revocations (id integer)`.execute(blocked);
      await expect(sqlStores(blocked)).rejects.toThrow(/already exists/);
      await sql`drop table portcullis_revocations`.execute(blocked);
      expect(await (await sqlStores(blocked)).users.listUsers()).toEqual([]);
    });
  });

  accountScenarios(async () => open(await create()));
}
