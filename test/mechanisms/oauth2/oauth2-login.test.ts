import { inspect } from 'node:util';
import express5 from 'express';
import { exportJWK, generateKeyPair, SignJWT } from 'jose';
import { authenticationOf, AuthenticationError, httpSecurity } from 'portcullis-security';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { EXPRESS_VERSIONS, serve } from '../../support/http.js';
import { startOidcProvider } from '../../support/oidc.js';
import { basic, securityWithUsers, testUsers } from '../../support/users.js';
import { recordEvents, startSite } from '../../support/site.js';

const NOBODY = 'anonymousUser';
const CLIENT_SECRET = 'client-secret: with+odd%characters';
const accounts = {
  ada: { email: 'ada@example.com', email_verified: true, realm_access: { roles: ['ADMIN'] } },
  eve: { email: 'ada@example.com', email_verified: false },
};
const routes = (router) => router.get('/whoami', (req, res) => res.json({ ...authenticationOf(req) }));
const pathOf = (url) => url.pathname + url.search;

const idps = {};
beforeAll(async () => {
  const configuration = { features: { rpInitiatedLogout: { enabled: true } } };
  idps.one = await startOidcProvider({ accounts, configuration });
  idps.two = await startOidcProvider({ accounts });
});
afterAll(() => Promise.all(Object.values(idps).map((idp) => idp.close())));
afterEach(() => vi.useRealTimers());

async function start({
  builder = httpSecurity(),
  ids = ['one'],
  provider,
  login,
  prefix = '',
  express,
} = {}) {
  const clientId = crypto.randomUUID();
  const providers = Object.fromEntries(
    ids.map((id) => [id, { issuer: idps[id].issuer, clientId, clientSecret: CLIENT_SECRET, ...provider }]),
  );
  const site = await startSite(builder.oauth2Login({ providers, ...login }), {
    express,
    routes,
    mount: prefix || '/',
  });
  for (const id of ids) {
    const redirect_uris = [`${site.url}${prefix}/login/oauth2/code/${id}`];
    await idps[id].addClient({ client_id: clientId, client_secret: CLIENT_SECRET, redirect_uris });
  }
  const leave = async (visitor, id = 'one') =>
    (await visitor.open(`${prefix}/oauth2/authorization/${id}`)).headers.location;
  const callbackFor = async (visitor, account, id = 'one') =>
    pathOf(await idps[id].signIn(await leave(visitor, id), account));
  async function signOn(account, id) {
    const visitor = site.visitor();
    return { ...visitor, answer: await visitor.open(await callbackFor(visitor, account, id)) };
  }
  return {
    ...site,
    leave,
    callbackFor,
    signOn,
    failures: recordEvents(site.security, 'authenticationFailure'),
  };
}

describe.each(EXPRESS_VERSIONS)('single sign-on on Express $version', ({ express }) => {
  test.each(['', '/app'])("a user signs on and returns under the prefix '%s'", async (prefix) => {
    const { visitor, callbackFor, security } = await start({
      express,
      prefix,
      provider: { preset: 'keycloak' },
    });
    const events = recordEvents(security, 'authenticationSuccess');
    const ada = visitor();
    expect((await ada.send(`${prefix}/whoami`)).status).toBe(401);
    expect((await ada.open(`${prefix}/whoami`)).headers.location).toBe(`${prefix}/oauth2/authorization/one`);
    const before = ada.cookies.get('connect.sid');
    expect((await ada.open(await callbackFor(ada, 'ada'))).headers.location).toBe(`${prefix}/whoami`);
    expect(ada.cookies.get('connect.sid')).not.toBe(before);

    const { issuer } = idps.one;
    const identity = {
      name: `${issuer}|ada`,
      authorities: ['ROLE_ADMIN'],
      principal: { issuer, subject: 'ada' },
    };
    expect((await ada.send(`${prefix}/whoami`)).body).toMatchObject(identity);
    expect(events).toMatchObject([{ mechanism: 'oauth2' }]);
    await security.revokeUser(identity.name);
    expect(await ada.name()).toBe(NOBODY);
  });
});

