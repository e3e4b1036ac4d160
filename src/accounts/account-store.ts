import { randomUUID } from 'node:crypto';
import { InMemoryUserDetailsManager } from '../authentication/in-memory-users.js';
import type { UserDetails, UserDetailsService, UserWithFields } from '../authentication/user-details.js';
import type { MaybePromise } from '../core/maybe-promise.js';

/** Someone who has just registered. */
export interface NewUser {
  readonly username: string;
  readonly email: string;
  /** The hash. */
  readonly password: string;
  readonly authorities: readonly string[];
}

/** The fields of a user to change. Leave the other fields as they are. */
export interface AccountUpdate {
  /** The hash. */
  readonly password?: string;
  /** An address whose owner has opened a link. Store it, and note that it is verified. */
  readonly verifiedEmail?: string;
}

/**
 * Writes to your user table. Users are read through the chain's user service, and have their address in `email`.
 * `User` is the type that the user service returns.
 *
 * @example
 * const accountStore: AccountStore = {
 *   createUser: (user, fields) => User.create({ ...fields, ...user }),
 *   findUsersByEmail: (email) => User.find({ email: email.toLowerCase() }),
 *   updateUser: ({ username }, { password, verifiedEmail: email }) =>
 *     User.updateOne({ username }, email ? { email, emailVerified: true } : { password }),
 * };
 */
export interface AccountStore<User extends UserDetails = UserDetails> {
  /** Throws an `HttpError` of status 409 if the name is taken. `fields` are the extra ones of the registration. */
  createUser?(user: NewUser, fields: Readonly<Record<string, unknown>>): MaybePromise<unknown>;
  /** Ignores letter case. Several users may have one address: return the oldest first. */
  findUsersByEmail(email: string): MaybePromise<readonly UserWithFields[]>;
  /** `user` is what the user service has just returned. Each call changes one thing. */
  updateUser(user: User, update: AccountUpdate): MaybePromise<unknown>;
  /** Without it, the user's field `emailVerified` decides. */
  isEmailVerified?(user: User): MaybePromise<boolean>;
}

export function emailOf(user: UserDetails): string | undefined {
  const { email } = user as { email?: unknown };
  return typeof email === 'string' && email !== '' ? email : undefined;
}

export function hasEmail(user: UserDetails, email: string): boolean {
  return emailOf(user)?.toLowerCase() === email.toLowerCase();
}

export async function isVerified(store: AccountStore, user: UserDetails): Promise<boolean> {
  if (store.isEmailVerified) return (await store.isEmailVerified(user)) === true;
  const { emailVerified } = user as { emailVerified?: unknown };
  return emailVerified === true || emailVerified === 1;
}

/** The store for an `InMemoryUserDetailsManager`. `accounts()` uses it by default. */
export function inMemoryAccountStore(users: InMemoryUserDetailsManager): AccountStore {
  return {
    createUser: (user, fields) =>
      users.createUser({ ...fields, ...user, id: randomUUID(), emailVerified: false }),
    findUsersByEmail: (email) => users.all().filter((user) => hasEmail(user, email)),
    updateUser({ username }, { password, verifiedEmail: email }) {
      const changes = { ...(password && { password }), ...(email && { email, emailVerified: true }) };
      users.updateUser({ ...(users.loadUserByUsername(username) as UserDetails), ...changes });
    },
  };
}

export function defaultAccountStore(users: UserDetailsService): AccountStore | undefined {
  return users instanceof InMemoryUserDetailsManager ? inMemoryAccountStore(users) : undefined;
}
