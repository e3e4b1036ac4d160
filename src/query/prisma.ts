import { ConfigurationError } from '../core/errors.js';
import { warnOnce } from '../core/warnings.js';
import { testsOf, untranslatable, type Condition, type FieldTest, type Value } from './condition.js';
import type { Dialect } from './dialects.js';
import type { Field } from './fields.js';
import { fitBindLimit } from './prisma-bind-limit.js';
import { forAnyColumn } from './prisma-columns.js';
import { checkPrismaModel, type PrismaModel } from './prisma-model.js';

export interface PrismaOptions {
  /** The model that you query, such as `prisma.document`. Each field is checked against its schema. */
  model?: PrismaModel;
  /** MySQL only. Confirms that the text columns have a binary collation, such as `utf8mb4_bin`. */
  binaryCollation?: boolean;
}

type Where = Record<string, unknown>;

const ORDERINGS = { '<': 'lt', '<=': 'lte', '>': 'gt', '>=': 'gte' } as const;

/** Everything stands under `AND`, so that a field spread beside it cannot replace a test. */
export function prismaWhere(
  condition: Condition,
  dialect: Dialect,
  fields: readonly Field[],
  { model, binaryCollation }: PrismaOptions,
): Where {
  const tests = testsOf(condition).filter((test) => test.type !== 'null' && test.type !== 'notNull');
  if (model === undefined) tests.forEach(warnWithoutModel);
  else checkPrismaModel(model, fields);
  if (dialect === 'mysql' && !binaryCollation) tests.forEach(refuseMysqlText);

  const whereOf = (part: Condition): Where => {
    if ('field' in part) return testOf(part, dialect);
    if ('conditions' in part) return { [part.type.toUpperCase()]: part.conditions.map(whereOf) };
    return nothing(fields[0] as Field);
  };
  const safe = forAnyColumn(condition, dialect, model !== undefined || dialect === 'mysql');
  return safe.type === 'all' ? {} : { AND: [whereOf(dialect === 'sqlite' ? fitBindLimit(safe) : safe)] };
}

// No filter can make up for @db.Citext, @db.Char or @db.Time. Only the schema shows them.
function warnWithoutModel({ field }: FieldTest): void {
  if (field.type !== 'string' && field.type !== 'date') return;
  warnOnce(
    'PORTCULLIS_QUERY_WITHOUT_MODEL',
    `toPrisma() cannot see the column type of '${field.name}', and types such as @db.Citext return more rows than ` +
      'the rule allows. Pass the model, as in toPrisma(dialect, { model: prisma.document }).',
  );
}

function refuseMysqlText({ field }: FieldTest): void {
  if (field.type !== 'string') return;
  throw new ConfigurationError(
    `MySQL ignores case and accents when Prisma compares '${field.name}'. Give the column a binary collation, such ` +
      'as utf8mb4_bin, and pass { binaryCollation: true }. Or use toSql() for this rule.',
  );
}

// `{ OR: [] }` finds nothing only at the top. Nested in a caller's AND, Prisma drops it and finds every row.
function nothing(field: Field): Where {
  if (field.type !== 'boolean') return on(field, { in: [] });
  return { AND: [on(field, { equals: true }), on(field, { equals: false })] };
}

function on({ name, column }: Field, filter: object): Where {
  if (!column.includes('.')) return { [column]: filter };
  throw new ConfigurationError(`toPrisma() needs the column of '${name}' to be a field of the model itself.`);
}

// JSON would turn an infinite number into null.
function finite(value: Value): Value {
  return value === Infinity || value === -Infinity
    ? untranslatable('Prisma does not accept an infinite number.')
    : value;
}

function testOf(test: FieldTest, dialect: Dialect): Where {
  const { field } = test;
  switch (test.type) {
    case 'null':
      return on(field, { equals: null });
    case 'notNull':
      return on(field, { not: null });
    case 'in':
    case 'notIn': {
      if (field.type !== 'boolean') return on(field, { [test.type]: test.values.map(finite) });
      const [junction, operator] = test.type === 'in' ? ['OR', 'equals'] : ['AND', 'not'];
      return { [junction]: test.values.map((value) => on(field, { [operator]: value })) };
    }
    case 'startsWith':
    case 'endsWith':
    case 'contains': {
      if (dialect === 'sqlite') {
        throw new ConfigurationError(
          `Prisma's ${test.type} ignores case on SQLite. Use toSql() for this rule.`,
        );
      }
      // Prisma hands the text to LIKE as it is.
      const match = { [test.type]: test.value.replace(/[\\%_]/g, '\\$&') };
      return on(field, test.negated ? { not: match } : match);
    }
    default:
      return on(field, { [ORDERINGS[test.type]]: finite(test.value) });
  }
}
