import { TooManyRequestsError } from '../core/errors.js';
import { busyError } from '../passwords/hash-queue.js';
import type { ThrottleCount, ThrottleStore } from './throttle-store.js';

const MAX_WAITING = 1000;
const MAX_WAIT_MS = 30_000;

interface Lane {
  readonly key: string;
  readonly limit: number;
  /** In order of arrival. Each is called once: with an error, or with nothing to go ahead. */
  readonly waiting: Set<(refusal?: unknown) => void>;
  running: number;
  reading: boolean;
}

interface Limit {
  readonly key: string;
  readonly limit: number;
}

export type Counts = ReadonlyMap<string, ThrottleCount>;

export function tooManyFailures(resetInMs: number): TooManyRequestsError {
  return new TooManyRequestsError(resetInMs, 'Too many failed logins. Try again later.');
}

/**
 * Lets only as many attempts run at once as a counter has failures left. The others wait for the outcome:
 * they go ahead if those succeed, and are refused unchecked if those fail.
 */
export class AttemptGate {
  readonly #counters: ThrottleStore;
  readonly #lanes = new Map<string, Lane>();
  #failures = 0;

  constructor(counters: ThrottleStore) {
    this.#counters = counters;
  }

  /**
   * Runs `attempt` once each of the limits that `read` returns has room. `attempt` must record its failure in the
   * counters before it settles.
   */
  async run<T>(
    read: () => Promise<{ limits: Limit[]; counts: Counts }>,
    attempt: () => Promise<T>,
  ): Promise<T> {
    const failures = this.#failures;
    const { limits, counts } = await read();
    // An attempt that failed during the read may be missing from the counts. Then each lane reads its own.
    const isClear = failures === this.#failures && limits.every((one) => this.#hasRoom(one, counts));
    // Every attempt enters its lanes in the same order, so no two can wait for each other.
    const enter = ([first, ...rest]: Limit[]): Promise<T> =>
      first ? this.#runInLane(first, isClear, () => enter(rest)) : attempt();
    return enter(limits);
  }

  #hasRoom({ key, limit }: Limit, counts: Counts): boolean {
    const lane = this.#lanes.get(key);
    if (lane && (lane.reading || lane.waiting.size > 0)) return false;
    return (counts.get(key)?.count ?? limit) + (lane?.running ?? 0) < limit;
  }

  async #runInLane<T>({ key, limit }: Limit, isClear: boolean, attempt: () => Promise<T>): Promise<T> {
    const lane = this.#lanes.get(key) ?? { key, limit, waiting: new Set(), running: 0, reading: false };
    if (lane.waiting.size >= MAX_WAITING) throw busyError();
    this.#lanes.set(key, lane);

    if (isClear) lane.running++;
    else await this.#waitForTurn(lane);
    try {
      return await attempt();
    } catch (error) {
      this.#failures++;
      throw error;
    } finally {
      lane.running--;
      void this.#advance(lane);
    }
  }

  #waitForTurn(lane: Lane): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => answer(busyError()), MAX_WAIT_MS).unref();
      const answer = (refusal?: unknown) => {
        clearTimeout(timer);
        lane.waiting.delete(answer);
        if (refusal) reject(refusal);
        else resolve();
      };
      lane.waiting.add(answer);
      void this.#advance(lane);
    });
  }

  async #advance(lane: Lane): Promise<void> {
    if (lane.reading) return;
    lane.reading = true;
    try {
      while (lane.waiting.size > 0) {
        // Taken before the read: an attempt that fails during it may be missing from the count.
        const running = lane.running;
        const { count, resetInMs } = await this.#counters.get(lane.key);
        if (count >= lane.limit) throw tooManyFailures(resetInMs);

        const ended = running - lane.running;
        for (const answer of lane.waiting) {
          if (count + ended + lane.running >= lane.limit) break;
          lane.running++;
          answer();
        }
        if (ended === 0) break;
      }
    } catch (refusal) {
      for (const answer of lane.waiting) answer(refusal);
    }
    lane.reading = false;
    if (lane.running === 0 && lane.waiting.size === 0) this.#lanes.delete(lane.key);
  }
}
