import { callStore } from '../core/call-store.js';
import { ServiceError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { digest } from './digest.js';
import { USER_KEY_PREFIX, type RevocationStore } from './revocation-store.js';

const STORE = 'revocation store';

/** Its mark is a time. Every login made until then is over. */
export const EVERYONE_KEY = 'everyone';

export function userKey(username: string): string {
  return USER_KEY_PREFIX + digest(username);
}

export function familyKey(familyId: string): string {
  return `family:${familyId}`;
}

/**
 * A RevocationStore whose failures are 503s.
 *
 * A user's mark is their generation: it rises with each `revokeUser`, whatever the clocks say. A login notes the
 * generation it was made in, and is over once the user's is higher. Where the user has no mark, it notes the store's
 * epoch, if there is one. That lets even a new process see that the store has been emptied since.
 */
export class Revocations {
  readonly #store: RevocationStore;

  constructor(store: RevocationStore) {
    this.#store = store;
  }

  find(keys: readonly string[]): MaybePromise<readonly number[]> {
    return andThen(
      callStore(STORE, () => this.#store.find(keys)),
      (marks) => {
        // A missing mark would read as "not revoked".
        if (Array.isArray(marks) && marks.length === keys.length && marks.every(isMark)) return marks;
        throw new ServiceError(500, `The ${STORE} must return one number for each key.`);
      },
    );
  }

  async revoke(key: string, expiresAt?: number): Promise<void> {
    await callStore(STORE, () => this.#store.revoke(key, Date.now(), expiresAt));
  }

  markOf(username: string): MaybePromise<number> {
    return andThen(this.find([userKey(username)]), (marks) => marks[0] as number);
  }

  /** What a new login notes. Check it later with `isCurrent`. */
  generationOf(username: string): MaybePromise<number> {
    return andThen(this.markOf(username), (mark) => mark || (this.#store.epoch?.() ?? 0));
  }

  /** Whether a login of `generation` is still valid, given the user's `mark` that was just read. */
  isCurrent(generation: number, mark: number): boolean {
    if (generation === mark) return true;
    if (!this.#store.epoch) return generation > mark;
    // Any other generation above the mark comes from data that the store no longer has.
    return mark === 0 && generation === this.#store.epoch();
  }

  /** The mark never expires, since a session or a token signed elsewhere may last any time. */
  revokeUser(username: string): Promise<void> {
    return this.revoke(userKey(username));
  }
}

function isMark(value: unknown): boolean {
  return typeof value === 'number' && value >= 0;
}