test('each request has PKCE, a state and a nonce of its own', async () => {
  const login = { origin: 'https://app.example' };
  const { visitor, leave } = await start({ login, provider: { parameters: { prompt: 'login' } } });
  const ada = visitor();
  const [first, second] = [await leave(ada), await leave(ada)].map((url) =>
    Object.fromEntries(new URL(url).searchParams),
  );
  expect(first).toMatchObject({
    response_type: 'code',
    scope: 'openid profile email',
    code_challenge_method: 'S256',
    redirect_uri: 'https://app.example/login/oauth2/code/one',
    prompt: 'login',
  });
  for (const name of ['state', 'nonce', 'code_challenge']) expect(first[name]).not.toBe(second[name]);
});

test('one subject at two providers is two people, and the page lists both', async () => {
  const { signOn, visitor } = await start({
    ids: ['one', 'two'],
    provider: { clientAuthentication: 'basic' },
  });
  expect((await visitor().open('/orders')).headers.location).toBe('/login');
  const { text } = await visitor().open('/login');
  expect(text).toMatch(/authorization\/one">Continue with One.*authorization\/two">Continue with Two/);
  expect(text).not.toContain('<form');
  expect(await (await signOn('ada', 'one')).name()).toBe(`${idps.one.issuer}|ada`);
  expect(await (await signOn('ada', 'two')).name()).toBe(`${idps.two.issuer}|ada`);
});

describe('a callback is refused before its code is redeemed', () => {
  const cases = {
    'in another browser': ({ callback, visitor }) => [callback, visitor()],
    'without its state': ({ callback }) => [callback.replace('state=', 'other=')],
    "at another provider's path": ({ callback }) => [callback.replace('/one', '/two')],
    'with another issuer': ({ callback }) => [callback.replace(/iss=[^&]+/, `iss=${idps.two.issuer}`)],
    'after a failed use': async ({ callback, ada }) => {
      await ada.open(callback.replace('code=', 'error=access_denied&other='));
      return [callback];
    },
    'after ten minutes': ({ callback }) => {
      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 600_000 });
      return [callback];
    },
    'after five newer ones': async ({ callback, ada, leave }) => {
      for (let count = 0; count < 5; count++) await leave(ada);
      return [callback];
    },
  };
  test.each(Object.entries(cases))('%s', async (_name, alter) => {
    const site = await start({ ids: ['one', 'two'] });
    const ada = site.visitor();
    const [callback, browser = ada] = await alter({
      ...site,
      ada,
      callback: await site.callbackFor(ada, 'ada'),
    });
    for (const idp of Object.values(idps)) idp.requests.length = 0;
    expect((await browser.open(callback)).headers.location).toBe('/login?error');
    expect(await browser.name()).toBe(NOBODY);
    expect([...idps.one.requests, ...idps.two.requests]).not.toContain('/token');
    expect(site.failures.at(-1)).toMatchObject({ mechanism: 'oauth2', code: 'ERR_SIGN_ON_FAILED' });
  });
});

test("an older tab can still finish, but not with another sign-on's code", async () => {
  const { visitor, callbackFor } = await start();
  const ada = visitor();
  const [older, newer, foreign] = [
    await callbackFor(ada, 'ada'),
    await callbackFor(ada, 'ada'),
    await callbackFor(visitor(), 'eve'),
  ];
  const mixed = newer.replace(/code=[^&]+/, /code=[^&]+/.exec(foreign)[0]);
  expect((await ada.open(mixed)).headers.location).toBe('/login?error');
  expect((await ada.open(older)).headers.location).toBe('/');
  await ada.submit('/logout');
  expect((await ada.open(older)).headers.location).toBe('/login?error');
});

test('an unknown sign-on fails for someone who is only remembered, or sends Basic credentials', async () => {
  const { visitor, callbackFor } = await start({
    builder: securityWithUsers().formLogin().rememberMe().httpBasic(),
  });
  const foreign = await callbackFor(visitor(), 'eve');
  const ada = visitor();
  await ada.logIn('ada', { 'remember-me': 'on' });
  ada.cookies.delete('connect.sid');
  expect((await ada.open(foreign)).headers.location).toBe('/login?error');
  expect((await visitor().open(foreign, basic('ada').headers)).headers.location).toBe('/login?error');
});

