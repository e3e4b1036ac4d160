import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import fc from 'fast-check';
import { queryRule, raiseSqliteBindLimit } from 'portcullis-security/query';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { assertProperty } from '../support/property.js';
import { hasService, startMariaDb, startPostgres } from '../support/servers.js';
import { cases, FIELDS, FINITE_ROWS } from './generate.js';
import { prismaClient } from './prisma-client.js';
import { expectNoExtraRows, expectSameRows, filterOf, idsKept, idsOf, unlessRefused } from './support.js';

const warnings = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
const warned = () => warnings.mock.calls.map(([, { code }]) => code);

const directory = mkdtempSync(join(tmpdir(), 'portcullis-prisma-'));
afterAll(() => rmSync(directory, { recursive: true }));

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const dates = (...texts) => texts.map((text) => new Date(text));
const AROUND_A_DAY = dates(
  '2026-01-01T00:00Z',
  '2026-01-01T12:00Z',
  '2026-01-01T23:59:59.999Z',
  '1969-12-31T12:00Z',
);
const FAR = dates(
  '2026-01-01T12:00Z',
  '+010000-01-01T00:00Z',
  '+275760-09-13T00:00Z',
  '-000001-01-01T00:00Z',
);
const DAY = { type: 'date', prisma: 'DateTime? @db.Date', sql: 'date', values: AROUND_A_DAY };
DAY.stored = ["'2025-12-31'", "'2026-01-01'", "'2026-01-02'", "'1969-12-31'"];
const CASELESS = { type: 'string', prisma: 'String?', stored: ["'ada'", "'ADA'"], values: ['ada', 'ADA'] };

// Each column is one that Prisma compares differently from a rule. `narrow` ones may miss rows.
const SETUPS = [
  {
    dialect: 'sqlite',
    types: { score: 'real', text: 'text', due: 'datetime' },
    columns: {
      far: {
        type: 'date',
        prisma: 'DateTime?',
        sql: 'datetime',
        values: FAR,
        narrow: true,
        stored: FAR.map((date) => `'${date.toISOString().replace('Z', '+00:00')}'`),
      },
      near: {
        type: 'date',
        prisma: 'DateTime?',
        sql: 'datetime',
        values: FAR,
        stored: ["'2026-01-01T12:00:00.000+00:00'"],
      },
      caseless: { ...CASELESS, sql: 'text collate nocase', narrow: true, needsModel: true },
    },
  },
  {
    dialect: 'postgres',
    service: 'postgres',
    start: startPostgres,
    types: { score: 'float8', text: 'text', due: 'timestamp(3)' },
    columns: {
      day: DAY,
      guid: {
        type: 'string',
        prisma: 'String? @db.Uuid',
        sql: 'uuid',
        stored: [`'${UUID}'`, 'gen_random_uuid()'],
        values: [UUID, UUID.toUpperCase(), UUID.replaceAll('-', ''), `{${UUID}}`],
      },
      single: {
        type: 'number',
        prisma: 'Float? @db.Real',
        sql: 'real',
        stored: ['0.1', '7', '16777216'],
        values: [0.1, 0.100000001, 0.099999999, Math.fround(0.1), 7, 16777217],
      },
      micro: {
        type: 'date',
        prisma: 'DateTime? @db.Timestamp(6)',
        sql: 'timestamp(6)',
        stored: ["'2026-01-01 12:00:00.0004'"],
        values: [...AROUND_A_DAY, ...FAR],
        narrow: true,
      },
    },
    refused: ['String? @db.Citext', 'String? @db.Char(5)', 'String? @db.Inet', 'DateTime? @db.Time'],
  },
  {
    dialect: 'mysql',
    service: 'mariadb',
    start: startMariaDb,
    types: { score: 'double', text: 'varchar(40) collate utf8mb4_nopad_bin', due: 'datetime(3)' },
    columns: {
      day: DAY,
      caseless: { ...CASELESS, sql: 'varchar(9)', narrow: true },
      padded: {
        ...CASELESS,
        sql: 'varchar(9) collate utf8mb4_bin',
        stored: ["'ada'", "'ada '"],
        narrow: true,
      },
    },
    refused: ['Float? @db.Float', 'DateTime? @db.Time'],
  },
];

const DOC = `model docs {
  id Int @id\n owner_id Int?\n size BigInt?\n score Float?\n title String?\n tag String?
  shared Boolean?\n due DateTime?\n key String?\n ref String?
}`;

