import type { ThrottleCount, ThrottleStore } from './throttle-store.js';

const MAX_COUNTERS = 100_000;
const COUNTERS_AFTER_EVICTION = 90_000;
const SWEEP_INTERVAL_MS = 60_000;

type Table = Map<string, { count: number; readonly endsAt: number }>;

/** Counts within one process. It needs no timer, and keeps at most 100,000 counters of each window length. */
export class InMemoryThrottleStore implements ThrottleStore {
  // One table for each window length: a flood of one kind of counter cannot push out another kind, and
  // each table's order of insertion is its order of expiry.
  readonly #tables = new Map<number, Table>();
  #nextSweep = 0;

  increment(key: string, windowMs: number): ThrottleCount {
    const now = Date.now();
    if (now >= this.#nextSweep) this.#sweep(now);

    let counter = this.#find(key, now);
    if (!counter) {
      const table: Table = this.#tables.get(windowMs) ?? new Map();
      if (table.size >= MAX_COUNTERS) {
        this.#sweep(now);
        evictLowest(table);
      }
      counter = { count: 0, endsAt: now + windowMs };
      this.#tables.set(windowMs, table.set(key, counter));
    }
    return { count: ++counter.count, resetInMs: counter.endsAt - now };
  }

  get(key: string): ThrottleCount {
    const now = Date.now();
    const { count = 0, endsAt = now } = this.#find(key, now) ?? {};
    return { count, resetInMs: endsAt - now };
  }

  reset(key: string): void {
    for (const table of this.#tables.values()) table.delete(key);
  }

  /** @internal */
  get size(): number {
    return [...this.#tables.values()].reduce((sum, table) => sum + table.size, 0);
  }

  #find(key: string, now: number) {
    for (const table of this.#tables.values()) {
      const counter = table.get(key);
      if (counter && counter.endsAt > now) return counter;
      if (counter) table.delete(key);
    }
    return undefined;
  }

  #sweep(now: number): void {
    this.#nextSweep = now + SWEEP_INTERVAL_MS;
    for (const [windowMs, table] of this.#tables) {
      for (const [key, { endsAt }] of table) {
        if (endsAt > now) break;
        table.delete(key);
      }
      if (table.size === 0) this.#tables.delete(windowMs);
    }
  }
}

/** Lowest counts go first, so wiping a counter takes a whole table of counters about as high. */
function evictLowest(table: Table): void {
  for (let ceiling = 1; table.size > COUNTERS_AFTER_EVICTION; ceiling = Math.ceil(ceiling * 1.5)) {
    for (const [key, { count }] of table) {
      if (table.size <= COUNTERS_AFTER_EVICTION) return;
      if (count <= ceiling) table.delete(key);
    }
  }
}
