import { callStore } from '../../core/call-store.js';
import { ServiceError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkOptions, countOption } from '../../core/options.js';

/**
 * Keeps second factors and login challenges, as text under ids of at most 100 ASCII characters. It must never evict
 * a record: a user whose record is gone logs in with a password alone.
 */
export interface FactorStore {
  find(id: string): MaybePromise<string | undefined>;
  /**
   * Atomically stores `next` if the record is exactly `expected`, and returns whether it did. `undefined` stands for
   * no record. The two always differ.
   */
  replace(id: string, expected: string | undefined, next: string | undefined): MaybePromise<boolean>;
}

/** Factors of one process, for tests and development. A restart removes everyone's second factor. */
export class InMemoryFactorStore implements FactorStore {
  readonly #records = new Map<string, string>();
  readonly #maxEntries: number;

  constructor(options: { maxEntries?: number } = {}) {
    checkOptions('InMemoryFactorStore', options, ['maxEntries']);
    this.#maxEntries = countOption('InMemoryFactorStore maxEntries', options.maxEntries, 100_000);
  }

  find(id: string): string | undefined {
    return this.#records.get(id);
  }

  replace(id: string, expected: string | undefined, next: string | undefined): boolean {
    if (this.#records.get(id) !== expected) return false;
    if (next === undefined) return this.#records.delete(id);
    if (expected === undefined && this.#records.size >= this.#maxEntries)
      throw new Error('InMemoryFactorStore is full. Raise maxEntries, or use sqlFactorStore().');
    this.#records.set(id, next);
    return true;
  }
}

const STORE = 'factor store';
const MAX_ATTEMPTS = 25;

/** One kind of JSON record in a `FactorStore`. A failure of the store becomes a 503. */
export class FactorRecords<Data> {
  constructor(
    private readonly store: FactorStore,
    private readonly kind: string,
  ) {}

  async read(key: string): Promise<Data | undefined> {
    return this.#parse(await this.#find(key));
  }

  /**
   * Replaces a record with what `change` returns, and returns that. If another request wrote first, `change` runs
   * again. Returning undefined removes the record, and throwing leaves it as it is.
   */
  async update<Next extends Data | undefined>(
    key: string,
    change: (data: Data | undefined) => Next,
  ): Promise<Next> {
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const before = await this.#find(key);
      const data = change(this.#parse(before));
      const after = data === undefined ? undefined : JSON.stringify(data);
      if (after === before) return data;
      const isStored = await callStore(STORE, () => this.store.replace(`${this.kind}:${key}`, before, after));
      if (isStored === true) return data;
    }
    throw new ServiceError(503, `The ${STORE} is busy. Try again.`);
  }

  async #find(key: string): Promise<string | undefined> {
    return (await callStore(STORE, () => this.store.find(`${this.kind}:${key}`))) ?? undefined;
  }

  #parse(text: string | undefined): Data | undefined {
    try {
      return text === undefined ? undefined : (JSON.parse(text) as Data);
    } catch {
      // The parser's message would quote the record.
      throw new ServiceError(500, `The ${STORE} must return each record as the text that it was given.`);
    }
  }
}
