import { AuthenticationError, ServiceError, type HttpError } from '../../core/errors.js';

interface ClientFailure {
  readonly name?: string;
  readonly code?: string;
  /** The OAuth error code. */
  readonly error?: unknown;
  readonly status?: number;
  readonly cause?: { readonly code?: string };
}

const OUTAGES = [
  'OAUTH_TIMEOUT',
  'OAUTH_ABORT',
  'OAUTH_RESPONSE_IS_NOT_CONFORM',
  'OAUTH_RESPONSE_IS_NOT_JSON',
];
const OAUTH_ERRORS =
  /^(?:access_denied|server_error|temporarily_unavailable|unauthorized_client|invalid_(?:client|grant|request|scope))$/;

export function signOnFailed(message = 'The sign-on failed. Try again.', cause?: Error): AuthenticationError {
  return new AuthenticationError(message, { code: 'ERR_SIGN_ON_FAILED', cause });
}

export function providerUnavailable(cause: unknown): ServiceError {
  return new ServiceError(503, 'The identity provider is unavailable.', { cause });
}

/** openid-client's errors carry whole responses, tokens included. Only their codes are kept. */
export function withoutSecrets(provider: string, thrown: unknown): Error {
  const { name, code, error, status, cause } = Object(thrown) as ClientFailure;
  const oauthError = typeof error === 'string' && OAUTH_ERRORS.test(error) ? error : undefined;
  const facts = [name, code, cause?.code === code ? undefined : cause?.code, oauthError, status];
  return new Error(`The provider '${provider}' failed: ${facts.filter(Boolean).join(', ')}.`);
}

/** Tells a refused sign-on from an outage and from a wrong client secret. */
export function translateProviderError(provider: string, thrown: unknown): HttpError {
  const { name, code = '', error, status = 0 } = Object(thrown) as ClientFailure;
  const cause = withoutSecrets(provider, thrown);
  // fetch reports a network failure as a TypeError.
  if (name === 'TypeError' || OUTAGES.includes(code) || status >= 500) return providerUnavailable(cause);
  if (status === 401 || (status > 0 && error === 'invalid_client')) {
    return new ServiceError(500, "The identity provider refused this app's credentials.", { cause });
  }
  return signOnFailed(error === 'access_denied' ? 'The sign-on was cancelled or refused.' : undefined, cause);
}
