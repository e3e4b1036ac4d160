import { STATUS_CODES } from 'node:http';
import type { KnownErrorCode } from './codes.js';

/** A code of this package, or one of your own. */
export type ErrorCode = KnownErrorCode | (`ERR_${string}` & {});

/** The base of all errors of this package. `code` is stable; `message` is for people. */
export class PortcullisError extends Error {
  override name = 'PortcullisError';
  readonly code: ErrorCode;

  constructor(code: ErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

/** A mistake in the program rather than in a request. The message names the place and the fix. */
export class ConfigurationError extends PortcullisError {
  override name = 'ConfigurationError';

  constructor(message: string, options?: ErrorOptions) {
    super('ERR_CONFIGURATION', message, options);
  }
}

/** One invalid field of a request, as listed in the `errors` of a 400 response. */
export interface FieldError {
  readonly field: string;
  readonly message: string;
}

export interface HttpErrorOptions extends ErrorOptions {
  /** Defaults to the name of the status, such as `ERR_NOT_FOUND`. */
  code?: ErrorCode;
  headers?: Record<string, string>;
  errors?: readonly FieldError[];
}

/**
 * A rejected request. Its message reaches the client. Express reads `status` and `headers` by itself.
 *
 * @example
 * throw new HttpError(409, 'That product is out of stock.', { code: 'ERR_OUT_OF_STOCK' });
 */
export class HttpError extends PortcullisError {
  override name = 'HttpError';
  readonly status: number;
  readonly headers: Record<string, string>;
  readonly errors: readonly FieldError[] | undefined;

  constructor(status: number, message: string, options: HttpErrorOptions = {}) {
    const statusName = (STATUS_CODES[status] ?? 'Error').toUpperCase().replace(/\W+/g, '_');
    super(options.code ?? `ERR_${statusName}`, message, options);
    this.status = status;
    this.headers = { ...options.headers };
    this.errors = options.errors;
  }
}

/** 401: the caller is not logged in, or presented invalid credentials. */
export class AuthenticationError extends HttpError {
  override name = 'AuthenticationError';

  constructor(message = 'Authentication is required.', options: HttpErrorOptions = {}) {
    super(401, message, { code: 'ERR_UNAUTHENTICATED', ...options });
  }
}

/** 403: the caller is known and may not do this. */
export class AccessDeniedError extends HttpError {
  override name = 'AccessDeniedError';

  constructor(message = 'Access is denied.', options: HttpErrorOptions = {}) {
    super(403, message, { code: 'ERR_ACCESS_DENIED', ...options });
  }
}

/** 429, with `Retry-After`. */
export class TooManyRequestsError extends HttpError {
  override name = 'TooManyRequestsError';

  constructor(retryAfterMs: number, message = 'Too many requests. Try again later.') {
    super(429, message, { headers: { 'Retry-After': String(Math.max(1, Math.ceil(retryAfterMs / 1000))) } });
  }
}

/** No decision could be made: a bean threw (500) or a store failed (503, with `Retry-After`). No client sees `cause`. */
export class ServiceError extends HttpError {
  override name = 'ServiceError';

  constructor(status: 500 | 503, message: string, options: HttpErrorOptions = {}) {
    super(status, message, options);
    if (status === 503) this.headers['Retry-After'] ??= '5';
  }
}
