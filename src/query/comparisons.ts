import { isCollection } from '../expression/built-in-methods.js';
import { kindOf } from '../expression/errors.js';
import { methodOf } from '../expression/members.js';
import { OPERATORS } from '../expression/operators.js';
import {
  ALL,
  and,
  NONE,
  or,
  untranslatable,
  type Condition,
  type Ordering,
  type TextMatch,
} from './condition.js';
import type { Field } from './fields.js';
import { GREATEST_INTEGER, isUnsignedOnly, storedEqual, storedNear, storedText } from './values.js';
import { choice, FAILED, FALSE, type Verdict } from './verdict.js';

const OPPOSITES = { '<': '>=', '<=': '>', '>': '<=', '>=': '<' } as const;

const isNull = (field: Field): Condition => (field.nullable ? { type: 'null', field } : NONE);
const canBeEmpty = (field: Field): boolean => field.nullable || field.optional;
const hasValue = (field: Field): Condition => (canBeEmpty(field) ? { type: 'notNull', field } : ALL);

/** A field that stands alone as a condition. Null is neither true nor false. */
export function isTrue(field: Field): Verdict {
  return {
    whenTrue: { type: 'in', field, values: [true] },
    whenFalse: { type: 'in', field, values: [false] },
    canFail: canBeEmpty(field),
  };
}

export function equalsAny(field: Field, candidates: readonly unknown[]): Verdict {
  const values = [...new Set(candidates.flatMap((candidate) => storedEqual(field, candidate) ?? []))];
  const hasNull = candidates.some((candidate) => candidate == null);
  const hasUnsigned = field.type === 'integer' && candidates.some(isUnsignedOnly);
  if (values.length === 0 && !hasNull && !hasUnsigned && !field.optional) return FALSE;
  const among: Condition = values.length > 0 ? { type: 'in', field, values } : NONE;
  const other = and(
    values.length > 0 ? { type: 'notIn', field, values } : hasValue(field),
    hasUnsigned ? { type: '<=', field, value: GREATEST_INTEGER } : ALL,
  );
  return {
    whenTrue: hasNull ? or(among, isNull(field)) : among,
    whenFalse: hasNull ? other : or(other, isNull(field)),
    canFail: field.optional,
  };
}

/** `list.contains(field)` */
export function isAmong(field: Field, list: unknown): Verdict {
  if (isCollection(list)) return equalsAny(field, [...list]);
  const canAnswer = typeof list === 'string' || (list !== null && methodOf(Object(list), 'contains'));
  if (!canAnswer) return FAILED;
  return untranslatable(`contains(filterObject.${field.name}) needs a list or a set, not ${kindOf(list)}.`);
}

export function isOrdered(field: Field, operator: Ordering, bound: unknown): Verdict {
  const value = storedNear(field, bound);
  if (value === undefined) return FAILED;
  // For an integer, `< 7.5` is `<= 7`: the stand-in for the bound belongs to the range if it passes the test.
  const type = `${operator[0]}${OPERATORS[operator](value, bound) ? '=' : ''}` as Ordering;
  return {
    whenTrue: { type, field, value },
    whenFalse: { type: OPPOSITES[type], field, value },
    // Even a column without nulls may contain a value that has no order, such as NaN.
    canFail: true,
  };
}

export function isBetween(field: Field, range: unknown): Verdict {
  if (!Array.isArray(range) || range.length !== 2) return FAILED;
  return choice(isOrdered(field, '>=', range[0]), isOrdered(field, '<=', range[1]), FALSE);
}

export function hasText(field: Field, type: TextMatch, part: unknown): Verdict {
  if (typeof part !== 'string') return FAILED;
  const canFail = canBeEmpty(field);
  if (part === '') return { whenTrue: hasValue(field), whenFalse: NONE, canFail };
  const test = { type, field, value: storedText(field, part) };
  return { whenTrue: { ...test, negated: false }, whenFalse: { ...test, negated: true }, canFail };
}
