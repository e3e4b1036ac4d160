import type { MaybePromise } from '../core/maybe-promise.js';

/** Epochs are below every time in milliseconds, so any revocation outranks one. */
export const MAX_EPOCH = 2 ** 39;

export const USER_KEY_PREFIX = 'user:';

export function isUserKey(key: string): boolean {
  return key.startsWith(USER_KEY_PREFIX);
}

/** Remembers what was revoked. Keys are at most 64 ASCII characters; times are milliseconds since 1970. */
export interface RevocationStore {
  /**
   * Atomically sets the key's mark to `time`, or to one more than its present mark if that is higher. The mark is
   * kept until `expiresAt`, or for good without one; a later call never shortens that. Throw rather than evict.
   */
  revoke(key: string, time: number, expiresAt?: number): MaybePromise<void>;
  /** The mark of each key, in order; 0 where there is none. */
  find(keys: readonly string[]): MaybePromise<readonly number[]>;
  /**
   * For a store that can lose its data: a random number from 1 to 2^39 that is kept with the marks, as of the last
   * `find`. Logins note it, and end when it changes.
   */
  epoch?(): number;
  /** Throws if the store cannot answer. Health checks call it. */
  ping?(): MaybePromise<void>;
}
