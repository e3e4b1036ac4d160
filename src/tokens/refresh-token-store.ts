import { ConfigurationError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { checkMethods } from '../core/options.js';

/** One login, with all the tokens that rotation has made of it. */
export interface TokenFamily {
  /** At most 64 ASCII characters, like `owner`. */
  readonly id: string;
  /** Stands for the user and the kind of token. It never changes. */
  readonly owner: string;
  readonly version: number;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
  /** Text to keep as it is. It contains hashes, never a token. */
  readonly data: string;
}

/** Keeps token families. An expired family counts as absent. */
export interface RefreshTokenStore {
  /** Adds a family. The owner keeps `limit` at most: of the others, those that expire first go. */
  create(family: TokenFamily, limit: number): MaybePromise<void>;
  find(id: string): MaybePromise<TokenFamily | undefined>;
  /** Atomically stores `family` if the stored one has `expectedVersion`, and says whether it did. */
  replace(family: TokenFamily, expectedVersion: number): MaybePromise<boolean>;
  remove(id: string): MaybePromise<void>;
  removeAll(owner: string): MaybePromise<void>;
  /** The owner's families, in any order. Only the list of a user's logins needs it. */
  list?(owner: string): MaybePromise<readonly TokenFamily[]>;
  /** Throws if the store cannot answer. Health checks call it. */
  ping?(): MaybePromise<void>;
}

export function checkRefreshTokenStore(place: string, store: RefreshTokenStore): RefreshTokenStore {
  return checkMethods(place, store, ['create', 'find', 'replace', 'remove', 'removeAll']);
}

export function checkListable(place: string, store: RefreshTokenStore): void {
  if (typeof store.list !== 'function')
    throw new ConfigurationError(`Listing logins needs a list(owner) method on the ${place}. Add it.`);
}
