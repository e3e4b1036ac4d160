import type { MaybePromise } from '../core/maybe-promise.js';

/** Absent, `true`, `1`, `'1'`, `'t'` or `'true'` lets the user in. Anything else, including `null`, blocks them. */
export type AccountFlag = boolean | number | bigint | string | null | undefined;

/** A stored user. Every other field that it has, such as `id` or `tenant`, becomes part of the principal. */
export interface UserDetails {
  readonly username: string;
  /** The hash. A user without one cannot log in with a password. */
  readonly password?: string | null | undefined;
  readonly authorities: readonly string[];
  readonly enabled?: AccountFlag;
  readonly accountNonLocked?: AccountFlag;
  readonly accountNonExpired?: AccountFlag;
  readonly credentialsNonExpired?: AccountFlag;
}

/** The first form accepts classes and interfaces. The second accepts object literals with further fields. */
export type UserWithFields = UserDetails | (UserDetails & Readonly<Record<string, unknown>>);

/**
 * Finds your users.
 *
 * @example
 * const users: UserDetailsService = { loadUserByUsername: (name) => db.users.findOne({ username: name }) };
 */
export interface UserDetailsService {
  /** Returns `null` for an unknown name. */
  loadUserByUsername(username: string): MaybePromise<UserWithFields | null | undefined>;
  /** With it, logins resume by the user's `id`. An id that is not a number, such as an ObjectId, arrives as text. */
  loadUserById?(id: string | number): MaybePromise<UserWithFields | null | undefined>;
  /** Stores a stronger hash after a login. It must change nothing unless the stored hash is still `oldHash`. */
  updatePassword?(username: string, newHash: string, oldHash: string): MaybePromise<unknown>;
  /**
   * Returns at least one stored hash of each scheme and cost, so that a login with an unknown name can take as
   * long as one with a known name.
   */
  sampleHashes?(): MaybePromise<Iterable<string>>;
  /** Throws if the store is unavailable. Health checks call it. */
  ping?(): MaybePromise<void>;
}
