import { STATUS_CODES } from 'node:http';
import type { Request, Response } from 'express';
import type { HttpError } from '../core/errors.js';
import { FactorRequiredError } from '../core/factors.js';
import { withoutQuery } from './paths/request-path.js';

/** Writes an error in the standard shape. The query is left out of `path`, since it may hold secrets. */
export function sendError(req: Request, res: Response, error: HttpError, extra?: object): void {
  const { status, code, message, errors } = error;
  res.status(status).set(error.headers);
  res.set({
    'Content-Type': 'application/json',
    'X-Content-Type-Options': 'nosniff',
    'Cache-Control': 'no-store',
  });
  res.json({
    timestamp: new Date().toISOString(),
    status,
    error: STATUS_CODES[status],
    code,
    message,
    path: withoutQuery(req.originalUrl),
    errors,
    ...(error instanceof FactorRequiredError && factorFieldsOf(error)),
    ...extra,
  });
}

function factorFieldsOf({ challenge, factors, enroll, need }: FactorRequiredError): object {
  return { challenge, factors, enroll, maxAge: need?.maxAge };
}
