import { hashText } from '../passwords/hash-text.js';
import type { UserDetails } from './user-details.js';

export type UserId = string | number;

/** The user's `id` or `_id`, in a form that survives JSON. */
export function idOf(user: object): UserId | undefined {
  const { id, _id } = user as { id?: unknown; _id?: unknown };
  const value = id ?? _id;
  if (value == null || typeof value === 'function') return undefined;
  if (typeof value === 'string' || Number.isSafeInteger(value)) return value as UserId;
  if (value instanceof Uint8Array) return Buffer.from(value).toString('hex');
  const text = 'toString' in Object(value) ? String(value) : '[object Object]';
  return text === '[object Object]' ? JSON.stringify(value) : text;
}

/** Drivers differ in whether they return an integer as a number or as text. */
function isSameId(one: UserId | undefined, other: UserId | undefined): boolean {
  return one === other || (one !== undefined && other !== undefined && String(one) === String(other));
}

/** A record without an id cannot be compared, so there is a conflict only if both have an id. */
export function idsConflict(one: UserId | undefined, other: UserId | undefined): boolean {
  return one !== undefined && other !== undefined && !isSameId(one, other);
}

export function isSameAccount(one: UserDetails, other: UserDetails): boolean {
  return one.username === other.username && isSameId(idOf(one), idOf(other));
}

/** Whether two spellings are one name to a service that ignores letter case. */
export function isSameName(one: string, other: string): boolean {
  return one === other || one.toLowerCase() === other.toLowerCase();
}

/** Drivers return a binary column as bytes. */
export function passwordHashOf(user: UserDetails): string | undefined {
  const stored: unknown = user.password;
  const hash = hashText(stored);
  return hash === '' ? undefined : hash;
}
