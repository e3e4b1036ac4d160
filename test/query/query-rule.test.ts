import { execFileSync } from 'node:child_process';
import { CamelCasePlugin, DummyDriver, Kysely, MssqlAdapter, MssqlQueryCompiler, sql } from 'kysely';
import { AuthenticationError, ConfigurationError } from 'portcullis-security';
import { queryRule } from 'portcullis-security/query';
import { openSqlite } from 'portcullis-security/sql';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { filterOf, user } from './support.js';

const fields = {
  ownerId: { type: 'integer', column: 'owner_id' },
  title: 'string',
  shared: 'boolean',
  score: 'number',
  ref: 'objectId',
  'team.id': { type: 'integer', column: 'team_id' },
};
const filter = (source, call) => filterOf(queryRule(source, { fields }), call);
const text = async (source, call) => (await filter(source, call)).toSql('sqlite').text;
const OWNER_OR_ADMIN = "filterObject.ownerId == principal.id or hasRole('ADMIN')";

describe('what is left of a rule', () => {
  test('a user gets one comparison', async () => {
    const own = await filter(OWNER_OR_ADMIN);
    expect(own.condition).toMatchObject({ type: 'in', field: { column: 'owner_id' }, values: [7] });
    expect(own.toSql('sqlite')).toEqual({ text: '`owner_id` = ?', values: [7n] });
    expect(own.toSql('postgres')).toEqual({ text: '"owner_id" = $1::bigint', values: [7] });
    expect(own.toPrisma('postgres')).toEqual({ AND: [{ owner_id: { in: [7] } }] });
    const owned = { $and: [{ owner_id: { $gte: 7, $lte: 7 } }, { owner_id: { $not: { $type: 'array' } } }] };
    expect(own.toMongo()).toEqual({ $and: [{ $or: [owned, { _id: { $in: [] } }] }] });
  });

  test('an admin gets no condition, through the hierarchy too', async () => {
    const call = { caller: user({ id: 1 }, 'ROLE_ROOT'), environment: { roleHierarchy: 'ROOT > ADMIN' } };
    const all = await filter(OWNER_OR_ADMIN, call);
    expect(all.condition).toEqual({ type: 'all' });
    expect(all.toSql('postgres')).toEqual({ text: '1 = 1', values: [] });
    expect([all.toPrisma('sqlite'), all.toMongo()]).toEqual([{}, {}]);
  });

  test('a principal without an id gets nothing, even as an admin', async () => {
    const none = await filter(OWNER_OR_ADMIN, { caller: user({}, 'ROLE_ADMIN') });
    expect(none.condition).toEqual({ type: 'none' });
    expect(none.toSql('postgres').text).toBe('1 = 0');
    expect(none.toPrisma('postgres')).toEqual({ AND: [{ owner_id: { in: [] } }] });
    expect(none.toMongo()).toEqual({ $and: [{ _id: { $in: [] } }] });
  });

  test('no rows, for Prisma, where the only field is a boolean', async () => {
    const none = await filterOf(queryRule('denyAll', { fields: { shared: 'boolean' } }));
    expect(none.toPrisma('sqlite')).toEqual({
      AND: [{ AND: [{ shared: { equals: true } }, { shared: { equals: false } }] }],
    });
  });

  test('a field is nullable unless it says otherwise', async () => {
    expect(await text('filterObject.ownerId != 7')).toBe('(`owner_id` <> ? or `owner_id` is null)');
    const rule = queryRule('filterObject.a != 7', { fields: { a: { type: 'integer', nullable: false } } });
    expect((await filterOf(rule)).toSql('sqlite').text).toBe('`a` <> ?');
  });

  test('a nested property maps to one column', async () => {
    expect(await text('filterObject.team?.id == 7')).toBe('`team_id` = ?');
  });

  test.each([{ $ne: null }, { not: null }, [7], '07', new Date(7)])('%j equals no id', async (id) => {
    expect(await text('filterObject.ownerId == #id', { variables: { id } })).toBe('1 = 0');
  });
});

