import { AuthenticationError } from '../core/errors.js';
import { FailedCheck, type TokenCheck } from '../core/failed-check.js';

const INVALID = 'The token is not valid.';

export function invalidToken(message = INVALID): AuthenticationError {
  return new AuthenticationError(message, { code: 'ERR_TOKEN_INVALID' });
}

/** An invalid token whose failure event names the check. */
export function failedCheck(check: TokenCheck | FailedCheck, message = INVALID): AuthenticationError {
  const cause = typeof check === 'string' ? new FailedCheck(check) : check;
  return new AuthenticationError(message, { code: 'ERR_TOKEN_INVALID', cause });
}

export function expiredToken(): AuthenticationError {
  return new AuthenticationError('The token has expired.', {
    code: 'ERR_TOKEN_EXPIRED',
    cause: new FailedCheck('expiry'),
  });
}

export function revokedToken(): AuthenticationError {
  return new AuthenticationError('The token has been revoked.', { code: 'ERR_TOKEN_REVOKED' });
}

/** Turns a 401 into undefined. An outage is still thrown. */
export function ignoreRefusal(error: unknown): undefined {
  if (error instanceof AuthenticationError) return undefined;
  throw error;
}
