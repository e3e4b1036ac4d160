// Prisma converts each value to the column's native type: a time to a day for @db.Date, a double to a float for
// @db.Real. The tests added here exclude what that conversion would let in, and change nothing on other columns.
import {
  ALL,
  and,
  mapTests,
  NONE,
  or,
  untranslatable,
  type Condition,
  type FieldTest,
  type Value,
} from './condition.js';
import type { Dialect } from './dialects.js';
import type { Field } from './fields.js';

type ListTest = Extract<FieldTest, { values: unknown }>;

const DAY = 86_400_000;
// SQLite compares dates as text, which sorts correctly only while the year has four digits.
const FIRST_TIME = Date.parse('0001-01-01T00:00:00.000Z');
const LAST_TIME = Date.parse('9999-12-31T23:59:59.999Z');

/** With `distrustCollation`, a text column that ignores case matches no row, where it would match too many. */
export function forAnyColumn(condition: Condition, dialect: Dialect, distrustCollation: boolean): Condition {
  return mapTests(condition, (test) => {
    const { field } = test;
    if (field.type === 'date') return dateTest(test, dialect);
    if (field.type === 'number' && dialect === 'postgres') return numberTest(test);
    if (field.type !== 'string') return test;
    const exact = 'values' in test && dialect === 'postgres' ? listTest(test, asUuid) : test;
    return distrustCollation && test.type === 'in'
      ? and(exact, sameCase(test), samePadding(test, dialect))
      : exact;
  });
}

/** `convert` returns what a narrower column would make of a value. Such a column must not match the result. */
function listTest(test: ListTest, convert: (value: never) => Value): Condition {
  const listed = new Set(test.values.map((value) => value.valueOf()));
  const values = test.values
    .map((value) => convert(value as never))
    .filter((value) => !listed.has(value.valueOf()));
  if (values.length === 0) return test;
  const { field } = test;
  return test.type === 'in'
    ? and(test, { type: 'notIn', field, values })
    : or(test, { type: 'in', field, values });
}

/** `test` has a bound, and a narrower column would use `converted` in its place. */
function boundTest(test: FieldTest & { value: Value }, converted: Value): Condition {
  const { type, field, value } = test;
  if (converted.valueOf() === value.valueOf()) return test;
  const isLower = type.startsWith('>');
  return converted < value === isLower
    ? and(test, { type: isLower ? '>' : '<', field, value: converted })
    : or(test, { type: isLower ? '>=' : '<=', field, value: converted });
}

function numberTest(test: FieldTest): Condition {
  if ('values' in test) return listTest(test, asFloat);
  return 'value' in test ? boundTest(test, asFloat(test.value as number)) : test;
}

function dateTest(test: FieldTest, dialect: Dialect): Condition {
  const { field } = test;
  const from = (time: number): Condition => since(field, time, dialect);
  const before = (time: number): Condition => until(field, time, dialect);
  // A column may have microseconds, which a Date drops. So each Date stands for one whole millisecond.
  switch (test.type) {
    case '>=':
    case '>':
      return from(Number(test.value) + (test.type === '>' ? 1 : 0));
    case '<':
    case '<=':
      return before(Number(test.value) + (test.type === '<=' ? 1 : 0));
    case 'notIn':
      return and(...test.values.map(Number).map((time) => or(before(time), from(time + 1))));
    case 'in': {
      const values = test.values.filter((date) => Number(date) >= FIRST_TIME && Number(date) <= LAST_TIME);
      if (values.length === 0) return NONE;
      return dialect === 'sqlite' ? { ...test, values } : listTest({ ...test, values }, asDay);
    }
    default:
      return test;
  }
}

function since(field: Field, time: number, dialect: Dialect): Condition {
  if (time > LAST_TIME) return NONE;
  const test = { type: '>=', field, value: new Date(Math.max(time, FIRST_TIME)) } as const;
  return dialect === 'sqlite' ? test : boundTest(test, asDay(test.value));
}

function until(field: Field, time: number, dialect: Dialect): Condition {
  if (time <= FIRST_TIME) return NONE;
  const value = new Date(Math.min(time, LAST_TIME));
  const test = { type: time > LAST_TIME ? '<=' : '<', field, value } as const;
  // The text of the year 10000 starts with '+', and sorts before every other date.
  return dialect === 'sqlite' ? and(test, since(field, FIRST_TIME, dialect)) : boundTest(test, asDay(value));
}

/** Excludes each value in the other case. If the column ignores case, that excludes the value itself. */
function sameCase({ field, values: texts }: ListTest): Condition {
  const listed = new Set(texts as readonly string[]);
  const values = [...listed]
    // A uuid column ignores case too, but it stores one spelling only.
    .filter((text) => !/^[\da-f-]{36}$/.test(text))
    .map((text) => text.replace(/[a-z]/i, (letter) => String.fromCharCode(letter.charCodeAt(0) ^ 32)))
    .filter((text) => !listed.has(text));
  return values.length > 0 ? { type: 'notIn', field, values } : ALL;
}

/** MySQL ignores trailing spaces in `=`, even under utf8mb4_bin. */
function samePadding({ field, values }: ListTest, dialect: Dialect): Condition {
  if (dialect !== 'mysql') return ALL;
  if (values.some((text) => (text as string).endsWith(' '))) {
    untranslatable(`Prisma cannot compare '${field.name}' with text that ends in a space on MySQL.`);
  }
  return { type: 'endsWith', field, value: ' ', negated: true };
}

function asUuid(text: string): string {
  const digits = text.replace(/^urn:uuid:|[{}-]/g, '').toLowerCase();
  return /^[\da-f]{32}$/.test(digits) ? digits.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : text;
}

function asDay(date: Date): Date {
  return new Date(Math.floor(date.getTime() / DAY) * DAY);
}

/** The nearest float, as the driver reads it: by its shortest decimal. */
function asFloat(value: number): number {
  const float = Math.fround(value);
  if (!Number.isFinite(float)) return value;
  for (let digits = 1; ; digits++) {
    const decimal = Number(float.toPrecision(digits));
    if (Math.fround(decimal) === float) return decimal;
  }
}
