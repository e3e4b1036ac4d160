import { httpSecurity } from 'portcullis-security';
import { describe, expect, onTestFinished, test } from 'vitest';
import { startOidcProvider } from '../../support/oidc.js';
import { outboundProxy } from '../../support/proxies.js';
import { startSite } from '../../support/site.js';
import { SECRET } from '../../support/users.js';
import { authenticator, DISCOVERY, REFUSED, stubIssuer, UNAVAILABLE } from './stub-issuer.js';

/** The same loopback server, under a spelling that counts as another host. */
const inCluster = (url) => url.replace('127.0.0.1', '[::ffff:7f00:1]');

describe('allowHttpOrigins', () => {
  test('admits keys over plain HTTP from the listed origin only', async () => {
    const stub = await stubIssuer();
    const { dispatcher } = await outboundProxy(stub.issuer);
    const origin = inCluster(stub.issuer);
    const options = { ...stub.options, jwksUri: `${origin}/jwks`, dispatcher };
    expect(() => authenticator(options)).toThrow('list its origin in allowHttpOrigins');
    expect(() => authenticator({ ...options, allowHttpOrigins: [origin.replace(/:\d+$/, '')] })).toThrow(
      'https URL',
    );

    const authenticate = authenticator({ ...options, allowHttpOrigins: [origin] });
    expect((await authenticate(await stub.sign())).name).toBe('ada');
    await expect(authenticate(await stub.sign({ aud: 'other' }))).rejects.toMatchObject(REFUSED);
  });

  test('does not let that issuer name other plain endpoints, on loopback either', async () => {
    const stub = await stubIssuer();
    const { dispatcher } = await outboundProxy(stub.issuer);
    const issuer = inCluster(stub.issuer);
    const options = { issuer, audience: 'api', allowHttpOrigins: [issuer], dispatcher };
    const token = await stub.sign({ iss: issuer });
    stub.routes[DISCOVERY] = () => ({ issuer, jwks_uri: `${stub.issuer}/jwks` });
    await expect(authenticator(options)(token)).rejects.toMatchObject(UNAVAILABLE);
    stub.routes[DISCOVERY] = () => ({ issuer, jwks_uri: `${issuer}/jwks` });
    expect((await authenticator(options)(token)).name).toBe('ada');
  });

  test('keeps the client secret of single sign-on from an unlisted plain endpoint', async () => {
    const stub = await stubIssuer();
    const { dispatcher } = await outboundProxy(stub.issuer);
    const issuer = inCluster(stub.issuer);
    const endpoints = { authorization_endpoint: `${issuer}/auth`, token_endpoint: `${stub.issuer}/token` };
    stub.routes[DISCOVERY] = (res) =>
      res.setHeader('content-type', 'application/json') && { issuer, ...endpoints };
    const id = { issuer, clientId: 'app', clientSecret: SECRET, allowHttpOrigins: [issuer], dispatcher };
    const ada = (await startSite(httpSecurity().oauth2Login({ providers: { id } }))).visitor();
    const state = new URL((await ada.open('/oauth2/authorization/id')).headers.location).searchParams.get(
      'state',
    );
    await ada.open(`/login/oauth2/code/id?code=1&state=${state}`);
    expect([stub.hits('/token'), await ada.name()]).toEqual([0, 'anonymousUser']);

    endpoints.authorization_endpoint = `${stub.issuer}/auth`;
    const { send } = await startSite(httpSecurity().oauth2Login({ providers: { id } }));
    expect((await send('/oauth2/authorization/id')).status).toBe(503);
  });

  test.for([true, [], ['keycloak'], ['http://*.svc'], ['http://keycloak/realms']])(
    '%j stops the start',
    (allowHttpOrigins) => {
      const options = { issuer: 'https://id.example', audience: 'api', allowHttpOrigins };
      expect(() => authenticator(options)).toThrow('allowHttpOrigins');
    },
  );
});

