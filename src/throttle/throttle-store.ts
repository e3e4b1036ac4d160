import type { MaybePromise } from '../core/maybe-promise.js';

/** The state of one counter in a `ThrottleStore`. */
export interface ThrottleCount {
  readonly count: number;
  /** Milliseconds until the counter ends. */
  readonly resetInMs: number;
}

/** Counters that end a fixed time after they start. Keys are short digests, never a name or an address. */
export interface ThrottleStore {
  /** Adds one, atomically. A new counter ends after `windowMs`; later calls never move its end. */
  increment(key: string, windowMs: number): MaybePromise<ThrottleCount>;
  /** Returns `{ count: 0, resetInMs: 0 }` where there is no live counter. */
  get(key: string): MaybePromise<ThrottleCount>;
  reset(key: string): MaybePromise<void>;
  /** Throws if the store cannot answer. Health checks call it. */
  ping?(): MaybePromise<void>;
}
