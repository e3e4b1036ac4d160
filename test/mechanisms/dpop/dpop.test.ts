import { calculateJwkThumbprint, decodeJwt, exportJWK } from 'jose';
import * as oauth from 'oauth4webapi';
import { authenticationOf, httpSecurity } from 'portcullis-security';
import { dpop } from 'portcullis-security/dpop';
import { openSqlite, sqlStores } from 'portcullis-security/sql';
import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { usedProofsInMemory } from '../../../src/mechanisms/dpop/used-proofs.js';
import { API, dpopKey } from '../../support/dpop.js';
import { startOidcProvider } from '../../support/oidc.js';
import { startSite } from '../../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';

const [key, thief] = [await dpopKey(), await dpopKey()];
const ADA = { username: 'ada', password: PASSWORD };
const own = (options) => securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints(options);

async function start(options, builder = own(), siteOptions) {
  const site = await startSite(builder.with(dpop({ origin: API, ...options })), siteOptions);
  const post = async (path, json, by = key, token) =>
    site.send(path, { json, headers: await by.headers('POST', path, token) });
  const get = async (token, changes, by = key) =>
    site.send('/x?page=1', { headers: await by.headers('GET', '/x', token, changes) });
  return { ...site, post, get, logIn: async () => (await post('/api/auth/login', ADA)).body };
}

describe('our own tokens', () => {
  test('a login with a proof is bound until its logout', async () => {
    const { logIn, get, post } = await start();
    const { accessToken, tokenType } = await logIn();
    expect([tokenType, decodeJwt(accessToken).cnf]).toEqual([
      'DPoP',
      { jkt: await calculateJwkThumbprint(key.jwk) },
    ]);
    expect((await get(accessToken)).body).toBe('ada');
    expect((await get(accessToken, {}, thief)).headers['www-authenticate']).toMatch(
      /^Bearer realm="api", DPoP algs="[^"]+", error="invalid_token"/,
    );
    expect((await post('/api/auth/logout', {}, key, accessToken)).status).toBe(204);
    expect((await get(accessToken)).body.code).toBe('ERR_TOKEN_REVOKED');
  });

  test('a bound token is never a bearer token, with or without dpop()', async () => {
    const site = await start();
    const json = await site.logIn();
    const token = json.accessToken;
    await site.get(token);
    for (const { send, security } of [site, await startSite(own())]) {
      const { dpop: proof } = await key.headers('GET', '/x', token);
      for (const headers of [{}, { dpop: proof }])
        expect((await send('/x', { token, headers })).body.code).toBe('ERR_TOKEN_INVALID');
      const posing = { bearerToken: token, provenKey: decodeJwt(token).cnf.jkt };
      await expect(security.authenticationManager.authenticate(posing)).rejects.toThrow('bound to a key');
    }
    await expect(site.security.tokens.refresh(json.refreshToken)).rejects.toThrow('bound to a key');
  });

  test("a refresh needs the key, and a thief's try does not use the token up", async () => {
    const { logIn, post, send, get } = await start();
    let json = await logIn();
    for (let round = 0; round < 2; round++) {
      expect((await send('/api/auth/refresh', { json })).status).toBe(401);
      expect((await post('/api/auth/refresh', json, thief)).status).toBe(401);
      json = (await post('/api/auth/refresh', json)).body;
      expect([json.tokenType, (await get(json.accessToken)).status]).toEqual(['DPoP', 200]);
      expect((await send('/x', { token: json.accessToken })).status).toBe(401);
    }
  });

  test('tokens.issue() passes the binding on', async () => {
    const routes = (router) =>
      router.post('/issue', async (req, res) =>
        res.json(await site.security.tokens.issue(authenticationOf(req))),
      );
    const site = await start({}, own(), { routes });
    expect((await site.post('/issue', {}, key, (await site.logIn()).accessToken)).body.tokenType).toBe(
      'DPoP',
    );
  });

  test('unbound tokens work only as Bearer, and not at all where DPoP is required', async () => {
    const [lax, strict] = [await start(), await start({ required: true })];
    const token = (await lax.send('/api/auth/login', { json: ADA })).body.accessToken;
    expect([(await lax.send('/x', { token })).status, (await lax.get(token)).status]).toEqual([200, 401]);
    expect((await strict.send('/x', { token })).status).toBe(401);
    expect((await strict.send('/x')).headers['www-authenticate']).toMatch(/^DPoP algs="[^"]+"$/);
    expect((await strict.send('/api/auth/login', { json: ADA })).body.code).toBe('ERR_PROOF_INVALID');
    expect((await strict.get((await strict.logIn()).accessToken)).status).toBe(200);
  });
});

