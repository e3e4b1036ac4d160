import { parseDuration, type Duration } from '../core/duration.js';
import { ConfigurationError, TooManyRequestsError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { checkOptions, countOption } from '../core/options.js';
import { counterKey, openCounters } from './counters.js';
import type { ThrottleStore } from './throttle-store.js';

/** The limit, the window and the store of a `RateLimiter`. */
export interface RateLimiterOptions {
  /** How many calls one key may make in a window. */
  limit: number;
  window: Duration;
  /** Defaults to a store of its own in memory. */
  store?: ThrottleStore | undefined;
  /** Separates the counts of limiters that have the same store, limit and window. */
  name?: string | undefined;
}

/** Counts calls by key in fixed windows. */
export class RateLimiter {
  readonly #limit: number;
  readonly #windowMs: number;
  readonly #counters: ThrottleStore;
  readonly #scope: string;

  constructor(options: RateLimiterOptions) {
    checkOptions('A rate limit', options, ['limit', 'window', 'store', 'name']);
    this.#limit = countOption("A rate limit's limit", options.limit);
    this.#windowMs = parseDuration("A rate limit's window", options.window);
    this.#counters = openCounters("A rate limit's store", options.store);
    this.#scope = `rate ${this.#limit} ${this.#windowMs} ${options.name ?? ''}`;
  }

  /** Counts one call, and throws a `TooManyRequestsError` if it is over the limit. */
  consume(key: string): MaybePromise<void> {
    if (typeof key !== 'string') throw new ConfigurationError("A rate limit's key must be a string.");
    return andThen(this.#counters.increment(counterKey(this.#scope, key), this.#windowMs), (counter) => {
      if (counter.count > this.#limit) throw new TooManyRequestsError(counter.resetInMs);
    });
  }
}
