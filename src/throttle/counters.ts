import { createHash } from 'node:crypto';
import { callStore } from '../core/call-store.js';
import { ServiceError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { checkMethods } from '../core/options.js';
import { InMemoryThrottleStore } from './in-memory-throttle-store.js';
import type { ThrottleCount, ThrottleStore } from './throttle-store.js';

const STORE = 'throttle store';

/** A key of fixed length that shows nothing of its parts. */
export function counterKey(...parts: string[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest().toString('base64url', 0, 16);
}

/** Wraps a store so that its failures and invalid results become a 503, and never allow an attempt. */
export function openCounters(
  place: string,
  store: ThrottleStore = new InMemoryThrottleStore(),
): ThrottleStore {
  checkMethods(place, store, ['increment', 'get', 'reset']);
  return {
    increment: (key, windowMs) => readCount(() => store.increment(key, windowMs)),
    get: (key) => readCount(() => store.get(key)),
    reset: (key) => callStore(STORE, () => store.reset(key)),
  };
}

function readCount(call: () => MaybePromise<ThrottleCount>): MaybePromise<ThrottleCount> {
  return andThen(callStore(STORE, call), (answer) => {
    if (Number.isFinite(answer?.count) && Number.isFinite(answer.resetInMs)) return answer;
    throw new ServiceError(503, `The ${STORE} gave no count.`);
  });
}
