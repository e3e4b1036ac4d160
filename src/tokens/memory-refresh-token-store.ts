import { checkOptions, countOption } from '../core/options.js';
import type { RefreshTokenStore, TokenFamily } from './refresh-token-store.js';

const SWEEP_INTERVAL = 60_000;

/** Token families of one process, lost when it ends. When full it drops those unused for the longest. */
export class InMemoryRefreshTokenStore implements RefreshTokenStore {
  // In order of last write.
  readonly #families = new Map<string, TokenFamily>();
  readonly #byOwner = new Map<string, TokenFamily[]>();
  readonly #maxEntries: number;
  #nextSweep = 0;

  constructor(options: { maxEntries?: number } = {}) {
    checkOptions('InMemoryRefreshTokenStore', options, ['maxEntries']);
    this.#maxEntries = countOption('InMemoryRefreshTokenStore maxEntries', options.maxEntries, 50_000);
  }

  create(family: TokenFamily, limit: number): void {
    this.#sweep();
    const others = this.#ownedBy(family.owner).toSorted((a, b) => a.expiresAt - b.expiresAt);
    for (const { id } of others.slice(0, Math.max(0, others.length + 1 - limit))) this.remove(id);
    if (this.#families.size >= this.#maxEntries) this.remove(this.#families.keys().next().value as string);
    this.#add(family);
  }

  find(id: string): TokenFamily | undefined {
    const family = this.#families.get(id);
    return family && Date.now() < family.expiresAt ? family : undefined;
  }

  replace(family: TokenFamily, expectedVersion: number): boolean {
    if (this.find(family.id)?.version !== expectedVersion) return false;
    this.remove(family.id);
    this.#add(family);
    return true;
  }

  remove(id: string): void {
    const family = this.#families.get(id);
    if (!family) return;
    this.#families.delete(id);
    const rest = this.#ownedBy(family.owner).filter((other) => other !== family);
    if (rest.length > 0) this.#byOwner.set(family.owner, rest);
    else this.#byOwner.delete(family.owner);
  }

  removeAll(owner: string): void {
    for (const { id } of this.#ownedBy(owner)) this.remove(id);
  }

  list(owner: string): TokenFamily[] {
    return this.#ownedBy(owner).filter(({ id }) => this.find(id));
  }

  #ownedBy(owner: string): TokenFamily[] {
    return this.#byOwner.get(owner) ?? [];
  }

  #add(family: TokenFamily): void {
    this.#families.set(family.id, family);
    this.#byOwner.set(family.owner, this.#ownedBy(family.owner).concat(family));
  }

  #sweep(): void {
    const now = Date.now();
    if (now < this.#nextSweep) return;
    this.#nextSweep = now + SWEEP_INTERVAL;
    for (const { id, expiresAt } of this.#families.values()) if (expiresAt <= now) this.remove(id);
  }
}
