import type { Request } from 'express';
import { HttpError, type ErrorCode } from '../core/errors.js';
import { messages } from './messages.js';

export function badField(field: string, message: string, code: ErrorCode = 'ERR_VALIDATION'): HttpError {
  return new HttpError(400, message, { code, errors: [{ field, message }] });
}

/** The same for a token that is used, expired or unknown. */
export function badLink(req: Request): HttpError {
  return new HttpError(400, messages(req)('badLink'), { code: 'ERR_INVALID_LINK' });
}
