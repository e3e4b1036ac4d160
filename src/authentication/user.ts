import { ConfigurationError, HttpError } from '../core/errors.js';
import { booleanOption } from '../core/options.js';
import { roleAuthority } from '../core/roles.js';
import { isReservedName, isUsername, MAX_USERNAME_LENGTH } from './load-user.js';
import type { UserDetails } from './user-details.js';

/** What `User.withUsername()` returns. End with `build()`. */
export class UserBuilder {
  readonly #details;
  readonly #authorities = new Set<string>();
  readonly #fields: Record<string, unknown> = {};

  /** @internal */
  constructor(username: string) {
    this.#details = {
      username,
      password: null as string | null,
      enabled: true,
      accountNonLocked: true,
      accountNonExpired: true,
      credentialsNonExpired: true,
    };
  }

  /** Takes the hash that an encoder made, never the password itself. */
  password(hash: string): this {
    this.#details.password = hash;
    return this;
  }

  /** Adds roles, with or without `ROLE_`. */
  roles(...roles: string[]): this {
    return this.authorities(...checkNames('roles()', roles).map(roleAuthority));
  }

  /** Adds authorities as they are written. */
  authorities(...authorities: string[]): this {
    for (const authority of checkNames('authorities()', authorities)) this.#authorities.add(authority);
    return this;
  }

  /** Adds fields to the principal, such as `{ id: 7 }`. */
  principal(fields: object): this {
    const taken = Object.keys(fields).find(
      (name) => name === 'authorities' || Object.hasOwn(this.#details, name),
    );
    if (taken)
      throw new ConfigurationError(`principal() cannot set '${taken}'. Use the builder's method for it.`);
    Object.assign(this.#fields, fields);
    return this;
  }

  disabled(disabled = true): this {
    this.#details.enabled = !booleanOption('disabled()', disabled);
    return this;
  }

  accountLocked(locked = true): this {
    this.#details.accountNonLocked = !booleanOption('accountLocked()', locked);
    return this;
  }

  accountExpired(expired = true): this {
    this.#details.accountNonExpired = !booleanOption('accountExpired()', expired);
    return this;
  }

  credentialsExpired(expired = true): this {
    this.#details.credentialsNonExpired = !booleanOption('credentialsExpired()', expired);
    return this;
  }

  build(): UserDetails & Readonly<Record<string, unknown>> {
    return checkUser({ ...this.#fields, ...this.#details, authorities: [...this.#authorities] });
  }
}

/**
 * Builds a user for `InMemoryUserDetailsManager`, or for a user service to return.
 *
 * @example
 * const ada = User.withUsername('ada').password(hash).roles('ADMIN').build();
 */
export const User = {
  withUsername: (username: string): UserBuilder => new UserBuilder(username),
};

export function checkUser<T extends UserDetails>(user: T): T {
  if (!isUsername(user.username)) {
    throw new ConfigurationError(
      `A username must be a string of 1 to ${MAX_USERNAME_LENGTH} characters, without NUL.`,
    );
  }
  if (isReservedName(user.username)) {
    throw new HttpError(409, 'That username is reserved for callers who are not logged in.');
  }
  if (user.password != null && typeof user.password !== 'string') {
    throw new ConfigurationError("A user's password must be a string. Did you forget to await encode()?");
  }
  checkNames("A user's authorities", user.authorities);
  return user;
}

function checkNames(place: string, names: readonly string[]): readonly string[] {
  if (Array.isArray(names) && names.every((name) => typeof name === 'string' && name !== '')) return names;
  throw new ConfigurationError(`${place} must be a list of non-empty strings.`);
}
