import { ServiceError } from '../core/errors.js';
import type { Field } from './fields.js';

// Both leave room under SQLite's limits: 1,000 for the depth of an expression, and 32,766 parameters.
const MAX_TESTS = 500;
const MAX_VALUES = 10_000;

/** Always of its field's type. An integer is a bigint only beyond the safe range. */
export type Value = string | number | bigint | boolean | Date;

export type Ordering = '<' | '<=' | '>' | '>=';
export type TextMatch = 'startsWith' | 'endsWith' | 'contains';

/** A test of one field. Only `null` matches a null, and no test matches an absent field. */
export type FieldTest = Readonly<
  { field: Field } & (
    | { type: 'null' | 'notNull' }
    | { type: 'in' | 'notIn'; values: readonly Value[] }
    | { type: Ordering; value: Value }
    | { type: TextMatch; value: string; negated: boolean }
  )
>;

/** It has no `not`, so SQL's unknown can only count as false. `all` and `none` occur only at the top. */
export type Condition =
  | Readonly<{ type: 'all' | 'none' }>
  | Readonly<{ type: 'and' | 'or'; conditions: readonly Condition[] }>
  | FieldTest;

export const ALL: Condition = Object.freeze({ type: 'all' });
export const NONE: Condition = Object.freeze({ type: 'none' });

function junction(type: 'and' | 'or', neutral: Condition, decisive: Condition) {
  return (...parts: Condition[]): Condition => {
    if (parts.includes(decisive)) return decisive;
    const flat = parts.flatMap((part) => (part.type === type ? part.conditions : [part]));
    const conditions = [...new Set(flat)].filter((part) => part !== neutral);
    return conditions.length > 1 ? { type, conditions } : (conditions[0] ?? neutral);
  };
}

export const and = junction('and', ALL, NONE);
export const or = junction('or', NONE, ALL);

export function testsOf(condition: Condition): FieldTest[] {
  if ('field' in condition) return [condition];
  return 'conditions' in condition ? condition.conditions.flatMap(testsOf) : [];
}

export function mapTests(condition: Condition, replace: (test: FieldTest) => Condition): Condition {
  if ('field' in condition) return replace(condition);
  if (!('conditions' in condition)) return condition;
  return (condition.type === 'and' ? and : or)(
    ...condition.conditions.map((part) => mapTests(part, replace)),
  );
}

/** The reason is for the `serviceFailure` event, and never reaches a client. */
export function untranslatable(reason: string): never {
  throw new ServiceError(500, 'The access rule could not be turned into a query.', {
    code: 'ERR_UNTRANSLATABLE',
    cause: new Error(reason),
  });
}

export function checkSize(condition: Condition): void {
  let [tests, values] = [0, 0];
  (function count(part: Condition): void {
    if ('conditions' in part) return part.conditions.forEach(count);
    if (++tests > MAX_TESTS) untranslatable(`A condition has at most ${MAX_TESTS} tests.`);
    values += 'values' in part ? part.values.length : Number('value' in part);
    if (values > MAX_VALUES) untranslatable(`A condition has at most ${MAX_VALUES} values.`);
  })(condition);
}
