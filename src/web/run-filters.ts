import type { NextFunction, RequestHandler } from 'express';
import { runInContext } from '../core/context.js';
import { attempt, isThenable } from '../core/maybe-promise.js';
import type { Exchange } from './exchange.js';
import type { Link } from './filter-order.js';
import { failedToLoadSession, hasSessionStore, storeUnavailable } from './session-failure.js';
import { translateError } from './translate-error.js';

/** Runs the filters from `start` on, and calls `done` without an error only if each of them let the request by. */
export function runFilters(
  links: readonly Link[],
  start: number,
  exchange: Exchange,
  done: NextFunction,
): void {
  try {
    for (let index = start; index < links.length; index++) {
      const link = links[index] as Link;
      if (link.middleware) {
        runCustom(link.middleware, exchange, done, () => runFilters(links, index + 1, exchange, done));
        return;
      }
      const step = link.filter(exchange);
      if (isThenable(step)) {
        step.then(
          (outcome) => outcome === 'next' && runFilters(links, index + 1, exchange, done),
          (error: unknown) => translateError(exchange, error, done),
        );
        return;
      }
      if (step !== 'next') return;
    }
  } catch (error) {
    translateError(exchange, error, done);
    return;
  }
  done();
}

function runCustom(
  middleware: RequestHandler,
  exchange: Exchange,
  done: NextFunction,
  resume: () => void,
): void {
  let finished = false;
  const finish = (action: () => void): void => {
    if (finished) return;
    finished = true;
    runInContext(exchange, action);
  };
  const { req, res, environment } = exchange;
  let isSessionMiddleware = false;
  const hadStore = hasSessionStore(req);
  const fail = (error: unknown): void => finish(() => translateError(exchange, error, done));
  const next: NextFunction = (error?: unknown) => {
    if (!finished) isSessionMiddleware = !hadStore && hasSessionStore(req);
    if (!error) finish(resume);
    else if (!isSessionMiddleware) fail(error);
    else if (!finished) fail(failedToLoadSession(req) ? storeUnavailable(error) : error);
    // express-session reports a failed save by calling next() again, after the answer.
    else environment.events.publish({ type: 'serviceFailure', error: storeUnavailable(error) });
  };
  void attempt<unknown>(() => middleware(req, res, next), fail);
}
