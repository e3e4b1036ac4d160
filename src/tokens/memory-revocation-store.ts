import { ServiceError } from '../core/errors.js';
import { checkOptions, countOption } from '../core/options.js';
import type { RevocationStore } from './revocation-store.js';

const SWEEP_INTERVAL = 60_000;

/** Revocations of one process, lost when it ends. When full it rejects more, and never drops a live one. */
export class InMemoryRevocationStore implements RevocationStore {
  readonly #entries = new Map<string, { readonly mark: number; readonly expiresAt: number }>();
  readonly #maxEntries: number;
  #firstExpiry = Infinity;

  constructor(options: { maxEntries?: number } = {}) {
    checkOptions('InMemoryRevocationStore', options, ['maxEntries']);
    this.#maxEntries = countOption('InMemoryRevocationStore maxEntries', options.maxEntries, 100_000);
  }

  revoke(key: string, time: number, expiresAt = Infinity): void {
    const now = Date.now();
    if (now >= this.#firstExpiry + (this.#isFull() ? 0 : SWEEP_INTERVAL)) this.#sweep(now);
    const present = this.#entries.get(key);
    if (!present && this.#isFull()) throw new ServiceError(503, 'The revocation store is full.');
    this.#entries.set(key, {
      mark: Math.max(time, (present?.mark ?? 0) + 1),
      expiresAt: Math.max(expiresAt, present?.expiresAt ?? 0),
    });
    this.#firstExpiry = Math.min(this.#firstExpiry, expiresAt);
  }

  find(keys: readonly string[]): number[] {
    return keys.map((key) => {
      const entry = this.#entries.get(key);
      return entry !== undefined && Date.now() < entry.expiresAt ? entry.mark : 0;
    });
  }

  #isFull(): boolean {
    return this.#entries.size >= this.#maxEntries;
  }

  #sweep(now: number): void {
    this.#firstExpiry = Infinity;
    for (const [key, { expiresAt }] of this.#entries) {
      if (expiresAt <= now) this.#entries.delete(key);
      else this.#firstExpiry = Math.min(this.#firstExpiry, expiresAt);
    }
  }
}
