import { TooManyRequestsError } from '../core/errors.js';
import { busyError } from '../passwords/hash-queue.js';
import type { ThrottleStore } from './throttle-store.js';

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

  constructor(counters: ThrottleStore) {
    this.#counters = counters;
  }

  /** `attempt` must record its failure in the counter before it settles. */
  async run<T>(key: string, limit: number, attempt: () => Promise<T>): Promise<T> {
    const lane = this.#lanes.get(key) ?? { key, limit, waiting: new Set(), running: 0, reading: false };
    if (lane.waiting.size >= MAX_WAITING) throw busyError();
    this.#lanes.set(key, lane);

    await new Promise<void>((resolve, reject) => {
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
    try {
      return await attempt();
    } finally {
      lane.running--;
      void this.#advance(lane);
    }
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
