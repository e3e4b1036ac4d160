import type { Request } from 'express';
import { ServiceError } from '../core/errors.js';

interface SessionFields {
  session?: unknown;
  sessionID?: string;
  sessionStore?: unknown;
}

const fieldsOf = (req: object): SessionFields => req;

/** Whether express-session has run for this request. */
export function hasSessionStore(req: Request): boolean {
  return fieldsOf(req).sessionStore !== undefined;
}

/** express-session passes on the error of a failed look-up as it is, and leaves the request like this. */
export function failedToLoadSession(req: Request): boolean {
  const { session, sessionID } = fieldsOf(req);
  return hasSessionStore(req) && sessionID !== undefined && session === undefined;
}

export function storeUnavailable(cause: unknown): ServiceError {
  return new ServiceError(503, 'The session store is unavailable.', { cause });
}
