// Rows and rules for the differential tests. Both draw on the same few awkward values, so that they often meet.
import fc from 'fast-check';
import { Types } from 'mongoose';
import { user } from './support.js';

const UUID = 'a0eebc99-9c0b-4ef8-bb6d-6bb9bd380a11';
const HEX = '507f1f77bcf86cd799439011';
const NOON = Date.UTC(2026, 0, 1, 12);

// prettier-ignore
const STORED = {
  integer: [0, 7, 8, -1, 2 ** 31 - 1],
  big: [7, 2 ** 53 - 1, 2n ** 53n, 2n ** 53n + 1n, 2n ** 63n - 1n, -(2n ** 63n)],
  number: [0, 0.1, 7, 7.5, -1.5, 2 ** 53, 1e300, Infinity],
  string: ['', '7', '07', 'ada', 'Ada', 'ada ', 'ada\n', 'a%', 'a_a', 'a\\', "a'--", 'é', 'e\u0301', '😀a', '.*', 'null'],
  boolean: [true, false],
  date: [NOON, NOON + 1, NOON - 1, 0, -1].map((time) => new Date(time)),
  uuid: [UUID, '00000000-0000-0000-0000-000000000000'],
  objectId: [HEX, '0'.repeat(24)],
};

// prettier-ignore
const NEAR_MISSES = {
  integer: ['7', '07', '7.0', ' 7', '-0', -0, 7.5, -0.5, 7n, 2 ** 31, '99999999999', 1e30, -Infinity],
  big: [2 ** 53, '9007199254740993', '9223372036854775808', 2n ** 63n, -(2n ** 63n) - 1n, 2 ** 63],
  number: ['7', '7.5', '0.1', 7n, 2n ** 53n, 2n ** 53n + 1n, 10n ** 400n, 0.10000000149011612, NaN, -Infinity],
  string: [7, 7n, 7.5, 'a', 'A', 'da', '%', '_', '\\', 'e', '😀', '.', 'ADA'],
  boolean: [1, 0, 'true', 't'],
  date: [NOON, new Date(NOON).toISOString(), new Date(NaN), new Date(8.64e15), new Date(-8.64e15)],
  uuid: [UUID.toUpperCase(), UUID.replaceAll('-', ''), 'ada'],
  objectId: [new Types.ObjectId(HEX), HEX.toUpperCase(), 'ada'],
};

const STRANGERS = [null, undefined, '', 'ada', 7, true, [], [7], {}, { $ne: null }, { not: null }];

const KINDS = {
  ownerId: 'integer',
  size: 'big',
  score: 'number',
  title: 'string',
  tag: 'string',
  shared: 'boolean',
  due: 'date',
  key: 'uuid',
  ref: 'objectId',
};

export const FIELDS = {
  ...Object.fromEntries(Object.entries(KINDS).map(([name, kind]) => [name, { type: kind }])),
  id: { type: 'integer', nullable: false },
  ownerId: { type: 'integer', column: 'owner_id' },
  size: { type: 'integer' },
};

const rowsOf = fc.record(
  Object.fromEntries(
    Object.entries(KINDS).map(([name, kind]) => [name, fc.constantFrom(null, ...STORED[kind])]),
  ),
);
export const ROWS = fc
  .sample(rowsOf, { seed: 1, numRuns: 150, unbiased: true })
  .map((row, id) => ({ ...row, id }));

/** MySQL and Prisma cannot store an infinite number. */
export const FINITE_ROWS = ROWS.map((row) => (row.score === Infinity ? { ...row, score: 1e301 } : row));

// A piece of a rule is a list of text and { value }, and each value becomes a #variable.
const piece = (texts, ...parts) =>
  fc.tuple(...parts).map((all) => texts.flatMap((text, index) => [text, all[index] ?? []].flat()));

const operand = (values, own = 'principal.id') => {
  const variable = values.map((value) => ({ value }));
  return fc.oneof(
    { weight: 12, arbitrary: piece`${variable}` },
    { weight: 2, arbitrary: piece`@echo.later(${variable})` },
    fc.constantFrom([own], ['principal.absent'], ['null']),
  );
};

function testsOf(name, kind) {
  const field = fc.constant(`filterObject.${name}`);
  const value = fc.oneof(
    { weight: 5, arbitrary: fc.constantFrom(...STORED[kind]) },
    { weight: 4, arbitrary: fc.constantFrom(...NEAR_MISSES[kind]) },
    fc.constantFrom(...STRANGERS),
  );
  const list = fc.array(value, { maxLength: 4 });
  const collection = fc.oneof(
    list,
    list.map((items) => new Set(items)),
  );
  const equality = fc.constantFrom('==', '!=');
  const ordering = fc.constantFrom('<', '<=', '>', '>=');
  const tests = [
    piece`${field} ${equality} ${operand(value)}`,
    piece`${operand(value)} ${equality} ${field}`,
    piece`${operand(collection, '{principal.id, 8}')}.contains(${field})`,
  ];
  if (kind === 'boolean') return [...tests, piece`${field}`];
  if (kind === 'string') {
    const match = piece`${field}.${fc.constantFrom('startsWith', 'endsWith', 'contains')}(${operand(value)})`;
    return [...tests, match, match, match];
  }
  if (kind === 'uuid' || kind === 'objectId') return tests;
  return [
    ...tests,
    piece`${field} ${ordering} ${operand(value)}`,
    piece`${operand(value)} ${ordering} ${field}`,
    piece`${field} between {${operand(value)}, ${operand(value)}}`,
  ];
}

const fieldTest = fc.oneof(
  ...Object.entries({ ...KINDS, id: 'integer' }).flatMap(([name, kind]) => testsOf(name, kind)),
);
const constant = fc
  .constantFrom(
    "hasRole('USER')",
    "hasRole('ADMIN')",
    'true',
    'false',
    'principal.absent',
    '7',
    '@echo.later(true)',
  )
  .map((text) => [text]);

function conditionOf(depth) {
  const leaf = fc.oneof({ weight: 6, arbitrary: fieldTest }, constant);
  if (depth === 0) return leaf;
  const part = conditionOf(depth - 1);
  return fc.oneof(
    leaf,
    piece`not (${part})`,
    piece`(${part}) and (${part})`,
    piece`(${part}) or (${part})`,
    piece`(${part}) ? (${part}) : (${part})`,
  );
}

const ENVIRONMENT = {
  roleHierarchy: 'ADMIN > USER',
  beans: { echo: { later: async (value) => value } },
};
const CALLERS = [user(), user({ id: '7' }, 'ROLE_USER'), user({ id: null }, 'ROLE_ADMIN'), user({})];

/** A rule's source, and the call that it is asked about. */
export const cases = fc
  .tuple(fc.oneof(conditionOf(1), conditionOf(3)), fc.constantFrom(...CALLERS))
  .map(([parts, caller]) => {
    const variables = {};
    const source = parts.map((part, index) => {
      if (typeof part === 'string') return part;
      variables[`v${index}`] = part.value;
      return `#v${index}`;
    });
    return { source: source.join(''), call: { variables, caller, environment: ENVIRONMENT } };
  });