describe('a proof', () => {
  const now = () => Math.floor(Date.now() / 1000);
  test.each(
    Object.entries({
      'for another method': () => ({ claims: { htm: 'POST' } }),
      'for another path': () => ({ claims: { htu: `${API}/y` } }),
      "for the request's Host": (url) => ({ claims: { htu: `${url}/x` } }),
      'for another token': () => ({ claims: { ath: 'other' } }),
      'for no token': () => ({ claims: { ath: undefined } }),
      'that is old': () => ({ claims: { iat: now() - 62 } }),
      'from the future': () => ({ claims: { iat: now() + 60 } }),
      'without a date': () => ({ claims: { iat: undefined } }),
      'without an id': () => ({ claims: { jti: undefined } }),
      'of another type': () => ({ header: { typ: 'JWT' } }),
      'signed by another key': () => ({ key: thief.privateKey }),
      'that contains its private key': async () => ({ header: { jwk: await exportJWK(key.privateKey) } }),
      'with a MAC': () => ({ header: { alg: 'HS256' }, key: Buffer.from(SECRET) }),
    }),
  )('%s is rejected', async (_name, changes) => {
    const { logIn, get, url } = await start();
    const { status, headers } = await get((await logIn()).accessToken, await changes(url));
    expect([status, headers['www-authenticate']]).toEqual([
      401,
      expect.stringContaining('error="invalid_dpop_proof"'),
    ]);
  });

  test('must be there, once', async () => {
    const { logIn, send } = await start();
    const { dpop: proof, authorization } = await key.headers('GET', '/x', (await logIn()).accessToken);
    for (const headers of [{ authorization }, { authorization, dpop: [proof, proof] }])
      expect((await send('/x', { headers })).body.code).toBe('ERR_PROOF_INVALID');
  });

  test('names the URL that the client sees, in any spelling', async () => {
    const { get, send } = await start({}, own().basePath('/shop'));
    const headers = await key.headers('POST', '/shop/api/auth/login');
    const token = (await send('/api/auth/login', { json: ADA, headers })).body.accessToken;
    expect((await get(token, { claims: { htu: 'HTTPS://API.example:443/shop/%78' } })).status).toBe(200);
    expect((await get(token)).status).toBe(401);
  });

  test('works once in memory, and once across instances that race', async () => {
    const db = await openSqlite(':memory:');
    onTestFinished(() => db.destroy());
    const { throttleStore: store } = await sqlStores(db);
    for (const sites of [
      [await start()],
      [await start({ store }), await start({}, own().loginThrottle({ store }))],
    ]) {
      const headers = await key.headers('GET', '/x', (await sites[0].logIn()).accessToken);
      const answers = await Promise.all(
        [...sites, ...sites, ...sites].map(({ send }) => send('/x', { headers })),
      );
      expect(answers.filter(({ status }) => status === 200)).toHaveLength(1);
    }
  });

  test('is not accepted while the store is down or full', async () => {
    const token = (await (await start()).logIn()).accessToken;
    const { get } = await start({ store: { increment: () => Promise.reject(new Error('down')) } });
    expect((await get(token)).status).toBe(503);
    const use = usedProofsInMemory(1);
    await use('a', 60_000);
    await expect(use('b', 60_000)).rejects.toMatchObject({ status: 503 });
    expect(await use('a', 60_000)).toBe(false);
  });
});

const provider = await startOidcProvider({ resources: { [`${API}/opaque`]: 'opaque' } });
afterAll(provider.close);

test.each(['jwt', 'opaque'])("oauth4webapi uses oidc-provider's %s token", async (format) => {
  const [{ issuer, client: credentials }, audience] = [provider, `${API}/${format}`];
  const client = { client_id: credentials.clientId };
  const options = {
    DPoP: oauth.DPoP(client, await oauth.generateKeyPair('ES256')),
    [oauth.allowInsecureRequests]: true,
  };
  const server = { issuer, token_endpoint: `${issuer}/token` };
  const secret = oauth.ClientSecretBasic(credentials.clientSecret);
  const granted = await oauth.clientCredentialsGrantRequest(
    server,
    client,
    secret,
    { resource: audience, scope: 'read' },
    options,
  );
  const { access_token: token, token_type } = await oauth.processClientCredentialsResponse(
    server,
    client,
    granted,
  );
  expect(token_type).toBe('dpop');

  const api = () =>
    httpSecurity().oauth2ResourceServer({
      issuer,
      audience,
      introspection: { ...credentials, cacheTtl: '1m' },
    });
  const site = await start({}, api());
  const call = (path, more) =>
    oauth.protectedResourceRequest(token, 'GET', new URL(API + path), undefined, undefined, {
      ...options,
      [oauth.customFetch]: (url, init) => fetch(url.replace(API, site.url), init),
      ...more,
    });
  expect(await (await call('/x?a=b')).json()).toBe(credentials.clientId);
  await expect(call('/admin/x')).rejects.toMatchObject({
    cause: [{ scheme: 'dpop', parameters: { error: 'insufficient_scope' } }],
  });
  await expect(
    call('/x', { DPoP: oauth.DPoP(client, await oauth.generateKeyPair('ES256')) }),
  ).rejects.toMatchObject({
    cause: [{ scheme: 'bearer' }, { scheme: 'dpop', parameters: { error: 'invalid_token' } }],
  });
  for (const { send } of [site, await startSite(api())])
    expect((await send('/x', { token })).status).toBe(401);
});

test('mistakes name their fix', () => {
  for (const origin of [undefined, [], 'api.example', 'http://api.example'])
    expect(() => dpop({ origin })).toThrow('https URL');
  expect(() => dpop({ origin: `${API}/v1` })).toThrow('basePath()');
  expect(() => dpop({ origin: API, algorithms: ['HS256'] })).toThrow('Choose from');
  expect(() =>
    securityWithUsers()
      .with(dpop({ origin: API }))
      .build(),
  ).toThrow('Add jwt()');
  expect(() =>
    own({ cookies: true })
      .with(dpop({ origin: API, required: true }))
      .build(),
  ).toThrow('never bound');
});
