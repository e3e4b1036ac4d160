import { generateKeyPairSync } from 'node:crypto';
import { jwtVerify } from 'jose';
import { createAuthentication, httpSecurity, InMemoryRefreshTokenStore } from 'portcullis-security';
import { apple, github, google, microsoft, ProviderTokens } from 'portcullis-security/oauth2';
import { describe, expect, test } from 'vitest';
import { SECRET } from '../../support/users.js';
import { startStandIn } from './stand-in.js';

const client = { clientId: 'app', clientSecret: 'secret' };
const DISCOVERY = '.well-known/openid-configuration';
const build = (provider) =>
  httpSecurity()
    .oauth2Login({ providers: { p: provider } })
    .build();

describe('GitHub', () => {
  const TOKEN = 'github.com/login/oauth/access_token';
  const EMAILS = 'api.github.com/user/emails';
  const authorized = (body) => (req, res) =>
    req.headers.authorization === 'Bearer gho_1' && req.headers['user-agent']
      ? res.json(body)
      : res.status(401).end();
  const start = (routes) =>
    startStandIn(github(client), {
      routes: {
        [TOKEN]: (req, res) =>
          req.accepts('html', 'json') === 'json' && req.body.code_verifier
            ? res.json({ access_token: 'gho_1', scope: 'read:user,user:email', token_type: 'bearer' })
            : res.send('access_token=gho_1'),
        'api.github.com/user': authorized({
          id: 583231,
          login: 'octocat',
          name: null,
          email: 'shown@example.com',
        }),
        [EMAILS]: authorized([
          { email: 'old@example.com', primary: false, verified: true },
          { email: 'main@example.com', primary: true, verified: true },
        ]),
        ...routes,
      },
    });

  test('the name is the numeric id, and the email is the verified primary one', async () => {
    const { signOn, vendor } = await start();
    expect(await signOn({}, { iss: 'https://github.com/login/oauth' })).toMatchObject({
      name: 'https://github.com/login/oauth|583231',
      identity: {
        subject: '583231',
        verifiedEmail: 'main@example.com',
        claims: { preferred_username: 'octocat' },
      },
    });
    expect(vendor.asked.href).toMatch(
      /^https:\/\/github.com\/login\/oauth\/authorize\?scope=read%3Auser\+user%3Aemail&/,
    );
  });

  test.each([
    ['unverified', [{ email: 'main@example.com', primary: true, verified: false }]],
    ['not shared', (_req, res) => res.status(403).json({})],
  ])('an address that is %s is not a verified email', async (_name, emails) => {
    const { status, identity } = await (await start({ [EMAILS]: emails })).signOn();
    expect([status, identity.verifiedEmail]).toEqual([302, undefined]);
  });

  test.each([
    [401, { [TOKEN]: { error: 'bad_verification_code' } }],
    [500, { [TOKEN]: { error: 'incorrect_client_credentials' } }],
    [503, { [EMAILS]: (_req, res) => res.status(403).set('x-ratelimit-remaining', '0').json({}) }],
    [401, { 'api.github.com/user': { login: 'octocat' } }],
  ])('failure %# results in %i', async (status, routes) => {
    expect(await (await start(routes)).signOn()).toMatchObject({ status, identity: undefined });
  });
});

describe('Google', () => {
  const openId = { issuer: 'https://accounts.google.com', at: `accounts.google.com/${DISCOVERY}` };

  test('both spellings of the issuer are one person', async () => {
    const keepTokens = new ProviderTokens({ secret: SECRET, store: new InMemoryRefreshTokenStore() });
    const { signOn, vendor } = await startStandIn(google({ ...client, keepTokens }), { openId });
    for (const iss of ['accounts.google.com', openId.issuer])
      expect(await signOn({ iss })).toMatchObject({
        name: `${openId.issuer}|ada`,
        identity: { issuer: openId.issuer },
      });
    expect(vendor.asked.searchParams.get('access_type')).toBe('offline');
  });

  test('the refresh token of the first sign-on outlasts later ones, which bring none', async () => {
    const keepTokens = new ProviderTokens({ secret: SECRET, store: new InMemoryRefreshTokenStore() });
    const { signOn, vendor } = await startStandIn(google({ ...client, keepTokens }), { openId });
    vendor.tokens = { refresh_token: 'first' };
    await signOn();
    vendor.tokens = { expires_in: 0 };
    const { name } = await signOn();
    const ada = createAuthentication({ name, authorities: [], source: `issuer:${openId.issuer}` });
    expect([await keepTokens.accessToken(ada), await keepTokens.accessToken(ada)]).toEqual([
      'access-secret',
      'access-secret',
    ]);
    expect(vendor.tokenRequests.slice(2).map((form) => form.refresh_token)).toEqual(['first', 'first']);
  });

  test('no other provider may use the short spelling', async () => {
    const other = { issuer: 'https://idp.example', at: `idp.example/${DISCOVERY}` };
    const { signOn } = await startStandIn({ issuer: other.issuer, ...client }, { openId: other });
    for (const iss of ['accounts.google.com', 'idp.example'])
      expect((await signOn({ iss })).status).toBe(401);
  });
});

