import * as oauth from 'oauth4webapi';
import { httpSecurity } from 'portcullis-security';
import { dpop } from 'portcullis-security/dpop';
import { expect, test } from 'vitest';
import { API } from '../../support/dpop.js';
import { startSite } from '../../support/site.js';

const WELL_KNOWN = '/.well-known/oauth-protected-resource';
const issuer = (name, resource, more) => ({
  issuer: `https://${name}.example`,
  audience: 'api',
  namePrefix: name,
  resourceMetadata: resource && { resource, ...more },
});

test.each([API, `${API}/`, `${API}/v1/mcp`])('oauth4webapi finds the metadata of %s', async (resource) => {
  const issuers = [issuer('a', resource, { scopes: ['read'] }), issuer('b', resource), issuer('internal')];
  const { url } = await startSite(
    httpSecurity()
      .oauth2ResourceServer(issuers)
      .with(dpop({ origin: API })),
  );
  const options = { [oauth.customFetch]: (target, init) => fetch(target.replace(API, url), init) };
  const response = await oauth.resourceDiscoveryRequest(new URL(resource), options);
  expect(await oauth.processResourceDiscoveryResponse(new URL(resource), response)).toEqual({
    resource,
    authorization_servers: ['https://a.example', 'https://b.example'],
    scopes_supported: ['read'],
    bearer_methods_supported: ['header'],
    dpop_bound_access_tokens_required: false,
    dpop_signing_alg_values_supported: expect.arrayContaining(['ES256']),
  });
});

test('a 401 names the document of the nearest resource, whatever the Host header says', async () => {
  const builder = httpSecurity().oauth2ResourceServer([issuer('a', API), issuer('b', `${API}/mcp`)]);
  const { send } = await startSite(builder.bearerToken({ rejectInvalidOnPublicRoutes: true }));
  const challenge = async (path, token) =>
    (await send(path, { token, headers: { host: 'other.example' } })).headers['www-authenticate'];
  expect(await challenge('/mcp?a')).toBe(`Bearer realm="api", resource_metadata="${API}${WELL_KNOWN}/mcp"`);
  expect(await challenge('/mcpx', 'stale')).toMatch(
    new RegExp(`"invalid_token".*resource_metadata="${API}${WELL_KNOWN}"$`),
  );
  expect((await send(`${WELL_KNOWN}/mcp`, { token: 'stale' })).body.authorization_servers).toEqual([
    'https://b.example',
  ]);
});

test('mistakes surface at start-up', () => {
  const build =
    (resource, builder = httpSecurity()) =>
    () =>
      builder.oauth2ResourceServer(issuer('a', resource)).build();
  for (const bad of ['api', 'http://api.example', `${API}/#a`, `${API}/?a`, `${API}/"`])
    expect(build(bad)).toThrow('https URL');
  expect(build(`${API}/:id`)).toThrow('plain path');
  expect(build(`${API}/mcp`, httpSecurity().securityMatcher('/mcp'))).toThrow(`${WELL_KNOWN}/mcp`);
});
