import { ConfigurationError, ServiceError } from './errors.js';
import { attempt, type MaybePromise } from './maybe-promise.js';

/** Calls a store or user service. Whatever it throws becomes a 503, so a failure is never mistaken for a decision. */
export function callStore<T>(store: string, call: () => MaybePromise<T>): MaybePromise<T> {
  return attempt(call, (cause) => {
    if (cause instanceof ServiceError || cause instanceof ConfigurationError) throw cause;
    throw new ServiceError(503, `The ${store} is unavailable.`, { cause });
  });
}
