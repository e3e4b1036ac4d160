import fc from 'fast-check';
import { CompiledQuery, Kysely, MysqlDialect, sql } from 'kysely';
import { createPool } from 'mysql2';
import { queryRule } from 'portcullis-security/query';
import { openPostgres, openSqlite } from 'portcullis-security/sql';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { assertProperty } from '../support/property.js';
import { hasService, startMariaDb, startPostgres } from '../support/servers.js';
import { cases, FIELDS, FINITE_ROWS, ROWS } from './generate.js';
import { expectNoExtraRows, expectSameRows, filterOf, idsKept, idsOf, unlessRefused } from './support.js';
import { checkDrizzle } from './drizzle.js';

// In each, `tag` ignores case, as a rule never does.
const SQLITE = {
  dialect: 'sqlite',
  available: true,
  open: async () => ({ db: await openSqlite(':memory:') }),
  schema: [
    `create table docs (id integer primary key, owner_id integer, size integer, score real, title text,
       tag text collate nocase, shared integer, due text, key text, ref text)`,
  ],
  store: (value) =>
    value instanceof Date ? value.toISOString() : typeof value === 'boolean' ? +value : value,
  // SQLite lets any column hold any type.
  oddities: [
    { type: 'integer', column: 'integer', stored: ["''", "'abc'", '7', '9'], read: ['', 'abc', 7, 9] },
    { type: 'integer', column: 'text', stored: ["'7'", "'07'", "'7.0'"], read: ['7', '07', '7.0'] },
    { type: 'string', column: 'string', stored: ["'7'", "'ada'"], read: [7, 'ada'] },
    { type: 'string', column: 'text collate rtrim', stored: ["'ada '", "'ada'"], read: ['ada ', 'ada'] },
  ],
};

const POSTGRES = {
  dialect: 'postgres',
  available: hasService('postgres'),
  async open() {
    const server = await startPostgres();
    return { server, db: await openPostgres(server.url, { timeout: '20s' }) };
  },
  schema: [
    "create collation caseless (provider = icu, locale = 'und-u-ks-level1', deterministic = false)",
    "create type mood as enum ('ada', 'other')",
    `create table docs (id integer primary key, owner_id integer, size bigint, score float8, title varchar(9),
       tag text collate caseless, shared boolean, due timestamptz, key uuid, ref text)`,
  ],
  store: (value) => value,
  oddities: [
    { type: 'integer', column: 'smallint', stored: ['7', '9'] },
    { type: 'number', column: 'real', stored: ['0.1', '7', "'NaN'", "'Infinity'"] },
    { type: 'string', column: 'mood', stored: ["'ada'", "'other'"] },
    { type: 'string', column: 'char(4)', stored: ["'ada'", "'adam'"], read: ['ada ', 'adam'] },
    { type: 'string', column: 'uuid', stored: ['gen_random_uuid()'] },
    {
      type: 'date',
      column: 'timestamptz',
      stored: ["'1970-01-01 00:00:00.0009Z'", "'1969-12-31 23:59:59.9999Z'", "'infinity'", "'-infinity'"],
    },
  ],
};

const MYSQL = {
  dialect: 'mysql',
  available: hasService('mariadb'),
  async open() {
    const server = await startMariaDb();
    const pool = createPool({ uri: server.url, supportBigNumbers: true, timezone: '+05:00' });
    return { server, db: new Kysely({ dialect: new MysqlDialect({ pool }) }) };
  },
  rows: FINITE_ROWS,
  schema: [
    `create table docs (id integer primary key, owner_id integer, size bigint, score double, title varchar(9)
       collate utf8mb4_bin, tag varchar(9), shared boolean, due datetime(3), \`key\` char(36), ref char(24))`,
  ],
  store: (value) => value,
  oddities: [
    { type: 'string', column: 'varchar(9)', stored: ["'ada'", "'ADA'", "'adá'", "'ada '"] },
    { type: 'string', column: 'varchar(9) character set latin1', stored: ["'ada'", "'adá'"] },
    { type: 'string', column: "enum('ada', '7', 'other')", stored: ["'ada'", "'7'", "'other'"] },
    { type: 'number', column: 'float', stored: ['0.1', '7'] },
    {
      type: 'date',
      column: 'datetime(6)',
      stored: ["'1970-01-01 05:00:00.0009'", "'1970-01-01 04:59:59.9999'"],
    },
  ],
};