describe('the caller and the call', () => {
  test('without a security context even permitAll denies', async () => {
    await expect(queryRule('permitAll', { fields }).filter()).rejects.toThrow(AuthenticationError);
  });

  test('a variable that was not given is an error', async () => {
    await expect(filter('filterObject.ownerId != #id')).rejects.toThrow(/Call filter\(\{ id \}\)/);
  });

  test('a bean is called once, and not at all where no row needs it', async () => {
    const idsOf = vi.fn(async () => [1, '2']);
    const source = "hasRole('ADMIN') or @teams.idsOf(principal).contains(filterObject.ownerId)";
    const environment = { beans: { teams: { idsOf } } };
    expect(await text(source, { environment, caller: user({}, 'ROLE_ADMIN') })).toBe('1 = 1');
    expect(idsOf).not.toHaveBeenCalled();
    expect(await text(source, { environment })).toBe('`owner_id` in (?, ?)');
    expect(idsOf).toHaveBeenCalledOnce();
  });

  test('a bean that throws gives 500', async () => {
    const environment = { beans: { teams: { open: () => Promise.reject(new Error('down')) } } };
    await expect(filter('filterObject.shared or @teams.open()', { environment })).rejects.toMatchObject({
      status: 500,
    });
  });

  test('a function of your own sees the caller, and cannot look for the row', async () => {
    const functions = {
      myId: ({ authentication }) => authentication.principal.id,
      isOpen: ({ filterObject }) => !filterObject?.locked,
    };
    const own = await filterOf(queryRule('filterObject.ownerId == myId()', { fields, functions }));
    expect(own.condition.values).toEqual([7]);
    await expect(filterOf(queryRule('isOpen()', { fields, functions }))).rejects.toThrow(
      'isOpen() reads filterObject',
    );
  });

  test.each([
    ['#v.contains(filterObject.title)', 'a string', /needs a list or a set/],
    ['#v.contains(filterObject.title)', { contains: () => true }, /needs a list or a set/],
    ['filterObject.title != #v', 'ada\0x', /NUL/],
    ['filterObject.title.startsWith(#v)', '\ud83d', /lone surrogate/],
    ['#v.contains(filterObject.ownerId)', Array.from({ length: 10_001 }, (_, id) => id), /10000 values/],
    [Array(40).fill('filterObject.score < #v').join(' or '), 1, /500 tests/],
  ])('a value that no query can take gives 500 (%#)', async (source, v, reason) => {
    const error = await filter(source, { variables: { v } }).catch((thrown) => thrown);
    expect(error).toMatchObject({ status: 500, code: 'ERR_UNTRANSLATABLE' });
    expect(error.cause.message).toMatch(reason);
  });
});

describe('at declaration', () => {
  test.each([
    ['filterObject.ownerID == 7', /not in fields. Did you mean 'ownerId'\?\n.*\n {2}\^/],
    ['permitAll or @acl.allows(filterObject)', /cannot become a query/],
    ['@acl.contains(filterObject.ownerId)', /cannot become a query/],
    ['@acl.allows(#root)', /cannot become a query/],
    ["hasPermission(filterObject, 'read')", /cannot become a query/],
    ['filterObject == 7', /cannot become a query/],
    ["filterObject['ownerId'] == 7", /cannot become a query/],
    ['filterObject.ownerId + 1 == 7', /cannot become a query/],
    ["filterObject.title matches 'a.*'", /cannot become a query/],
    ["filterObject.title.toLowerCase() == 'a'", /cannot become a query/],
    ["'ada'.contains(filterObject.title)", /cannot become a query/],
    ['filterObject.ownerId == filterObject.score', /the same for every row/],
    ['7 between {filterObject.ownerId, 9}', /no field after 'between'/],
    ["filterObject.title < 'm'", /needs integer or number or date/],
    ["filterObject.ownerId.startsWith('7')", /needs string/],
    ['filterObject.title', /needs boolean/],
    ['filterObject.team.id != 7', /Write filterObject.team\?.id/],
    ['this.ownerId == 7', /exists only in method guards/],
    [() => true, /A predicate cannot become a query/],
  ])('%s is refused', (source, message) => {
    expect(() => queryRule(source, { fields })).toThrow(ConfigurationError);
    expect(() => queryRule(source, { fields })).toThrow(message);
  });

  test.each([
    [{}, /needs fields/],
    [{ fields: {} }, /needs fields/],
    [{ fields, columns: {} }, /no option 'columns'/],
    [{ fields: { a: 'strng' } }, /Did you mean 'string'/],
    [{ fields: { a: { type: 'string', colum: 'b' } } }, /Did you mean 'column'/],
    [{ fields: { a: { type: 'string', column: '$where' } } }, /needs a column/],
    [{ fields: { a: { type: 'string', column: 'a..b' } } }, /needs a column/],
    [{ fields: { a: { type: 'string', nullable: 'false' } } }, /true or false/],
    [{ fields, functions: { mine: 7 } }, /must be a function/],
  ])('the options %j are refused', (options, message) => {
    expect(() => queryRule('permitAll', options)).toThrow(message);
  });
});

