import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkOptions, countOption } from '../../core/options.js';

/** An API key as a store keeps it. The key cannot be recovered from it. */
export interface StoredApiKey {
  /** A hash of the key. At most 64 ASCII characters, like `owner`. */
  readonly id: string;
  /** Identifies the account. */
  readonly owner: string;
  /** Milliseconds since 1970. It is `Number.MAX_SAFE_INTEGER` for a key that never expires. */
  readonly expiresAt: number;
  /** Store this text unchanged. */
  readonly data: string;
}

/** Keeps the keys of `apiKeys()`. An expired key counts as absent. */
export interface ApiKeyStore {
  add(key: StoredApiKey): MaybePromise<void>;
  find(id: string): MaybePromise<StoredApiKey | undefined>;
  /** One owner's keys, in any order. */
  list(owner: string): MaybePromise<readonly StoredApiKey[]>;
  /** Does nothing if there is no such key. */
  remove(id: string): MaybePromise<void>;
}

const isLive = ({ expiresAt }: StoredApiKey): boolean => Date.now() < expiresAt;

/** The API keys of one process, lost when it ends. When full it rejects new keys. */
export class InMemoryApiKeyStore implements ApiKeyStore {
  readonly #keys = new Map<string, StoredApiKey>();
  readonly #maxEntries: number;

  constructor(options: { maxEntries?: number } = {}) {
    checkOptions('InMemoryApiKeyStore', options, ['maxEntries']);
    this.#maxEntries = countOption('InMemoryApiKeyStore maxEntries', options.maxEntries, 10_000);
  }

  add(key: StoredApiKey): void {
    if (this.#keys.size >= this.#maxEntries)
      for (const stored of this.#keys.values()) if (!isLive(stored)) this.remove(stored.id);
    if (this.#keys.size >= this.#maxEntries)
      throw new RangeError('InMemoryApiKeyStore is full. Raise maxEntries, or use sqlApiKeyStore().');
    this.#keys.set(key.id, key);
  }

  find(id: string): StoredApiKey | undefined {
    const key = this.#keys.get(id);
    return key && isLive(key) ? key : undefined;
  }

  list(owner: string): StoredApiKey[] {
    return [...this.#keys.values()].filter((key) => key.owner === owner && isLive(key));
  }

  remove(id: string): void {
    this.#keys.delete(id);
  }
}