test('a sign-on that took too long fails, though someone is logged in', async () => {
  const { signOn, callbackFor, failures } = await start();
  const ada = await signOn('ada');
  const late = await callbackFor(ada, 'eve');
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 601_000 });
  expect((await ada.open(late)).headers.location).toBe('/login?error');
  expect(failures).toHaveLength(1);
});

test('a tab that comes back after another has signed on goes on as that user', async () => {
  const { visitor, callbackFor, failures } = await start();
  const ada = visitor();
  const [first, second] = [await callbackFor(ada, 'ada'), await callbackFor(ada, 'eve')];
  await ada.open(first);
  const name = await ada.name();
  expect((await ada.open(second)).headers.location).toBe('/');
  expect([await ada.name(), failures]).toEqual([name, []]);
  expect(name).toContain('ada');
});

test('linkUser logs in a local user, who is loaded again, and never sees an unverified email', async () => {
  const users = testUsers();
  const linkUser = async ({ verifiedEmail }) => (verifiedEmail === 'ada@example.com' ? 'bob' : undefined);
  const builder = securityWithUsers(users).formLogin();
  const { signOn, failures } = await start({ builder, login: { linkUser }, provider: { userInfo: true } });
  const [ada, eve] = [await signOn('ada'), await signOn('eve')];
  expect([await ada.name(), await eve.name()]).toEqual(['bob', NOBODY]);
  expect((await eve.open(eve.answer.headers.location)).text).toContain('That account has no access here.');
  users.deleteUser('bob');
  expect([await ada.name(), await (await signOn('ada')).name()]).toEqual([NOBODY, NOBODY]);
  expect(failures.map(({ code }) => code)).toEqual(['ERR_ACCOUNT_NOT_LINKED', 'ERR_ACCOUNT_GONE']);
});

test.each([
  [302, () => ({ username: 'ada' })],
  [302, () => Promise.reject(new AuthenticationError('Not invited.'))],
  [500, () => Promise.reject(new Error('database'))],
  [500, () => 'ada'],
])('linkUser case %# logs nobody in', async (status, linkUser) => {
  const ada = await (await start({ login: { linkUser } })).signOn('ada');
  expect([ada.answer.status, await ada.name()]).toEqual([status, NOBODY]);
});

test('logout goes on to the provider only if asked, and if it can', async () => {
  const { signOn, url } = await start({ ids: ['one', 'two'], provider: { providerLogout: true } });
  const ada = await signOn('ada');
  const target = new URL((await ada.submit('/logout')).headers.location);
  expect(target.origin).toBe(idps.one.issuer);
  expect(target.searchParams.get('post_logout_redirect_uri')).toBe(`${url}/login?logout`);
  expect(target.searchParams.get('id_token_hint')).toMatch(/^eyJ/);
  expect(await ada.name()).toBe(NOBODY);
  for (const other of [await signOn('ada', 'two'), await (await start()).signOn('ada')])
    expect((await other.submit('/logout')).headers.location).toBe('/login?logout');
});

test.each(['post', 'basic'])(
  "a wrong client secret sent by %s is the app's fault, and stays secret",
  async (clientAuthentication) => {
    const { signOn, outages } = await start({
      provider: { clientSecret: 'wrong-secret', clientAuthentication },
    });
    const { answer } = await signOn('ada');
    expect(answer.status).toBe(500);
    expect(answer.text + inspect(outages, { depth: null })).not.toMatch(/wrong-secret|code=/);
  },
);

