import { and, gte, sql } from 'drizzle-orm';
import * as my from 'drizzle-orm/mysql-core';
import * as pg from 'drizzle-orm/pg-core';
import * as lite from 'drizzle-orm/sqlite-core';
import fc from 'fast-check';
import { queryRule } from 'portcullis-security/query';
import { expect, onTestFinished } from 'vitest';
import { assertProperty } from '../support/property.js';
import { cases, FIELDS, FINITE_ROWS } from './generate.js';
import { expectSameRows, filterOf, idsKept, idsOf, unlessRefused } from './support.js';

// `day` is a date that is stored less precisely than `due`.
const SETUPS = {
  postgres: {
    driver: () => import('drizzle-orm/node-postgres'),
    table: pg.pgTable('drizzled', {
      ...{ id: pg.integer(), ownerId: pg.integer('owner_id'), size: pg.bigint({ mode: 'bigint' }) },
      ...{ score: pg.doublePrecision(), title: pg.text(), tag: pg.text(), shared: pg.boolean() },
      ...{ due: pg.timestamp(), day: pg.date({ mode: 'date' }), key: pg.uuid(), ref: pg.text() },
    }),
  },
  sqlite: {
    driver: () => import('drizzle-orm/libsql'),
    table: lite.sqliteTable('drizzled', {
      ...{ id: lite.integer(), ownerId: lite.integer('owner_id'), size: lite.integer(), score: lite.real() },
      ...{
        title: lite.text(),
        tag: lite.text(),
        shared: lite.integer({ mode: 'boolean' }),
        key: lite.text(),
      },
      ...{
        due: lite.integer({ mode: 'timestamp_ms' }),
        day: lite.integer({ mode: 'timestamp' }),
        ref: lite.text(),
      },
    }),
  },
  mysql: {
    driver: () => import('drizzle-orm/mysql2'),
    table: my.mysqlTable('drizzled', {
      ...{
        id: my.int(),
        ownerId: my.int('owner_id'),
        size: my.bigint({ mode: 'bigint' }),
        score: my.double(),
      },
      ...{ title: my.text(), tag: my.text(), shared: my.boolean(), key: my.text(), ref: my.text() },
      ...{ due: my.datetime({ fsp: 3 }), day: my.datetime() },
    }),
  },
};

export async function checkDrizzle(dialect, url = ':memory:') {
  const { driver, table } = SETUPS[dialect];
  const db = (await driver()).drizzle(url, { schema: { table }, mode: 'default' });
  onTestFinished(() => (dialect === 'sqlite' ? db.$client.close() : db.$client.end()));
  const columns = Object.values(table).filter((column) => column.columnType);
  const definitions = columns.map(
    (column) => sql`${sql.identifier(column.name)} ${sql.raw(column.getSQLType())}`,
  );
  await db[dialect === 'sqlite' ? 'run' : 'execute'](
    sql`create table drizzled (${sql.join(definitions, sql`, `)})`,
  );
  await db.insert(table).values(FINITE_ROWS.map((row) => ({ ...row, day: row.due })));
  const select = async (where) =>
    idsOf(await db.select({ id: table.id }).from(table).where(where).orderBy(table.id));

  const property = fc.asyncProperty(cases, async ({ source, call }) => {
    const kept = await idsKept(source, FINITE_ROWS, call);
    const filter = await filterOf(queryRule(source, { fields: FIELDS }), call);
    // The libsql client rejects an infinite parameter.
    fc.pre(
      dialect !== 'sqlite' ||
        !filter.toSql(dialect).values.some((value) => value === Infinity || value === -Infinity),
    );
    const where = unlessRefused(/^MySQL has no infinite/, () => filter.toDrizzle(table, sql));
    expect(await select(and(gte(table.id, 20), where))).toEqual(kept.filter((id) => id >= 20));
  });
  await assertProperty(property, 200);

  // A relational query gives the table an alias.
  const days = { columns: { id: true, day: true }, orderBy: table.id };
  const rows = await db.query.table.findMany(days);
  const values = [new Date(0), new Date(1), FINITE_ROWS.find((row) => row.due > 0).due];
  await expectSameRows({ type: 'date', column: 'day', values, rows }, async (filter) =>
    idsOf(await db.query.table.findMany({ ...days, where: filter.toDrizzle(table, sql) })),
  );

  const declared = (fields) => filterOf(queryRule('permitAll', { fields }));
  const [misspelt, mistyped] = [await declared({ titel: 'string' }), await declared({ title: 'integer' })];
  expect(() => misspelt.toDrizzle(table, sql)).toThrow("Did you mean 'title'?");
  expect(() => mistyped.toDrizzle(table, sql)).toThrow('Drizzle reads it as string');
  expect(() => mistyped.toDrizzle(db, sql)).toThrow('toDrizzle(documents, sql)');
}
