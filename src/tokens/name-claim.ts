import type { UserId } from '../authentication/account.js';
import { isUsername } from '../authentication/load-user.js';
import type { Claims } from '../core/authentication.js';
import { ConfigurationError } from '../core/errors.js';
import { isPlainObject } from '../core/frozen-copy.js';
import { RESERVED_CLAIMS } from './claims.js';

const ID_FIELD = /^(?:_?id|uid|uuid|(?:user|account|member)_?id)$/i;

/** Whom a token names. `id` is set if the claim is the user's id, and `name` is then that id as text. */
export interface Subject {
  readonly name: string;
  readonly id?: UserId | undefined;
}

/** The claim that names a token's user, as `jwt({ nameClaim, nameClaimType })` describes it. */
export class NameClaim {
  /** False for the default, a `sub` that is always a username. */
  readonly isCustom: boolean;
  readonly isSub: boolean;
  readonly #path: readonly string[];
  readonly #type: 'id' | 'username' | undefined;

  constructor(name: unknown, type: unknown) {
    if (type !== undefined && type !== 'id' && type !== 'username')
      throw new ConfigurationError("jwt() nameClaimType must be 'id' or 'username'.");
    this.isCustom = name !== undefined || type !== undefined;
    this.isSub = name === undefined || name === 'sub';
    this.#path = this.isSub ? ['sub'] : pathOf(name);
    this.#type = type ?? (ID_FIELD.test(this.#path.at(-1) as string) ? 'id' : undefined);
  }

  /** Returns undefined if the claim is missing, or is neither text nor a whole number. */
  read(claims: Claims): Subject | undefined {
    const value = this.#path.reduce<unknown>(
      (parent, key) => (isPlainObject(parent) && Object.hasOwn(parent, key) ? parent[key] : undefined),
      claims,
    );
    const isNumber = this.isCustom && Number.isSafeInteger(value);
    if (!isNumber && !isUsername(value)) return undefined;
    const isId = this.#type === undefined ? isNumber : this.#type === 'id';
    return { name: String(value), id: isId ? (value as UserId) : undefined };
  }

  /** Adds the claim, for clients and services that read it. A value from `jwt({ claims })` stays. */
  write(claims: Claims, { name, id }: Subject): Claims {
    return withValue(claims, this.#path, this.#type === 'id' ? (id ?? name) : name);
  }

  /** Whether `sub` is an id, so that our own tokens need the username elsewhere. */
  get putsIdInSub(): boolean {
    return this.isSub && this.#type === 'id';
  }
}

/** The name under which the revocations of an id are kept. No username contains a NUL. */
export function nameForId(id: UserId): string {
  return `\0id:${id}`;
}

function pathOf(name: unknown): string[] {
  // The dots of a namespaced claim, such as https://example.com/id, belong to its name.
  const path = typeof name !== 'string' ? [''] : name.includes(':') ? [name] : name.split('.');
  if (path.some((key) => key === '' || key === '__proto__') || RESERVED_CLAIMS.includes(path[0] as string))
    throw new ConfigurationError("jwt() nameClaim must be 'sub' or a claim of your own, such as 'user.id'.");
  return path;
}

function withValue(parent: Claims, [key, ...rest]: readonly string[], value: UserId): Claims {
  const present = Object.hasOwn(parent, key as string) ? parent[key as string] : undefined;
  if (present !== undefined && (rest.length === 0 || !isPlainObject(present))) return parent;
  const child = rest.length === 0 ? value : withValue((present ?? {}) as Claims, rest, value);
  return { ...parent, [key as string]: child };
}
