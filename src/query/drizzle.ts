// Drizzle is described by shape, so an app without it needs neither its code nor its types.
import { ConfigurationError } from '../core/errors.js';
import { suggest } from '../core/options.js';
import type { Condition } from './condition.js';
import { DIALECTS, type Dialect, type TypeSyntax } from './dialects.js';
import type { Field, FieldType } from './fields.js';
import { sql, templateOf } from './fragment.js';
import { sqlOf, type StoredColumn } from './sql.js';

/** Drizzle's `sql` tag. */
export type DrizzleSql<Expression> = (texts: TemplateStringsArray, ...parts: never[]) => Expression;

interface Column {
  readonly name: string;
  readonly columnType: string;
  readonly dataType: string;
  readonly mode?: string;
}

const PREFIXES: Readonly<Record<Dialect, string>> = { postgres: 'Pg', sqlite: 'SQLite', mysql: 'MySql' };

const DATA_TYPES: Readonly<Record<FieldType, readonly string[]>> = {
  string: ['string'],
  uuid: ['string'],
  objectId: ['string'],
  integer: ['number', 'bigint'],
  number: ['number'],
  boolean: ['boolean'],
  date: ['date'],
};

/** Drizzle gets the table's own columns, so it applies its aliases and its casing to them. */
export function drizzleExpression<Expression>(
  condition: Condition,
  fields: readonly Field[],
  table: object,
  tag: DrizzleSql<Expression>,
): Expression {
  const columns = new Map(
    Object.entries(table ?? {}).filter((entry): entry is [string, Column] => isColumn(entry[1])),
  );
  const [first] = columns.values();
  const dialect = (Object.keys(PREFIXES) as Dialect[]).find((one) =>
    first?.columnType.startsWith(PREFIXES[one]),
  );
  if (!dialect || typeof tag !== 'function') {
    throw new ConfigurationError(
      "toDrizzle() needs a PostgreSQL, SQLite or MySQL table and Drizzle's sql, as in toDrizzle(documents, sql).",
    );
  }
  const stored = new Map(fields.map((field) => [field, storedColumn(field, columns, dialect)]));
  const whole = sqlOf(condition, DIALECTS[dialect], (field) => stored.get(field) as StoredColumn);
  return tag(templateOf(whole), ...(whole.values as never[]));
}

function isColumn(value: unknown): value is Column {
  return typeof (value as Partial<Column> | undefined)?.columnType === 'string';
}

function storedColumn(field: Field, columns: ReadonlyMap<string, Column>, dialect: Dialect): StoredColumn {
  const column = columns.get(field.column) ?? [...columns.values()].find(({ name }) => name === field.column);
  if (!column) {
    throw new ConfigurationError(
      `toDrizzle(): the table has no column '${field.column}'. ${suggest(field.column, [...columns.keys()])}`,
    );
  }
  if (!DATA_TYPES[field.type].includes(column.dataType)) {
    throw new ConfigurationError(
      `toDrizzle(): '${field.name}' is declared as ${field.type}, but Drizzle reads it as ${column.dataType}. ` +
        'Correct its type in fields.',
    );
  }
  const syntax =
    (field.type === 'date' && dateSyntax(column, dialect)) || DIALECTS[dialect].types[field.type];
  return { ...syntax, column: sql`${column}` };
}

/** Drizzle stores a date as a number on SQLite, and always in UTC on MySQL. */
function dateSyntax({ mode }: Column, dialect: Dialect): TypeSyntax | undefined {
  if (dialect === 'postgres') return undefined;
  if (dialect === 'mysql') {
    return {
      exact: (column) => sql`floor(timestampdiff(microsecond, '1970-01-01', ${column}) / 1000)`,
      parameter: Number,
    };
  }
  return {
    exact: (column) => (mode === 'timestamp' ? sql`${column} * 1000` : column),
    fits: (column) => sql`typeof(${column}) = 'integer'`,
    parameter: Number,
  };
}
