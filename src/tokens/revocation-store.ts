import type { MaybePromise } from '../core/maybe-promise.js';

/** Remembers what was revoked. Keys are at most 64 ASCII characters; times are milliseconds since 1970. */
export interface RevocationStore {
  /**
   * Atomically sets the key's mark to `time`, or to one more than its present mark if that is higher. The mark is
   * kept until `expiresAt`, or for good without one; a later call never shortens that. Throw rather than evict.
   */
  revoke(key: string, time: number, expiresAt?: number): MaybePromise<void>;
  /** The mark of each key, in order; 0 where there is none. */
  find(keys: readonly string[]): MaybePromise<readonly number[]>;
  /** Throws if the store cannot answer. Health checks call it. */
  ping?(): MaybePromise<void>;
}
