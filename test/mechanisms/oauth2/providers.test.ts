import { inspect } from 'node:util';
import { httpSecurity } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { KEYS, now, startStandIn } from './stand-in.js';

const NOBODY = 'anonymousUser';
const issuer = 'https://idp.example';
const client = { issuer, clientId: 'app', clientSecret: 'client-secret' };
const openId = { issuer, at: 'idp.example/.well-known/openid-configuration' };
const endpoints = { authorization: `${issuer}/authorize`, token: `${issuer}/token` };
const start = (options, routes) => startStandIn({ ...client, ...options }, { openId, routes });

test('plain OAuth 2.0 needs only endpoints and a profile', async () => {
  const profile = async ({ get }) => ({ sub: (await get(`${issuer}/me`)).id, roles: ['EDITOR'] });
  const authorities = [{ claim: 'roles', prefix: 'ROLE_' }];
  const { signOn, vendor } = await startStandIn(
    { ...client, endpoints, profile, authorities },
    { routes: { 'idp.example/me': { id: 7 } } },
  );
  expect((await signOn()).name).toBe(`${issuer}|7`);
  expect([...vendor.asked.searchParams.keys()]).not.toContain('scope');
});

test("a profile cannot change an ID token's subject, or borrow its word on another address", async () => {
  const profile = () => ({ sub: 'boss', email: 'boss@example.com' });
  const { signOn } = await start(
    { endpoints: { ...endpoints, jwks: `${issuer}/keys` }, profile },
    { [openId.at]: undefined },
  );
  const { identity } = await signOn({ email: 'ada@example.com', email_verified: true });
  expect([identity.subject, identity.verifiedEmail]).toEqual(['ada', undefined]);
});

test('an access token is not sent over plain HTTP', async () => {
  const { signOn } = await start(
    { profile: ({ get }) => get('http://idp.example/me') },
    { 'idp.example/me': {} },
  );
  expect((await signOn()).status).toBe(503);
});

test('the discovery document may be away from the issuer, and must still name it', async () => {
  const at = 'shop.b2clogin.example/shop/B2C_1_signin/v2.0/.well-known/openid-configuration';
  const b2c = { issuer: 'https://shop.b2clogin.example/0000/v2.0/', at };
  const { signOn } = await startStandIn(
    { ...client, issuer: b2c.issuer, discoveryUrl: `https://${at}` },
    { openId: b2c },
  );
  expect((await signOn()).name).toBe(`${b2c.issuer}|ada`);
});

test('a provider may replace its only key, and use no kid', async () => {
  const { signOn, vendor } = await start();
  expect((await signOn()).status).toBe(302);
  vendor.key = KEYS[1];
  expect((await signOn()).status).toBe(302);
  vendor.key = KEYS[0];
  expect((await signOn()).status).toBe(401);
});

test.each([
  { sub: '' },
  { exp: undefined },
  { iat: undefined },
  { nonce: undefined },
  { nbf: now() + 3600 },
  { aud: ['app', 'other'] },
  { aud: ['app', 'other'], azp: 'other' },
  { auth_time: now() - 3600 },
  { auth_time: undefined },
])('an ID token with %o is rejected', async (claims) => {
  const { signOn } = await start({ parameters: { max_age: '600' } });
  const valid = { aud: ['app', 'other'], azp: 'app', auth_time: now() };
  expect([(await signOn(valid)).status, (await signOn({ auth_time: now(), ...claims })).status]).toEqual([
    302, 401,
  ]);
});

test('a missing or unsigned ID token is rejected', async () => {
  const { signOn, vendor } = await start();
  for (const unsign of [() => undefined, (token) => `${btoa('{"alg":"none"} ')}.${token.split('.')[1]}.`]) {
    vendor.routes['idp.example/token'] = async (_req, res) => {
      const id_token = unsign(await vendor.sign({ nonce: vendor.asked.searchParams.get('nonce') }));
      res.json({ access_token: 'a', token_type: 'Bearer', id_token });
    };
    expect((await signOn()).status).toBe(401);
  }
});

