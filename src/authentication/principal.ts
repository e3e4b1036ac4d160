import { isPlainObject } from '../core/frozen-copy.js';
import { isThenable } from '../core/maybe-promise.js';
import { readHash } from '../passwords/read-hash.js';
import { passwordHashOf } from './account.js';
import type { UserDetails } from './user-details.js';

const MAX_OBJECTS_IN_FIELD = 10_000;
const MAX_DEPTH = 32;
const OMITTED = Symbol('omitted');

export const PASSWORD_FIELD = /^_?(?:(?:hashed|encrypted)_?)?password(?:_?(?:hash|digest))?$/i;
// Where ORMs keep their own state, connections included. The data in it is also behind the entity's getters.
const ORM_FIELD = /^(?:[$_](?!id$)|(?:dataValues|sequelize|uniqno|isNewRecord)$)/;

/** Copies a user's fields, without the hash under any name at any depth. The user is only read. */
export function principalOf(user: UserDetails): Record<string, unknown> {
  const principal: Record<string, unknown> = {};
  const copier = new FieldCopier(user);
  for (const name of dataFieldsOf(user)) {
    const value = copier.copyField(name);
    if (value !== OMITTED) principal[name] = value;
  }
  principal.username = user.username;
  return principal;
}

class FieldCopier {
  readonly #user: object;
  readonly #hash: string | undefined;
  #copies: Map<object, unknown> | undefined;

  constructor(user: UserDetails) {
    this.#user = user;
    this.#hash = passwordHashOf(user);
  }

  /** A field that cannot be read in full is left out whole: a rule fails on it, where half a list could grant. */
  copyField(name: string): unknown {
    this.#copies = undefined;
    try {
      return this.#copy(read(this.#user, name), 0);
    } catch {
      return OMITTED;
    }
  }

  #copy(value: unknown, depth: number): unknown {
    if (typeof value === 'function' || value === this.#user || this.#isHash(value)) return OMITTED;
    if (typeof value !== 'object' || value === null) return value;
    if (value instanceof Date) return new Date(value);

    const copies = (this.#copies ??= new Map());
    if (copies.has(value)) return copies.get(value);
    if (depth >= MAX_DEPTH || copies.size >= MAX_OBJECTS_IN_FIELD) throw new RangeError('Too large.');

    if (Array.isArray(value)) {
      const items: unknown[] = [];
      copies.set(value, items);
      for (const item of value) {
        const copy = this.#copy(item, depth + 1);
        if (copy !== OMITTED) items.push(copy);
      }
      return items;
    }
    // An ObjectId or a Decimal means nothing without its class, so an instance stays one where that is safe.
    const isRecord = isPlainObject(value) || 'dataValues' in value || '_doc' in value;
    if (!isRecord && !this.#mayHoldHash(value, new Set())) return value;

    const fields: Record<string, unknown> = {};
    copies.set(value, fields);
    for (const name of dataFieldsOf(value)) {
      const copy = this.#copy(read(value, name), depth + 1);
      if (copy !== OMITTED) fields[name] = copy;
    }
    return fields;
  }

  #mayHoldHash(value: unknown, seen: Set<object>, depth = 0): boolean {
    if (value === this.#user || this.#isHash(value)) return true;
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || seen.has(value))
      return false;
    if (depth >= MAX_DEPTH || seen.add(value).size > MAX_OBJECTS_IN_FIELD) return true;

    const holds = (member: unknown) => this.#mayHoldHash(member, seen, depth + 1);
    if (value instanceof Map || value instanceof Set) return [...value].some(holds);
    return [...Reflect.ownKeys(value), ...gettersOf(value)].some((name) => {
      const member = read(value, name);
      return (Boolean(member) && PASSWORD_FIELD.test(String(name))) || holds(member);
    });
  }

  #isHash(value: unknown): boolean {
    const hash = this.#hash;
    if (typeof value !== 'string')
      return hash !== undefined && Buffer.isBuffer(value) && value.includes(hash);
    // Anything shorter is a stand-in, which could be part of an ordinary value by chance.
    if (hash !== undefined && (hash.length < 16 ? value === hash : value.includes(hash))) return true;
    return (value.startsWith('$') || value.startsWith('{')) && readHash(value) !== undefined;
  }
}

function dataFieldsOf(object: object): string[] {
  const names = isPlainObject(object)
    ? Object.keys(object)
    : [...Object.keys(object), ...gettersOf(object)].filter((name) => !ORM_FIELD.test(name));
  return names.filter((name) => name !== '__proto__' && !PASSWORD_FIELD.test(name));
}

function gettersOf(object: object): string[] {
  const prototype = Object.getPrototypeOf(object) as object | null;
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return [];
  const getters = Object.getOwnPropertyNames(prototype).filter(
    (name) => Object.getOwnPropertyDescriptor(prototype, name)?.get,
  );
  return [...getters, ...gettersOf(prototype)];
}

function read(object: object, name: PropertyKey): unknown {
  try {
    const value: unknown = Reflect.get(object, name);
    if (!isThenable(value)) return value;
    // A lazy relation could bring the hash later, and its failure must not go unhandled.
    if (value instanceof Promise) value.catch(() => undefined);
  } catch {
    // Getters of relations that were not loaded throw.
  }
  return OMITTED;
}
