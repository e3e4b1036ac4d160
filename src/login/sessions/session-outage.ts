import type { ErrorRequestHandler } from 'express';
import type { SecurityEvents } from '../../core/events.js';
import { reportFailure } from '../../web/exception-handling.js';
import { exchangeOf } from '../../web/exchange.js';
import { failedToLoadSession, storeUnavailable } from '../../web/session-failure.js';
import { errorHandler } from '../../web/translate-error.js';

/** A failed look-up in express-session skips the chain, so only the error handler can make it a 503. */
export function errorHandlerWithSessions(events: SecurityEvents): ErrorRequestHandler {
  return function securityErrorHandler(error: unknown, req, res, next) {
    const outage = !exchangeOf(req) && failedToLoadSession(req) ? storeUnavailable(error) : undefined;
    if (outage) reportFailure(events, outage);
    errorHandler(outage ?? error, req, res, next);
  };
}
