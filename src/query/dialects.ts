import { untranslatable, type TextMatch, type Value } from './condition.js';
import type { FieldType } from './fields.js';
import { sql, type Sql } from './fragment.js';

/** `'mysql'` also covers MariaDB. */
export type Dialect = 'postgres' | 'sqlite' | 'mysql';

/** How a database compares one type as JavaScript would. */
export interface TypeSyntax {
  /** The column as a rule sees it. Defaults to the column itself. */
  readonly exact?: (column: Sql) => Sql;
  /** A looser form that an index can answer. Equality tests both. */
  readonly indexed?: (column: Sql) => Sql;
  /** Leaves out what the database would order or search, but a rule fails on. */
  readonly valid?: (column: Sql) => Sql;
  /** Leaves out what drivers read differently. Equality needs no such test. */
  readonly intact?: (column: Sql) => Sql;
  /** Leaves out, from every comparison, what the database would convert to another value. */
  readonly fits?: (column: Sql) => Sql;
  readonly parameter?: (value: Value) => unknown;
}

export interface DialectSyntax {
  readonly quote: string;
  readonly types: Readonly<Record<FieldType, TypeSyntax>>;
  /** None uses LIKE, which has wildcards and, in SQLite, ignores case. */
  readonly matches: Readonly<Record<TextMatch, (text: Sql, part: unknown) => Sql>>;
}

// concat() returns the text that a driver reads, with the padding of char(n) that a cast would drop.
// "C" overrides a collation that ignores case or accents.
const POSTGRES_TEXT: TypeSyntax = {
  exact: (column) => sql`(case when ${column} is not null then concat(${column}) end) collate "C"`,
  indexed: (column) => sql`${column}::text`,
};

const POSTGRES: DialectSyntax = {
  quote: '"',
  types: {
    string: POSTGRES_TEXT,
    objectId: POSTGRES_TEXT,
    uuid: {},
    boolean: {},
    // Without the cast, a value beyond the column's range is an error.
    integer: { parameter: (value) => sql`${value}::bigint` },
    // Through text, as the driver reads it: a real that stores 0.1 is not the double 0.1.
    number: {
      exact: (column) => sql`${column}::text::float8`,
      valid: (column) => sql`${column}::text <> 'NaN'`,
    },
    // The column has microseconds, which a Date drops.
    date: {
      exact: (column) => sql`floor(extract(epoch from ${column}) * 1000)`,
      valid: (column) => sql`isfinite(${column})`,
      parameter: Number,
    },
  },
  matches: {
    startsWith: (text, part) => sql`strpos(${text}, ${part}) = 1`,
    endsWith: (text, part) => sql`right(${text}, length(${part})) = ${part}`,
    contains: (text, part) => sql`strpos(${text}, ${part}) > 0`,
  },
};

// Any SQLite column can store any type, and text sorts above every number.
const holdsText = (column: Sql): Sql => sql`typeof(${column}) = 'text'`;
const holdsNumber = (column: Sql): Sql => sql`typeof(${column}) in ('integer', 'real')`;

// The cast stops a column of numeric affinity from reading '07' as 7.
const SQLITE_TEXT: TypeSyntax = {
  exact: (column) => sql`cast(${column} as text) collate binary`,
  indexed: (column) => column,
  valid: holdsText,
  // Some drivers stop reading at a NUL, and so do substr() and length().
  intact: (column) => sql`instr(${column}, char(0)) = 0`,
};

const SQLITE: DialectSyntax = {
  // SQLite may read an unknown name in double quotes as a string, and `"typo" <> 7` is true for every row.
  quote: '`',
  types: {
    string: SQLITE_TEXT,
    objectId: SQLITE_TEXT,
    uuid: SQLITE_TEXT,
    boolean: { parameter: Number },
    // Drivers bind a number as a real, which a text column would compare as '7.0'.
    integer: { valid: holdsNumber, parameter: (value) => BigInt(value as number | bigint) },
    number: { valid: holdsNumber },
    date: {
      exact: (column) => sql`round((julianday(${column}) - 2440587.5) * 86400000)`,
      valid: holdsText,
      parameter: Number,
    },
  },
  matches: {
    startsWith: (text, part) => sql`instr(${text}, ${part}) = 1`,
    endsWith: (text, part) => sql`substr(${text}, -length(${part})) = ${part}`,
    contains: (text, part) => sql`instr(${text}, ${part}) > 0`,
  },
};

// Bytes, because every usual collation ignores trailing spaces, and most ignore case and accents.
const asBytes = (text: unknown): Sql => sql`cast(convert(${text} using utf8mb4) as binary)`;
const MYSQL_TEXT: TypeSyntax = { exact: asBytes, indexed: (column) => column, parameter: asBytes };
// MySQL reads any text as a number, so that 'abc' = 0. Only columns that are not text have this character set.
const isNotText = (column: Sql): Sql => sql`charset(${column}) = 'binary'`;

const MYSQL: DialectSyntax = {
  quote: '`',
  types: {
    string: MYSQL_TEXT,
    objectId: MYSQL_TEXT,
    uuid: MYSQL_TEXT,
    boolean: { fits: isNotText, parameter: Number },
    integer: {
      // An unsigned column goes beyond the greatest value that a condition can have.
      fits: (column) => sql`${isNotText(column)} and ${column} <= 9223372036854775807`,
      // Drivers send a bigint as text, which MySQL would compare as a double.
      parameter: (value) => sql`cast(${String(value)} as signed)`,
    },
    number: {
      fits: isNotText,
      // Through text, as the driver reads it: a float that stores 0.1 is not the double 0.1.
      exact: (column) => sql`(concat(${column}) + 0e0)`,
      parameter: (value) =>
        Number.isFinite(value) ? value : untranslatable('MySQL has no infinite number.'),
    },
    // The driver gets a Date, and so writes it in the time zone in which it reads the column.
    date: {
      exact: (column) => sql`(${column} - interval (microsecond(${column}) % 1000) microsecond)`,
      parameter(value) {
        const year = (value as Date).getUTCFullYear();
        if (year < 1000 || year > 9999) untranslatable('MySQL has dates from the year 1000 to 9999 only.');
        return sql`cast(${value} as datetime(3))`;
      },
    },
  },
  matches: {
    ...SQLITE.matches,
    endsWith: (text, part) => sql`right(${text}, length(${part})) = ${part}`,
  },
};

export const DIALECTS: Readonly<Record<Dialect, DialectSyntax>> = {
  postgres: POSTGRES,
  sqlite: SQLITE,
  mysql: MYSQL,
};
