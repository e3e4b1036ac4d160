// Prisma allows 999 parameters on SQLite unless its driver adapter reports more. SQLite itself allows 32,766.
import { checkMethods } from '../core/options.js';
import { warnOnce } from '../core/warnings.js';
import { and, mapTests, or, testsOf, type Condition, type FieldTest } from './condition.js';

// This leaves some of the 999 for the rest of the query.
const MAX_PARAMETERS = 950;
const SQLITE_PARAMETERS = 32_766;

interface Connection {
  getConnectionInfo?(): object;
}

let isRaised = false;

/**
 * Lets Prisma send SQLite as many parameters as SQLite allows. Without it, a list of about 1,000 ids fails.
 *
 * @example
 * const prisma = new PrismaClient({ adapter: raiseSqliteBindLimit(new PrismaLibSql({ url })) });
 */
export function raiseSqliteBindLimit<Adapter extends { connect(): Promise<object> }>(
  adapter: Adapter,
): Adapter {
  const connect = checkMethods('raiseSqliteBindLimit()', adapter, ['connect']).connect.bind(adapter);
  adapter.connect = async () => {
    const connection: Connection = await connect();
    const info = connection.getConnectionInfo?.() ?? { supportsRelationJoins: false };
    connection.getConnectionInfo = () => ({ ...info, maxBindValues: SQLITE_PARAMETERS });
    return connection;
  };
  isRaised = true;
  return adapter;
}

/** Shortens a condition that has too many parameters, by writing consecutive integers as ranges. */
export function fitBindLimit(condition: Condition): Condition {
  if (fits(condition)) return condition;
  const shorter = mapTests(condition, withRanges);
  if (fits(shorter)) return shorter;
  if (!isRaised) {
    warnOnce(
      'PORTCULLIS_QUERY_BIND_LIMIT',
      `A query rule needs more than ${MAX_PARAMETERS} parameters, and Prisma rejects such queries on SQLite. ` +
        'Wrap the driver adapter in raiseSqliteBindLimit().',
    );
  }
  return condition;
}

function fits(condition: Condition): boolean {
  const sizes = testsOf(condition).map((test) => ('values' in test ? test.values.length : 1));
  return sizes.reduce((sum, size) => sum + size, 0) <= MAX_PARAMETERS;
}

function withRanges(test: FieldTest): Condition {
  const { type, field } = test;
  if (!('values' in test) || field.type !== 'integer' || !test.values.every(Number.isSafeInteger))
    return test;

  const runs: [first: number, last: number][] = [];
  for (const value of (test.values as number[]).toSorted((a, b) => a - b)) {
    const run = runs.at(-1);
    if (run?.[1] === value - 1) run[1] = value;
    else runs.push([value, value]);
  }
  const values = runs.filter(([first, last]) => first === last).map(([first]) => first);
  const ranges = runs
    .filter(([first, last]) => first !== last)
    .map(([first, last]) =>
      type === 'in'
        ? and({ type: '>=', field, value: first }, { type: '<=', field, value: last })
        : or({ type: '<', field, value: first }, { type: '>', field, value: last }),
    );
  return (type === 'in' ? or : and)(...ranges, ...(values.length > 0 ? [{ ...test, values }] : []));
}