describe('against a provider that misbehaves', async () => {
  const [key, otherKey] = [await generateKeyPair('RS256'), await generateKeyPair('RS256')];
  const jwk = await exportJWK(key.publicKey);

  async function signOn({ claims, signer = key, metadata, status = 200, userInfo }) {
    let nonce;
    const app = express5();
    const { url: issuer } = await serve(app);
    const endpoints = ['authorization_endpoint', 'token_endpoint', 'userinfo_endpoint', 'jwks_uri'];
    const urls = Object.fromEntries(endpoints.map((name) => [name, `${issuer}/${name}`]));
    app.get('/.well-known/openid-configuration', (_req, res) => res.json({ issuer, ...urls, ...metadata }));
    app.get('/jwks_uri', (_req, res) => res.json({ keys: [jwk] }));
    app.get('/userinfo_endpoint', (_req, res) => res.json(userInfo));
    app.post('/token_endpoint', async (_req, res) => {
      const now = Math.floor(Date.now() / 1000);
      const payload = { iss: issuer, aud: 'app', sub: 'ada', nonce, iat: now, exp: now + 60, ...claims };
      const id_token = await new SignJWT(payload)
        .setProtectedHeader({ alg: 'RS256' })
        .sign(signer.privateKey);
      res.status(status).json({ id_token, access_token: 'access-secret', token_type: 'Bearer' });
    });

    const seen = [];
    const builder = httpSecurity().oauth2Login({
      providers: { stub: { issuer, clientId: 'app', userInfo: Boolean(userInfo) } },
      linkUser: (identity) => seen.push(identity) > 0,
      failureHandler: (_req, res, error) => (seen.push(error), res.end()),
    });
    const { visitor, outages } = await startSite(builder);
    const ada = visitor();
    let answer = await ada.open('/oauth2/authorization/stub');
    if (answer.status === 302) {
      const query = new URL(answer.headers.location).searchParams;
      nonce = query.get('nonce');
      answer = await ada.open(`/login/oauth2/code/stub?code=code-secret&state=${query.get('state')}`);
    }
    expect(answer.text + inspect([seen, outages], { depth: null })).not.toMatch(/-secret|eyJ/);
    return { status: answer.status, name: await ada.name(), seen };
  }

  test.each([
    ['another nonce', 401, { claims: { nonce: 'other' } }],
    ['another audience', 401, { claims: { aud: 'other' } }],
    ['another issuer', 401, { claims: { iss: 'https://other.example' } }],
    ['an expired token', 401, { claims: { exp: 1 } }],
    ['an unpublished key', 401, { signer: otherKey }],
    ["someone else's UserInfo", 401, { userInfo: { sub: 'eve' } }],
    ['a failing token endpoint', 503, { status: 502 }],
    ['metadata of another issuer', 503, { metadata: { issuer: 'https://other.example' } }],
    ['metadata without an authorization endpoint', 503, { metadata: { authorization_endpoint: undefined } }],
  ])('%s gives %i', async (_name, status, fault) => {
    expect(await signOn(fault)).toMatchObject({ status, name: NOBODY });
  });

  test('UserInfo adds claims, and cannot vouch for the address in the ID token', async () => {
    const userInfo = { sub: 'ada', team: 'red', email: 'mine@example.com', email_verified: true };
    const { status, seen } = await signOn({ claims: { email: 'boss@example.com' }, userInfo });
    expect([status, seen[0].claims.team, seen[0].verifiedEmail]).toEqual([302, 'red', undefined]);
  });
});

const valid = { issuer: 'https://idp.example', clientId: 'app' };
test.each([
  [{ providers: {} }, /needs providers/],
  [{ providers: { 'My IdP': valid } }, /lower-case ids/],
  [{ providers: { a: { ...valid, issuer: 'http://idp.example' } } }, /https URL/],
  [{ providers: { a: { ...valid, clientSecret: undefined } } }, /clientSecret must be/],
  [{ providers: { a: { ...valid, nameClaim: 'email' } } }, /no option 'nameClaim'/],
  [{ providers: { a: { ...valid, parameters: { state: 'x' } } } }, /cannot set 'state'/],
  [
    {
      providers: {
        a: { ...valid, namePrefix: 'x' },
        b: { ...valid, issuer: 'https://b.example', namePrefix: 'xy' },
      },
    },
    /own namePrefix/,
  ],
  [{ providers: { a: valid }, origin: 'https://app.example/' }, /no path/],
  [{ providers: { a: valid }, loginPath: '/in' }, /Set it on one/],
])('mistake %# is refused at start-up', (options, message) => {
  expect(() => securityWithUsers().formLogin({ loginPath: '/in' }).oauth2Login(options).build()).toThrow(
    message,
  );
});
