import type { Authentication } from '../core/authentication.js';
import { AuthenticationError } from '../core/errors.js';
import type { FailedCheck } from '../core/failed-check.js';
import type { MaybePromise } from '../core/maybe-promise.js';

/** What a caller presented. Add fields of your own for a provider of your own. */
export interface Credentials {
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  readonly bearerToken?: string | undefined;
  /** The client's IP address, for throttling and events. */
  readonly address?: string | undefined;
  readonly [custom: string]: unknown;
}

/** Checks one kind of credentials. The providers of a chain are asked in order. */
export interface AuthenticationProvider {
  /** Returns `null` for credentials of another kind, and throws an `AuthenticationError` to reject them. */
  authenticate(credentials: Credentials): MaybePromise<Authentication | null>;
  /** @internal Why it returned `null` for a token. */
  whyUnrecognized?(bearerToken: string): FailedCheck;
}

/** 401 for an unknown name or a wrong password. Unlike other errors, it lets the next provider try. */
export class BadCredentialsError extends AuthenticationError {
  override name = 'BadCredentialsError';

  constructor(message = 'The username or password is wrong.', options?: ErrorOptions) {
    super(message, { ...options, code: 'ERR_BAD_CREDENTIALS' });
  }
}