describe('Microsoft', () => {
  const [a, b, c] = [1, 2, 3].map((digit) => `${digit}0000000-0000-0000-0000-00000000000a`);
  const issuerOf = (tenant) => `https://login.microsoftonline.com/${tenant}/v2.0`;
  const at = (tenant) => `login.microsoftonline.com/${tenant}/v2.0/${DISCOVERY}`;
  const from = (tid) => ({ iss: issuerOf(tid), tid });
  const shared = { openId: { issuer: issuerOf('{tenantid}'), at: at('common') } };

  test('a name is the same with one tenant as with several', async () => {
    const at = `login.microsoftonline.com/${a}/v2.0/.well-known/openid-configuration`;
    const { signOn } = await startStandIn(microsoft({ ...client, tenants: [a], namePrefix: 'ms:' }), {
      openId: { issuer: issuerOf(a), at },
    });
    expect((await signOn(from(a))).name).toBe(`ms:${a}|ada`);
  });

  test('only the listed tenants sign on, and each has its own names', async () => {
    const { signOn } = await startStandIn(
      microsoft({ ...client, tenants: [a, b.toUpperCase()], namePrefix: 'ms:' }),
      shared,
    );
    expect(await signOn({ ...from(a), email: 'boss@example.com' })).toMatchObject({
      name: `ms:${a}|ada`,
      identity: { issuer: issuerOf(a), verifiedEmail: undefined },
    });
    expect((await signOn(from(b))).name).toBe(`ms:${b}|ada`);
    for (const claims of [
      from(c),
      { ...from(a), tid: c },
      { ...from(c), tid: a },
      from('{tenantid}'),
      from('common'),
    ])
      expect((await signOn(claims)).status).toBe(401);
  });

  test('one tenant uses its own endpoint', async () => {
    const { signOn } = await startStandIn(microsoft({ ...client, tenants: [a] }), {
      openId: { issuer: issuerOf(a), at: at(a) },
    });
    expect([(await signOn(from(a))).name, (await signOn(from(b))).status]).toEqual([
      `${issuerOf(a)}|ada`,
      401,
    ]);
  });

  test('the shared endpoint needs a list of tenant ids', async () => {
    const { signOn, outages } = await startStandIn({ ...client, issuer: issuerOf('common') }, shared);
    expect([(await signOn(from(a))).status, outages[0].cause.message]).toEqual([
      503,
      expect.stringContaining('list yours in tenants'),
    ]);
    expect(() => microsoft(client)).toThrow(/tenants must be/);
    expect(() => build(microsoft({ ...client, tenants: ['common'] }))).toThrow(/GUIDs/);
  });
});

describe('Apple', () => {
  const { privateKey, publicKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const options = {
    clientId: 'app',
    teamId: 'TEAM',
    keyId: 'KEY',
    privateKey: privateKey.export({ type: 'pkcs8', format: 'pem' }),
  };
  const openId = { issuer: 'https://appleid.apple.com', at: `appleid.apple.com/${DISCOVERY}` };

  test('it posts the callback, takes a signed secret, and only the name comes from the browser', async () => {
    const { signOn, vendor } = await startStandIn(apple(options), { openId });
    const user = JSON.stringify({
      name: { firstName: 'Ada', lastName: 'L' },
      email: 'boss@example.com',
      sub: 'boss',
    });
    expect(
      (await signOn({ email: 'ada@example.com', email_verified: 'true' }, { user })).identity,
    ).toMatchObject({
      subject: 'ada',
      verifiedEmail: 'ada@example.com',
      claims: { given_name: 'Ada', family_name: 'L', email_verified: true },
    });
    expect(vendor.asked.searchParams.get('response_mode')).toBe('form_post');
    const expected = { issuer: 'TEAM', subject: 'app', audience: openId.issuer };
    const { protectedHeader } = await jwtVerify(vendor.tokenRequests[0].client_secret, publicKey, expected);
    expect(protectedHeader).toEqual({ alg: 'ES256', kid: 'KEY' });

    const { status, identity } = await signOn(
      { email: 'ada@example.com', email_verified: 'false' },
      { user: '{' },
    );
    expect([status, identity.verifiedEmail]).toEqual([302, undefined]);
  });

  test('another kind of key is refused at start-up', () => {
    expect(() => apple({ ...options, ...generateKeyPairSync('ed25519') })).toThrow(/P-256/);
  });
});

test('a preset without its secret is refused at start-up', () => {
  expect(() => build(github({ clientId: 'app' }))).toThrow(/clientSecret must be/);
});
