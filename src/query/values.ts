import { equal, idText } from '../expression/equality.js';
import { orderFamily } from '../expression/operators.js';
import { untranslatable, type Value } from './condition.js';
import type { Field, FieldType } from './fields.js';

const LEAST_INTEGER = -(2n ** 63n);
export const GREATEST_INTEGER = 2n ** 63n - 1n;

function nearestInteger(value: number | bigint): number | bigint {
  if (value <= LEAST_INTEGER) return LEAST_INTEGER;
  if (value >= GREATEST_INTEGER) return GREATEST_INTEGER;
  const whole = typeof value === 'bigint' ? value : BigInt(Math.floor(value));
  return Number.isSafeInteger(Number(whole)) ? Number(whole) : whole;
}

const idLike = (pattern: RegExp) => (value: unknown) => pattern.exec(idText(value) ?? '')?.[0];
const decimalOf = idLike(/^-?\d{1,19}$/);

/** An unsigned column of MySQL can equal such a value, although no condition can name it. */
export function isUnsignedOnly(value: unknown): boolean {
  const digits = /^\d{19,20}$/.exec(idText(value) ?? '')?.[0];
  return digits !== undefined && BigInt(digits) > GREATEST_INTEGER;
}

/** The one value of each type that might equal a given value. `equal` then decides. */
const CANDIDATES: Readonly<Record<FieldType, (value: unknown) => Value | undefined>> = {
  string: idText,
  uuid: idLike(/^[\da-f]{8}(?:-[\da-f]{4}){3}-[\da-f]{12}$/),
  objectId: idLike(/^[\da-f]{24}$/),
  boolean: (value) => value === true,
  date: (value) => (value instanceof Date ? new Date(value) : undefined),
  number: (value) => (typeof value === 'number' ? value : Number(decimalOf(value))),
  integer(value) {
    const decimal = decimalOf(value);
    return decimal === undefined ? undefined : nearestInteger(BigInt(decimal));
  },
};

/** The value that the field must have to equal `value`, if there is one. It is never an object from the caller. */
export function storedEqual(field: Field, value: unknown): Value | undefined {
  const candidate = CANDIDATES[field.type](value);
  if (candidate === undefined || !equal(candidate, value)) return undefined;
  return typeof candidate === 'string' ? storedText(field, candidate) : candidate;
}

/** A value of the field's type with no other between it and `bound`, or undefined if the two have no order. */
export function storedNear({ type }: Field, bound: unknown): Value | undefined {
  if (orderFamily(bound) !== (type === 'date' ? 'date' : 'number')) return undefined;
  if (type === 'date') return new Date(bound as Date);
  return type === 'integer' ? nearestInteger(bound as number | bigint) : Number(bound);
}

/** Drivers cut text short at NUL and replace a lone surrogate, so the database would look for other text. */
export function storedText({ name }: Field, text: string): string {
  if (!/[\0\p{Surrogate}]/u.test(text)) return text;
  return untranslatable(`'${name}' is compared with text that has a NUL or a lone surrogate.`);
}
