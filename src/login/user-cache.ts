import { LRUCache } from 'lru-cache';
import type { UserDetails } from '../authentication/user-details.js';
import { parseDuration, type Duration } from '../core/duration.js';
import { ConfigurationError } from '../core/errors.js';
import { checkOptions, countOption } from '../core/options.js';

/** The options of `userCache()`. */
export interface UserCacheOptions {
  /** How long a change to a user, such as disabling them, may take to reach their existing logins. */
  maxDelay: Duration;
  /** How many sessions and access tokens have an entry. Defaults to 10,000. */
  maxEntries?: number;
}

/** A session or an access token. */
export type UserCacheKey = string | object;

/**
 * Remembers the user of each session and access token. Entries are not shared by name, so a new login never gets a
 * user that was read before it began.
 */
export class UserCache {
  readonly #maxDelay: number;
  readonly #entries: LRUCache<UserCacheKey, { readonly user: UserDetails; readonly askedAt: number }>;

  constructor(options: UserCacheOptions, hasUsers: boolean) {
    checkOptions('userCache()', options, ['maxDelay', 'maxEntries']);
    if (!hasUsers)
      throw new ConfigurationError('userCache() has no users to cache. Add userDetailsService().');
    this.#maxDelay = parseDuration('userCache() maxDelay', options.maxDelay);
    this.#entries = new LRUCache({ max: countOption('userCache() maxEntries', options.maxEntries, 10_000) });
  }

  get(key: UserCacheKey): UserDetails | undefined {
    const entry = this.#entries.get(key);
    if (!entry) return undefined;
    const age = Date.now() - entry.askedAt;
    return age >= 0 && age < this.#maxDelay ? entry.user : undefined;
  }

  /** The delay counts from `askedAt`, because a slow service may have read the user long before it answered. */
  set(key: UserCacheKey, user: UserDetails, askedAt: number): void {
    this.#entries.set(key, { user, askedAt });
  }
}