for (const { dialect, available, open, rows: docs = ROWS, schema, store, oddities } of [
  SQLITE,
  POSTGRES,
  MYSQL,
]) {
  describe.skipIf(!available)(dialect, () => {
    let db, server;
    beforeAll(async () => {
      ({ db, server } = await open());
      for (const statement of schema) await sql.raw(statement).execute(db);
      const stored = docs.map(({ ownerId, ...row }) =>
        Object.fromEntries(
          Object.entries({ ...row, owner_id: ownerId }).map(([key, value]) => [key, store(value)]),
        ),
      );
      await db.insertInto('docs').values(stored).execute();
    });
    afterAll(async () => {
      await db?.destroy();
      await server?.close();
    });

    const select = async (table, filter) =>
      idsOf(await db.selectFrom(table).select('id').where(filter.toKysely(db)).orderBy('id').execute());

    test('a query finds exactly the rows that @PostFilter keeps', async () => {
      let selective = 0;
      const property = fc.asyncProperty(cases, async ({ source, call }) => {
        const kept = await idsKept(source, docs, call);
        const filter = await filterOf(queryRule(source, { fields: FIELDS }), call);
        const { text, values } = unlessRefused(/^MySQL has/, () =>
          filter.toSql(dialect, { firstParameter: 2 }),
        );
        expect(await select('docs', filter)).toEqual(kept);

        const own = dialect === 'postgres' ? '$1' : '?';
        const query = `select id from docs where id >= ${own} and ${text} order by id`;
        const { rows } = await db.executeQuery(CompiledQuery.raw(query, [20, ...values]));
        expect(idsOf(rows)).toEqual(kept.filter((id) => id >= 20));
        if (kept.length > 0 && kept.length < docs.length) selective++;
      });
      await assertProperty(property, 1000);
      expect(selective).toBeGreaterThan(400);
    });

    test.each(oddities)('$type in a column of $column', async ({ type, column, stored, read }) => {
      await sql.raw('drop table if exists odd').execute(db);
      await sql.raw(`create table odd (id integer, x ${column})`).execute(db);
      await sql.raw(`insert into odd values ${stored.map((x, id) => `(${id}, ${x})`)}`).execute(db);
      const rows = await db.selectFrom('odd').selectAll().execute();
      if (read) expect(rows.map((row) => row.x)).toEqual(read);

      const values = { string: ['7', '07', 7, 'ada', 'adá', 'a'], date: [new Date(0), new Date(-1)] }[
        type
      ] ?? [7, 0.1, 70_000];
      await expectSameRows({ type, values, rows }, (filter) => select('odd', filter));
    });

    test.runIf(dialect === 'mysql')(
      'MySQL does not read text as 0, or an unsigned value as a smaller one',
      async () => {
        await sql`create table loose (id integer, x bigint unsigned, words varchar(9))`.execute(db);
        await sql`insert into loose values (1, 7, 'abc'), (2, 9223372036854775809, '07'), (3, null, null)`.execute(
          db,
        );
        const rows = await db.selectFrom('loose').selectAll().execute();
        const find = (filter) => select('loose', filter);
        await expectNoExtraRows({ type: 'integer', column: 'words', values: [0, 7], rows }, find);
        const exact = rows.map((row) => ({ ...row, x: row.x && BigInt(row.x) }));
        await expectNoExtraRows(
          { type: 'integer', values: [7, 2n ** 63n + 1n, 2n ** 64n], rows: exact },
          find,
        );
      },
    );

    test('Drizzle finds exactly the rows that @PostFilter keeps', () => checkDrizzle(dialect, server?.url));

    test('a misspelt column is an error, and not text that differs from every value', async () => {
      const filter = await filterOf(queryRule('filterObject.typo != 7', { fields: { typo: 'integer' } }));
      await expect(select('docs', filter)).rejects.toThrow(/typo/);
    });

    test('names are quoted, and may be qualified', async () => {
      const name = 'a"b`c ?';
      await sql`create table ${sql.id('order')} (id integer, ${sql.id(name)} integer)`.execute(db);
      await sql`insert into ${sql.id('order')} values (1, 7), (2, 8)`.execute(db);
      const fields = { x: { type: 'integer', column: `order.${name}` } };
      expect(await select('order', await filterOf(queryRule('filterObject.x == 7', { fields })))).toEqual([
        1,
      ]);
    });

    test('the largest conditions run', async () => {
      const titles = ['ada', ...Array.from({ length: 9999 }, (_, index) => `title ${index}`)];
      const [source, call] = ['#titles.contains(filterObject.title)', { variables: { titles } }];
      const filter = await filterOf(queryRule(source, { fields: FIELDS }), call);
      expect(await select('docs', filter)).toEqual(await idsKept(source, docs, call));
    });

    test('equality uses an index', async () => {
      await db.transaction().execute(async (trx) => {
        if (dialect === 'postgres') await sql`set local enable_seqscan = off`.execute(trx);
        for (const [name, value] of [
          ['ownerId', 7],
          ['title', 'ada'],
          ['key', docs.find((row) => row.key).key],
        ]) {
          await trx.schema
            .createIndex(`by_${name}`)
            .on('docs')
            .column(FIELDS[name].column ?? name)
            .execute();
          const rule = queryRule(`filterObject.${name} == #value`, { fields: FIELDS });
          const where = (await filterOf(rule, { variables: { value } })).toKysely(trx);
          const explain = sql.raw(dialect === 'sqlite' ? 'explain query plan' : 'explain');
          const { rows } = await sql`${explain} select * from docs where ${where}`.execute(trx);
          expect(JSON.stringify(rows)).toMatch(/Index Cond|SEARCH docs USING INDEX|"possible_keys":"by_/);
        }
      });
    });
  });
}

test('on SQLite, stored text with a NUL is found only where every driver would keep the row', async () => {
  const db = await openSqlite(':memory:');
  onTestFinished(() => db.destroy());
  await sql`create table notes (id integer, x text)`.execute(db);
  await sql`insert into notes values (1, ${'a\0b'}), (2, 'ba'), (3, 'ab')`.execute(db);

  for (const rest of ["== 'a'", ".contains('b')", ".endsWith('a')", ".endsWith('b')"]) {
    for (const source of [`filterObject.x ${rest}`, `not (filterObject.x ${rest})`]) {
      const filter = await filterOf(queryRule(source, { fields: { x: 'string' } }));
      const found = await db.selectFrom('notes').select('id').where(filter.toKysely(db)).execute();
      // Some drivers stop at the NUL, and others read on.
      for (const read of ['a', 'a\0b']) {
        const kept = await idsKept(
          source,
          [read, 'ba', 'ab'].map((x, index) => ({ id: index + 1, x })),
        );
        const ids = found.map(({ id }) => id);
        expect(ids, source).toEqual(kept.filter((id) => id !== 1 || ids.includes(1)));
      }
    }
  }
});