describe('adapters', () => {
  test('Kysely pages and counts beside other conditions and plugins', async () => {
    const db = (await openSqlite(':memory:')).withPlugin(new CamelCasePlugin());
    onTestFinished(() => db.destroy());
    await sql`create table docs (id integer, owner_id integer, shared integer)`.execute(db);
    await sql`insert into docs values (1, 7, 0), (2, 8, 1), (3, 8, 0), (4, 7, 0), (5, 8, 1)`.execute(db);
    const where = (await filter('filterObject.ownerId == principal.id or filterObject.shared')).toKysely(db);
    const visible = db.selectFrom('docs').where('id', '>', 2).where(where);
    expect(await visible.select('id').orderBy('id').limit(1).offset(1).execute()).toEqual([{ id: 5 }]);
    expect(await visible.select(db.fn.countAll().as('n')).execute()).toEqual([{ n: 2 }]);
  });

  test('each refuses what it cannot say exactly', async () => {
    const mssql = new Kysely({
      dialect: {
        createAdapter: () => new MssqlAdapter(),
        createDriver: () => new DummyDriver(),
        createQueryCompiler: () => new MssqlQueryCompiler(),
      },
    });
    const prefixed = await filter("filterObject.title.startsWith('a')");
    expect(() => prefixed.toKysely(mssql)).toThrow(/PostgreSQL, SQLite and MySQL only/);
    expect(() => prefixed.toSql('mssql')).toThrow(/'postgres' or 'sqlite'/);
    expect(() => prefixed.toSql('postgres', { firstParameter: 0 })).toThrow(/whole number/);
    expect(() => prefixed.toPrisma()).toThrow(/'postgres' or 'sqlite'/);
    expect(() => prefixed.toPrisma('sqlite')).toThrow(/ignores case/);

    const unbounded = await filter('filterObject.score < #v', { variables: { v: Infinity } });
    expect(() => unbounded.toPrisma('postgres')).toThrow(/could not be turned/);
    const joined = queryRule('filterObject.a', { fields: { a: { type: 'boolean', column: 'docs.a' } } });
    await expect(filterOf(joined).then((one) => one.toPrisma('postgres'))).rejects.toThrow(/model itself/);
    const byRef = await filter('filterObject.ref != #v', { variables: { v: 'a'.repeat(24) } });
    expect(() => byRef.toMongo()).toThrow(/needs \{ objectId/);
  });

  test('importing the module loads no Kysely', () => {
    const hook = `export function resolve(name, context, next) {
      if (name === 'kysely') throw new Error('loaded kysely');
      return next(name, context);
    }`;
    const load = (path) => {
      const script = `import { register } from 'node:module';
        register(${JSON.stringify(`data:text/javascript,${encodeURIComponent(hook)}`)});
        console.log(await import('${path}').then(() => 'fine', (error) => error.message));`;
      const args = ['--import', 'tsx', '--input-type=module', '-e', script];
      return execFileSync(process.execPath, args, { encoding: 'utf8' }).trim();
    };
    expect(load('./src/query/index.ts')).toBe('fine');
    expect(load('./src/stores/sql/index.ts')).toBe('loaded kysely');
  });
});
