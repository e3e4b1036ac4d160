import { AuthenticationError, ConfigurationError, HttpError, ServiceError } from '../../core/errors.js';

interface ClientFailure {
  readonly name?: string;
  readonly code?: string;
  /** The OAuth error code. */
  readonly error?: unknown;
  readonly status?: number;
  readonly cause?: { readonly code?: string; readonly status?: number };
}

const BROKEN_ANSWERS = [
  'OAUTH_TIMEOUT',
  'OAUTH_ABORT',
  'OAUTH_RESPONSE_IS_NOT_CONFORM',
  'OAUTH_RESPONSE_IS_NOT_JSON',
];

// The error codes of RFC 6749, RFC 8707 and GitHub. Any other text from a provider stays out of messages.
const OUTAGES: unknown[] = ['server_error', 'temporarily_unavailable'];
const MISTAKES: unknown[] = [
  'invalid_client',
  'unauthorized_client',
  'invalid_scope',
  'invalid_target',
  'unsupported_grant_type',
  'unsupported_response_type',
  'incorrect_client_credentials',
  'redirect_uri_mismatch',
];
const DEAD_GRANTS: unknown[] = ['invalid_grant', 'bad_verification_code', 'bad_refresh_token'];
const KNOWN = [...OUTAGES, ...MISTAKES, ...DEAD_GRANTS, 'access_denied', 'invalid_request'];

export function signOnFailed(message = 'The sign-on failed. Try again.', cause?: Error): AuthenticationError {
  return new AuthenticationError(message, { code: 'ERR_SIGN_ON_FAILED', cause });
}

export function signOnExpired(): AuthenticationError {
  return signOnFailed('The sign-on has expired. Try again.');
}

export function providerUnavailable(cause: unknown): ServiceError {
  return new ServiceError(503, 'The identity provider is unavailable.', { cause });
}

export function clientRejected(cause: unknown): ServiceError {
  return new ServiceError(500, "The identity provider rejected this app's credentials or settings.", {
    cause,
  });
}

/** openid-client's errors carry whole responses, tokens included. Only their codes are kept. */
function withoutSecrets(provider: string, thrown: unknown): Error {
  const { name, code, error, cause, status = cause?.status } = Object(thrown) as ClientFailure;
  const oauthError = KNOWN.includes(error) ? (error as string) : undefined;
  const facts = [name, code, cause?.code === code ? undefined : cause?.code, oauthError, status];
  return new Error(`The provider '${provider}' failed: ${facts.filter(Boolean).join(', ')}.`);
}

/** Whether the provider says that a code or refresh token will never work again. */
export function isDeadGrant(thrown: unknown): boolean {
  return DEAD_GRANTS.includes((Object(thrown) as ClientFailure).error);
}

/** Tells a rejected sign-on from an outage and from a mistake in the app's settings. */
export function translateProviderError(provider: string, thrown: unknown): HttpError {
  if (thrown instanceof ConfigurationError) throw thrown;
  if (thrown instanceof HttpError) return thrown;
  const { name, code = '', error, status = 0 } = Object(thrown) as ClientFailure;
  const cause = withoutSecrets(provider, thrown);
  // fetch reports a network failure as a TypeError.
  const isBroken = name === 'TypeError' || BROKEN_ANSWERS.includes(code);
  if (isBroken || status >= 500 || status === 429 || OUTAGES.includes(error))
    return providerUnavailable(cause);
  if (status === 401 || MISTAKES.includes(error)) return clientRejected(cause);
  return signOnFailed(error === 'access_denied' ? 'The sign-on was cancelled or refused.' : undefined, cause);
}

/** Runs the app's own function. What it throws is a 500, unless it chose the status. */
export async function callApp<T>(name: string, call: () => T | PromiseLike<T>): Promise<T> {
  try {
    return await call();
  } catch (cause) {
    throw cause instanceof HttpError ? cause : new ServiceError(500, `${name} failed.`, { cause });
  }
}
