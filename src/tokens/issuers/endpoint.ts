import { ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { fetchJson, type Connection } from './fetch-json.js';
import { RemoteDocument, type FetchPolicy } from './remote-document.js';

/** A URL of an issuer. It comes from the options or from discovery, never from a token. */
export type Endpoint = () => MaybePromise<URL>;

export function fixedEndpoint(place: string, value: string, { transport }: Connection): Endpoint {
  const url = transport.urlOption(place, value);
  return () => url;
}

/** The endpoint that the issuer's OpenID configuration names. Nothing is fetched until it is asked for. */
export function discoveredEndpoint(
  place: string,
  issuer: string,
  field: 'jwks_uri' | 'introspection_endpoint',
  policy: FetchPolicy & Connection,
): Endpoint {
  const base = policy.transport.urlOption(place, issuer);
  if (/[?#]/.test(issuer)) throw new ConfigurationError(`${place} must have no query or fragment.`);
  const url = new URL(`${base.href.replace(/\/$/, '')}/.well-known/openid-configuration`);

  const document = new RemoteDocument<URL>(async () => {
    const metadata = await fetchJson(url, policy);
    if (metadata.issuer !== issuer) {
      throw new Error(`${url.href} names another issuer than '${issuer}'. A trailing slash counts.`);
    }
    const endpoint = policy.transport.safeUrl(metadata[field], base);
    if (!endpoint) throw new Error(`${url.href} has no https URL as its ${field}.`);
    return endpoint;
  }, policy);
  return () => document.get();
}