test.each([{ end_session_endpoint: `${issuer}/logout` }, {}])(
  'Cognito is logged out of with logout_uri: %j',
  async (more) => {
    const options = { ...client, preset: 'cognito', providerLogout: true };
    const { signOn, url } = await startStandIn(options, { openId: { ...openId, ...more } });
    const { location } = (await (await signOn()).visitor.submit('/logout')).headers;
    expect(location).toBe(
      `${issuer}/logout?${new URLSearchParams({ logout_uri: `${url}/login?logout`, client_id: 'app' })}`,
    );
  },
);

test.each([
  [503, 429, 'rate_limited', '429'],
  [503, 400, 'temporarily_unavailable'],
  [500, 400, 'unauthorized_client'],
  [503, 'callback', 'temporarily_unavailable'],
  [500, 'callback', 'unauthorized_client'],
])('%i comes of %s %s, with its cause', async (status, answer, error, cause = error) => {
  const failure = { error, error_description: 'about code-secret' };
  const { signOn, outages } = await start(
    {},
    { 'idp.example/token': (_req, res) => res.status(answer).json(failure) },
  );
  expect((await signOn({}, answer === 'callback' ? failure : {})).status).toBe(status);
  expect(outages[0].cause.message).toContain(cause);
  expect(inspect(outages, { depth: null })).not.toContain('-secret');
});

describe('a logout token', () => {
  const events = { 'http://schemas.openid.net/event/backchannel-logout': {} };
  async function logOut(claims, { key = KEYS[0], login = { sid: 's1' } } = {}) {
    const { signOn, vendor, send } = await start({ backChannelLogout: true });
    const { visitor } = await signOn(login);
    const published = vendor.key;
    vendor.key = key;
    const form = { logout_token: await vendor.sign({ events, sid: 's1', ...claims }) };
    vendor.key = published;
    return [(await send('/logout/connect/back-channel/p', { form })).status, await visitor.name()];
  }

  test.each([[{}], [{ sub: undefined }], [{ sid: undefined, exp: undefined }], [{}, { login: {} }]])(
    'ends the login: %o %o',
    async (claims, options) => {
      expect(await logOut(claims, options)).toEqual([200, NOBODY]);
    },
  );

  test.each([
    [{ events: undefined }],
    [{ events: {} }],
    [{ nonce: 'n' }],
    [{ aud: 'other' }],
    [{ iss: 'https://other.example' }],
    [{ sub: undefined, sid: undefined }],
    [{ exp: 1 }],
    [{ iat: now() - 400 }],
    [{}, { key: KEYS[1] }],
  ])('is rejected: case %#', async (claims, options) => {
    expect(await logOut(claims, options)).toEqual([400, `${issuer}|ada`]);
  });
});

test.each([
  [{ endpoints }, /or a profile function/],
  [
    { endpoints: { ...endpoints, token: 'http://idp.example/token' } },
    /endpoints.token must be an https URL/,
  ],
  [{ endpoints, profile: () => ({}), backChannelLogout: true }, /needs endpoints.jwks/],
  [{ endpoints, discoveryUrl: issuer }, /Remove one/],
  [{ responseMode: 'fragment' }, /'query' or 'form_post'/],
  [{ tenants: ['a'] }, /needs a shared issuer/],
])('mistake %# is refused at start-up', (options, message) => {
  expect(() =>
    httpSecurity()
      .oauth2Login({ providers: { p: { ...client, ...options } } })
      .build(),
  ).toThrow(message);
});

test('two servers without ID tokens cannot share an issuer, and so their subjects', () => {
  const one = { ...client, endpoints, profile: () => ({}) };
  const build = (two) => () => httpSecurity().oauth2Login({ providers: { one, two } }).build();
  expect(build({ ...one, clientId: 'another app' })).not.toThrow();
  const elsewhere = { authorization: 'https://corp.example/authorize', token: 'https://corp.example/token' };
  expect(build({ ...one, endpoints: elsewhere })).toThrow('Give each its own issuer');
});
