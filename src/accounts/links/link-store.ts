import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkOptions, countOption } from '../../core/options.js';

/** A mailed link that has not been used yet. */
export interface StoredLink {
  /** A hash of the token and its purpose. At most 64 ASCII characters, like `owner`. */
  readonly id: string;
  /** Identifies the account and the purpose. */
  readonly owner: string;
  /** Milliseconds since 1970. */
  readonly expiresAt: number;
  /** Store this text unchanged. It contains no token. */
  readonly data: string;
}

/** Keeps the links of `accounts()` and `oneTimeTokenLogin()`. An expired link counts as absent. */
export interface LinkStore {
  add(link: StoredLink): MaybePromise<void>;
  find(id: string): MaybePromise<StoredLink | undefined>;
  /**
   * Atomically removes a link, and returns whether this call did. Of several simultaneous calls, only one may
   * return true.
   */
  take(id: string): MaybePromise<boolean>;
  removeAll(owner: string): MaybePromise<void>;
}

/** The links of one process, lost when it ends. When full it drops the oldest. */
export class InMemoryLinkStore implements LinkStore {
  readonly #links = new Map<string, StoredLink>();
  readonly #maxEntries: number;

  constructor(options: { maxEntries?: number } = {}) {
    checkOptions('InMemoryLinkStore', options, ['maxEntries']);
    this.#maxEntries = countOption('InMemoryLinkStore maxEntries', options.maxEntries, 10_000);
  }

  add(link: StoredLink): void {
    if (this.#links.size >= this.#maxEntries) this.#removeWhere(({ id }) => !this.find(id));
    if (this.#links.size >= this.#maxEntries) this.#links.delete(this.#links.keys().next().value as string);
    this.#links.set(link.id, link);
  }

  find(id: string): StoredLink | undefined {
    const link = this.#links.get(id);
    return link && Date.now() < link.expiresAt ? link : undefined;
  }

  take(id: string): boolean {
    return this.find(id) !== undefined && this.#links.delete(id);
  }

  removeAll(owner: string): void {
    this.#removeWhere((link) => link.owner === owner);
  }

  #removeWhere(isGone: (link: StoredLink) => boolean): void {
    for (const link of this.#links.values()) if (isGone(link)) this.#links.delete(link.id);
  }
}
