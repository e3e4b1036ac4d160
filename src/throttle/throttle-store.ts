import type { MaybePromise } from '../core/maybe-promise.js';

/** The state of one counter in a `ThrottleStore`. */
export interface ThrottleCount {
  readonly count: number;
  /** Milliseconds until the counter expires. */
  readonly resetInMs: number;
}

/** Counters that expire a fixed time after they start. Keys are short digests, never a name or an address. */
export interface ThrottleStore {
  /** Adds one, atomically. A new counter expires after `windowMs`. Later calls never extend that time. */
  increment(key: string, windowMs: number): MaybePromise<ThrottleCount>;
  /** Returns `{ count: 0, resetInMs: 0 }` if the counter is missing or has expired. */
  get(key: string): MaybePromise<ThrottleCount>;
  reset(key: string): MaybePromise<void>;
  /** Throws if the store is unavailable. Health checks call it. */
  ping?(): MaybePromise<void>;
}
