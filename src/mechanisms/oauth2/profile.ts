import type { Claims } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { jsonOf, type OAuthClient } from './oauth-client.js';
import { providerUnavailable, signOnFailed } from './provider-errors.js';

/** Fetches JSON from a provider's API for `profile`. */
export async function getJson(client: OAuthClient, accessToken: string, target: string): Promise<unknown> {
  const { transport, timeoutMs } = client.policy;
  const url = client.checked(target);
  const failure = (reason: string | number) =>
    new Error(`The request to ${url.origin}${url.pathname} failed: ${reason}.`);
  const signal = AbortSignal.timeout(timeoutMs);
  const headers = { accept: 'application/json', authorization: `Bearer ${accessToken}` };
  const response = await transport
    .fetch(url, { signal, headers, redirect: 'manual' })
    .catch((error: Error) => {
      throw providerUnavailable(failure(error.name));
    });
  const body = await jsonOf(response, signal);
  const { status } = response;
  if (status === 200 && body !== undefined) return body;
  // GitHub reports its rate limits with a 403 too.
  const isLimited =
    response.headers.has('retry-after') || response.headers.get('x-ratelimit-remaining') === '0';
  if ((status === 403 && !isLimited) || status === 404) return undefined;
  throw status === 401 ? signOnFailed(undefined, failure(status)) : providerUnavailable(failure(status));
}

/** Adds the result of `profile`, which cannot change whom an ID token names. */
export function withProfile(place: string, claims: Claims, profile: unknown): Claims {
  if (!isPlainObject(profile))
    throw new ConfigurationError(`${place}.profile must return an object of claims.`);
  const { sub } = 'sub' in claims ? claims : profile;
  if (!Number.isSafeInteger(sub) && (typeof sub !== 'string' || sub === ''))
    throw signOnFailed(undefined, new Error(`${place}.profile returned no sub.`));
  return { ...mergeClaims(claims, profile), sub: String(sub) };
}

/** The later claims win. `email` and `email_verified` always come from the same response. */
export function mergeClaims(earlier: Claims, later: Claims): Claims {
  const { email, email_verified: verified } = 'email' in later ? later : earlier;
  // Apple and Cognito send the flag as text.
  const email_verified = verified === 'true' || (verified !== 'false' && verified);
  return { ...earlier, ...later, ...(email !== undefined && { email, email_verified }) };
}
