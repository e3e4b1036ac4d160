import { callStore } from '../../core/call-store.js';
import { ServiceError } from '../../core/errors.js';
import type { ThrottleStore } from '../../throttle/throttle-store.js';

const MAX_IN_MEMORY = 500_000;

/** Notes a proof for `lifetime` milliseconds, and returns whether this was its first use. */
export type UseProof = (key: string, lifetime: number) => Promise<boolean>;

export function usedProofsIn(store: Pick<ThrottleStore, 'increment'>): UseProof {
  return async (key, lifetime) =>
    (await callStore('DPoP store', () => store.increment(key, lifetime))).count === 1;
}

/** Unlike the throttle's memory store it evicts nothing, since a forgotten proof could be used again. */
export function usedProofsInMemory(limit = MAX_IN_MEMORY): UseProof {
  const expiries = new Map<string, number>();
  let nextSweep = 0;
  return (key, lifetime) => {
    const now = Date.now();
    if (now >= nextSweep) {
      nextSweep = now + 1000;
      // All have the same lifetime, so the oldest come first.
      for (const [old, expiry] of expiries) {
        if (expiry > now) break;
        expiries.delete(old);
      }
    }
    if (expiries.has(key)) return Promise.resolve(false);
    if (expiries.size >= limit) {
      const cause = new RangeError(
        `The in-memory store is full, with ${limit} DPoP proofs. Pass a store to dpop().`,
      );
      return Promise.reject(new ServiceError(503, 'The DPoP store is full.', { cause }));
    }
    expiries.set(key, now + lifetime);
    return Promise.resolve(true);
  };
}
