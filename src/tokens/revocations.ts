import { callStore } from '../core/call-store.js';
import { ServiceError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { digest } from './digest.js';
import { USER_KEY_PREFIX, type RevocationStore } from './revocation-store.js';

const STORE = 'revocation store';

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
 * generation it was made in, and is over once the user's is higher.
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
        throw new ServiceError(500, `The ${STORE} must give one number for each key.`);
      },
    );
  }

  async revoke(key: string, expiresAt?: number): Promise<void> {
    await callStore(STORE, () => this.#store.revoke(key, Date.now(), expiresAt));
  }

  generationOf(username: string): MaybePromise<number> {
    return andThen(this.find([userKey(username)]), (marks) => marks[0] as number);
  }

  /** The mark never expires, since a session or a token signed elsewhere may last any time. */
  revokeUser(username: string): Promise<void> {
    return this.revoke(userKey(username));
  }
}

function isMark(value: unknown): boolean {
  return typeof value === 'number' && value >= 0;
}