for (const { dialect, service, start, types, columns, refused = [] } of SETUPS) {
  describe.skipIf(service && !hasService(service))(dialect, () => {
    const options = dialect === 'mysql' ? { binaryCollation: true } : {};
    const find = async (model, where) =>
      idsOf(await model.findMany({ where, select: { id: true }, orderBy: { id: 'asc' } }));
    const models = [
      DOC,
      ...Object.entries(columns).map(([name, { prisma }]) => `model ${name} {\n id Int @id\n x ${prisma}\n}`),
      ...refused.map((type, index) => `model loose${index} {\n id Int @id // @db.Xml\n x ${type}\n}`),
    ].join('\n');
    let prisma, server;

    async function open(wrap) {
      const client = prismaClient(
        dialect,
        server?.url ?? `file:${join(directory, `${wrap?.name}.db`)}`,
        models,
        wrap,
      );
      const { score, text, due } = types;
      await client.$executeRawUnsafe(
        `create table docs (id integer primary key, owner_id integer, size bigint, score ${score}, title ${text},
           tag ${text}, shared boolean, due ${due}, ${dialect === 'mysql' ? '`key`' : 'key'} ${text}, ref ${text})`,
      );
      await client.docs.createMany({
        data: FINITE_ROWS.map(({ ownerId, ...row }) => ({ ...row, owner_id: ownerId })),
      });
      return client;
    }

    beforeAll(async () => {
      server = await start?.();
      prisma = await open();
    });
    afterAll(async () => {
      await prisma?.$disconnect();
      await server?.close();
    });

    test('a query finds exactly the rows that @PostFilter keeps, with or without the model', async () => {
      let selective = 0;
      const property = fc.asyncProperty(cases, fc.boolean(), async ({ source, call }, withModel) => {
        const filter = await filterOf(queryRule(source, { fields: FIELDS }), call);
        const where = unlessRefused(/infinite|ignores case on SQLite|ends in a space/, () =>
          filter.toPrisma(dialect, withModel ? { ...options, model: prisma.docs } : options),
        );
        const found = await find(prisma.docs, { AND: [where, { id: { gte: 0 } }] }).catch((error) => {
          // Prisma rejects a value that the field cannot store.
          fc.pre(!/out of range|Unable to fit|Expected Int/i.test(error.message));
          throw error;
        });
        expect(found).toEqual(await idsKept(source, FINITE_ROWS, call));
        if (found.length > 0 && found.length < FINITE_ROWS.length) selective++;
      });
      await assertProperty(property, 300);
      expect(selective).toBeGreaterThan(100);
    });

    test.each(Object.entries(columns))('the column %s adds no row', async (name, column) => {
      const { type, values, stored, narrow, needsModel } = column;
      await prisma.$executeRawUnsafe(`create table ${name} (id integer primary key, x ${column.sql})`);
      await prisma.$executeRawUnsafe(
        `insert into ${name} values ${[...stored, 'null'].map((x, id) => `(${id}, ${x})`)}`,
      );
      const model = prisma[name];
      const rows = await model.findMany({ orderBy: { id: 'asc' } });
      const sources = type === 'string' ? ['filterObject.x == #v', 'filterObject.x != #v'] : undefined;
      for (const given of needsModel ? [{ model }] : [{ model }, {}]) {
        await (narrow ? expectNoExtraRows : expectSameRows)({ type, values, rows, sources }, (filter) =>
          find(model, filter.toPrisma(dialect, { ...options, ...given })),
        );
      }
    });

    test('the model shows what no filter could make exact', async () => {
      const check = async (fields, model) =>
        (await filterOf(queryRule('permitAll', { fields }))).toPrisma(dialect, { model });
      for (const [index, type] of refused.entries()) {
        const x = { S: 'string', D: 'date', F: 'number' }[type[0]];
        await expect(check({ x }, prisma[`loose${index}`])).rejects.toThrow(/@db\.\w+/.exec(type)[0]);
        expect(await check({ id: 'integer' }, prisma[`loose${index}`])).toEqual({});
      }
      await expect(check({ titel: 'string' }, prisma.docs)).rejects.toThrow("Did you mean 'title'?");
      await expect(check({ score: 'integer' }, prisma.docs)).rejects.toThrow('it is Float in the model');
      await expect(check({ id: 'integer' }, prisma)).rejects.toThrow('needs a model of a Prisma client');
      expect(await check({ id: 'integer' }, prisma.$extends({}).docs)).toEqual({});
    });

    async function checkList(client, ids) {
      for (const source of ['#ids.contains(filterObject.id)', 'not #ids.contains(filterObject.id)']) {
        const call = { variables: { ids } };
        const where = (await filterOf(queryRule(source, { fields: FIELDS }), call)).toPrisma(dialect);
        const kept = await idsKept(source, FINITE_ROWS, call);
        expect(await client.docs.count({ where })).toBe(kept.length);
        const page = await client.docs.findMany({
          where,
          select: { id: true },
          orderBy: { id: 'asc' },
          skip: 2,
          take: 3,
        });
        expect(idsOf(page)).toEqual(kept.slice(2, 5));
      }
    }
    const everyOther = Array.from({ length: 10_000 }, (_, index) => index * 2);

    test('10,000 ids that are mostly consecutive can be counted and paged', () =>
      checkList(prisma, [3, 5, ...Array.from({ length: 9998 }, (_, index) => index + 100)]));

    test.skipIf(dialect === 'sqlite')('so can any 10,000 ids', () => checkList(prisma, everyOther));

    test.runIf(dialect === 'sqlite')(
      'any 10,000 ids need raiseSqliteBindLimit(), and a warning says so',
      async () => {
        await expect(checkList(prisma, everyOther)).rejects.toMatchObject({ code: 'P2029' });
        expect(warned()).toContain('PORTCULLIS_QUERY_BIND_LIMIT');
        const raised = await open(raiseSqliteBindLimit);
        onTestFinished(() => raised.$disconnect());
        await checkList(raised, everyOther);
      },
    );
  });
}

test('text without the model causes a warning, and on MySQL an error', async () => {
  const filter = await filterOf(queryRule("filterObject.title == 'ada'", { fields: FIELDS }));
  expect(filter.toPrisma('postgres')).toEqual({ AND: [{ title: { in: ['ada'] } }] });
  expect(warned()).toContain('PORTCULLIS_QUERY_WITHOUT_MODEL');
  expect(() => filter.toPrisma('mysql')).toThrow('binaryCollation: true');
});
