// A database returns a new object for each read. If its data is the same, so is everything worked out from it.
import { isProxy } from 'node:util/types';
import { frozenCopy, isPlainObject } from '../core/frozen-copy.js';
import type { UserDetails } from './user-details.js';

/** A frozen copy, if the user is a plain object with only primitive values and lists of them. */
export function flatCopyOf(user: UserDetails): UserDetails | undefined {
  if (!hasOnlyOwnFields(user)) return undefined;
  const copy = frozenCopy(user);
  return hasSameData(copy, user) ? copy : undefined;
}

/** False wherever the two could differ in a way that is not compared, such as a method or a nested object. */
export function hasSameData(known: UserDetails, user: UserDetails): boolean {
  if (!hasOnlyOwnFields(user)) return false;
  const names = Object.keys(known);
  const present = Object.getOwnPropertyNames(user);
  return (
    names.length === present.length &&
    names.every((name, at) => name === present[at] && isSameValue(Reflect.get(known, name), user[name]))
  );
}

function hasOnlyOwnFields(user: object): user is Record<string, unknown> {
  return !isProxy(user) && isPlainObject(user);
}

function isSameValue(known: unknown, value: unknown): boolean {
  if (!Array.isArray(known)) return isSamePrimitive(known, value);
  return (
    Array.isArray(value) &&
    known.length === value.length &&
    known.every((item, at) => isSamePrimitive(item, value[at]))
  );
}

function isSamePrimitive(known: unknown, value: unknown): boolean {
  return known === value && (value === null || (typeof value !== 'object' && typeof value !== 'function'));
}
