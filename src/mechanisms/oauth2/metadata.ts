import type { ServerMetadata } from 'openid-client';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { fetchJson, type Connection } from '../../tokens/issuers/fetch-json.js';
import { RemoteDocument, type FetchPolicy } from '../../tokens/issuers/remote-document.js';
import { TENANT, tenantTemplateOf } from './issuer-names.js';
import type { OAuth2ClientOptions, ProviderEndpoints } from './client-options.js';
import { providerUnavailable } from './provider-errors.js';

const FIELDS = {
  authorization: 'authorization_endpoint',
  token: 'token_endpoint',
  jwks: 'jwks_uri',
  userInfo: 'userinfo_endpoint',
  logout: 'end_session_endpoint',
} as const;

/** Returns a function that gets a provider's endpoints, from the options or by discovery. */
export function metadataSource(
  place: string,
  { issuer, discoveryUrl, endpoints, tenants }: OAuth2ClientOptions & { tenants?: unknown },
  policy: FetchPolicy & Connection,
): () => Promise<ServerMetadata> {
  if (endpoints !== undefined) {
    if (discoveryUrl !== undefined)
      throw new ConfigurationError(`${place} has both endpoints and a discoveryUrl. Remove one of them.`);
    const metadata = { ...readEndpoints(`${place}.endpoints`, endpoints, policy), issuer };
    return () => Promise.resolve(metadata);
  }

  const belowIssuer = new URL(issuer);
  belowIssuer.pathname = `${belowIssuer.pathname.replace(/\/$/, '')}/.well-known/openid-configuration`;
  const url = policy.transport.urlOption(`${place}.discoveryUrl`, discoveryUrl ?? belowIssuer.href);
  const expected = tenants ? tenantTemplateOf(place, issuer) : issuer;
  const document = new RemoteDocument(async () => {
    const metadata = await fetchJson(url, policy);
    if (metadata.issuer === expected) return { ...metadata, issuer } as ServerMetadata;
    const advice = String(metadata.issuer).includes(TENANT)
      ? 'It serves many tenants: list yours in tenants.'
      : 'A trailing slash counts.';
    throw new Error(`${place}: the provider names another issuer than '${expected}'. ${advice}`);
  }, policy);
  return async () => {
    try {
      return await document.get();
    } catch (error) {
      throw providerUnavailable((error as Error).cause);
    }
  };
}

function readEndpoints(place: string, endpoints: ProviderEndpoints, { transport }: Connection) {
  const names = Object.keys(FIELDS) as (keyof ProviderEndpoints)[];
  checkOptions(place, endpoints, names);
  const given = names.filter((name) => name === 'token' || name in endpoints);
  return Object.fromEntries(
    given.map((name) => [FIELDS[name], transport.urlOption(`${place}.${name}`, endpoints[name]).href]),
  );
}