describe('dispatcher', () => {
  test('carries discovery, keys, introspection and single sign-on', async () => {
    const idp = await startOidcProvider({ accounts: { ada: {} }, resources: { 'urn:opaque': 'opaque' } });
    onTestFinished(idp.close);
    const { dispatcher, tunnels } = await outboundProxy(idp.issuer);
    const audience = ['urn:jwt', 'urn:opaque'];
    const tokens = await Promise.all(audience.map((resource) => idp.clientToken(resource)));
    const authenticate = authenticator({
      issuer: idp.issuer,
      audience,
      introspection: idp.client,
      dispatcher,
    });
    idp.requests.length = 0;
    for (const token of tokens) expect((await authenticate(token)).name).toBe(idp.client.clientId);

    const id = { issuer: idp.issuer, clientId: 'app', clientSecret: SECRET, namePrefix: 'id:', dispatcher };
    const { visitor, url } = await startSite(httpSecurity().oauth2Login({ providers: { id } }));
    await idp.addClient({
      client_id: 'app',
      client_secret: SECRET,
      redirect_uris: [`${url}/login/oauth2/code/id`],
    });
    const ada = visitor();
    const callback = await idp.signIn((await ada.open('/oauth2/authorization/id')).headers.location, 'ada');
    await ada.open(callback.pathname + callback.search);
    expect(await ada.name()).toBe('id:ada');
    const fromServer = idp.requests.filter((path) => !/^\/(auth|interaction)/.test(path));
    expect([fromServer.length, tunnels.length]).toEqual([7, 7]);
  });

  test.each([
    ['a redirect', (res) => void res.writeHead(302, { location: '/moved' }).end()],
    ['no answer', () => {}],
  ])('still fails on %s', async (_name, route) => {
    const stub = await stubIssuer();
    const { dispatcher } = await outboundProxy(stub.issuer);
    Object.assign(stub.routes, { '/moved': stub.routes['/jwks'], '/jwks': route });
    const authenticate = authenticator({ ...stub.options, dispatcher, timeout: '200ms' });
    await expect(authenticate(await stub.sign())).rejects.toMatchObject(UNAVAILABLE);
  });

  test('must be a dispatcher', () => {
    const options = { issuer: 'https://id.example', audience: 'api', dispatcher: 'proxy:3128' };
    expect(() => authenticator(options)).toThrow('ProxyAgent');
  });
});

test.each([
  [[], { azp: 'web' }, true],
  [undefined, { azp: 'web' }, true],
  [[], { azp: 'other' }, false],
  [[], { azp: ['web'] }, false],
  [[], {}, false],
  [[], { azp: 'web', aud: 'web' }, false],
  [[], { azp: 'web', aud: null }, false],
  [[], { azp: 'web', nonce: 'n' }, false],
  ['api', { azp: 'web' }, true],
  ['api', { azp: 'web', aud: 'api' }, true],
  ['api', { azp: 'web', aud: 'other' }, false],
  ['api', { azp: 'other', aud: 'api' }, false],
])(
  'with authorizedParties and the audience %j, a token with %j is valid: %s',
  async (audience, claims, isValid) => {
    const stub = await stubIssuer();
    const authenticate = authenticator({ issuer: stub.issuer, audience, authorizedParties: ['web'] });
    const result = await authenticate(await stub.sign({ aud: undefined, ...claims })).catch((error) => error);
    expect(result).toMatchObject(isValid ? { name: 'ada' } : REFUSED);
  },
);

test("defaultAuthorities: false leaves one claim's authorities, and the preset's checks", async () => {
  const stub = await stubIssuer();
  const authorities = [{ claim: 'rights', prefix: '' }];
  const authenticate = authenticator({
    ...stub.options,
    preset: 'keycloak',
    authorities,
    defaultAuthorities: false,
  });
  const claims = { scope: 'read', scp: 'write', realm_access: { roles: ['ADMIN'] }, rights: ['EDIT'] };
  expect((await authenticate(await stub.sign({ ...claims, typ: 'Bearer' }))).authorities).toEqual(['EDIT']);
  await expect(authenticate(await stub.sign(claims))).rejects.toMatchObject(REFUSED);
});
