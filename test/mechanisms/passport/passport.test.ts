import cookieParser from 'cookie-parser';
import { Strategy as BearerStrategy } from 'passport-http-bearer';
import { Strategy as LocalStrategy } from 'passport-local';
import OAuth2Strategy from 'passport-oauth2';
import { authenticationOf, httpSecurity } from 'portcullis-security';
import { exposeUser, passportStrategy } from 'portcullis-security/passport';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { startOidcProvider } from '../../support/oidc.js';
import { startSite } from '../../support/site.js';
import { PASSWORD, SECRET, securityWithUsers, testUsers } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';

const ANONYMOUS = 'anonymousUser';
const AS_JSON = { headers: { accept: 'application/json' } };
const crossSite = { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' };
const linkUser = ({ username }) => username;
const routes = (router) => router.get('/whole', (req, res) => res.json(authenticationOf(req)));

describe.each(EXPRESS_VERSIONS)('passport-local on Express $version', ({ express, version }) => {
  const local = (options = {}, fields = {}) =>
    new LocalStrategy(options, (username, password, done) => {
      if (username === 'broken') return done(new Error('database secret'));
      done(null, password === PASSWORD && { id: 5, username, password, hash: 'h', salt: 's', ...fields });
    });

  test('a linked user logs in at the old path, and the account is checked on each request', async () => {
    const users = testUsers();
    const extension = passportStrategy(local(), { path: '/login', linkUser });
    const site = await startSite(securityWithUsers(users).strict().sessionManagement().with(extension), {
      express,
    });
    const ada = site.visitor();
    expect((await ada.open('/login')).text).toMatch(/action="\/login"[^]*name="password"/);
    expect((await ada.send('/login', { form: { username: 'ada', password: PASSWORD } })).status).toBe(403);
    await ada.logIn('ada', { password: 'wrong' });
    expect(await ada.name()).toBe(ANONYMOUS);
    await ada.logIn('ada ');
    expect((await ada.send('/admin/page')).body).toBe('ada');
    users.updateUser({ ...users.loadUserByUsername('ada'), enabled: false });
    expect(await ada.name()).toBe(ANONYMOUS);
  });

  async function withTokens(strategy, options) {
    const builder = securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints();
    const site = await startSite(builder.with(passportStrategy(strategy, options)), { express, routes });
    return { ...site, logIn: (json, query = '') => site.send(`/api/auth/login/local${query}`, { json }) };
  }

  test('an unlinked user is not the local one, and keeps no password', async () => {
    const warnings = recordWarnings();
    const name = `local${version}`;
    const { send } = await withTokens(local({}, { authorities: ['ROLE_GUEST'] }), { name });
    const { body } = await send(`/api/auth/login/${name}`, { json: { username: 'ada', password: PASSWORD } });
    const caller = (await send('/whole', { token: body.accessToken })).body;
    expect(caller).toMatchObject({ source: `passport:${name}`, factors: { password: expect.any(Number) } });
    expect(caller.principal).toEqual({ id: 5, username: 'ada', authorities: ['ROLE_GUEST'] });
    expect((await send('/admin/page', { token: body.accessToken })).status).toBe(403);
    expect(warnings).toContain('PORTCULLIS_PASSPORT_UNLINKED');
  });

  test('guesses are throttled by the account in a nested field', async () => {
    const strategy = local({ usernameField: 'user[email]', passwordField: 'user[password]' });
    const { logIn } = await withTokens(strategy, { linkUser });
    const status = async (email, password) => (await logIn({ user: { email, password } })).status;
    for (let count = 0; count < 10; count++) await status('ada', 'wrong');
    expect([await status('ada', PASSWORD), await status('bob', PASSWORD)]).toEqual([429, 200]);
  });

  test('refusals, account flags and errors let nobody in', async () => {
    const ada = { username: 'ada', password: PASSWORD };
    const { logIn } = await withTokens(local({}, { enabled: false }), { linkUser: () => true });
    expect((await logIn(ada)).body.code).toBe('ERR_ACCOUNT_DISABLED');
    expect((await logIn({ ...ada, username: '' }, '?username=ada')).body.code).toBe('ERR_BAD_CREDENTIALS');
    const broken = await logIn({ ...ada, username: 'broken' });
    expect([broken.status, broken.text.includes('secret')]).toEqual([500, false]);
    const unlinked = await withTokens(local(), { linkUser: () => undefined });
    expect((await unlinked.logIn(ada)).body.code).toBe('ERR_ACCOUNT_NOT_LINKED');
  });
});

describe('passport-http-bearer', () => {
  const bearer = () =>
    new BearerStrategy((token, done) => done(null, token === 'key' && { username: 'bob' }));

  test('runs beside jwt(), and a stale token is anonymous on a public route', async () => {
    const builder = securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints();
    const { send } = await startSite(builder.with(passportStrategy(bearer(), { linkUser })));
    const { accessToken } = (await send('/api/auth/login', { json: { username: 'ada', password: PASSWORD } }))
      .body;
    expect((await send('/me', { token: accessToken })).body).toBe('ada');
    expect((await send('/me', { token: 'key', json: {}, headers: crossSite })).body).toBe('bob');
    expect((await send('/me?access_token=key')).body).toBe('bob');
    expect((await send('/admin/page', { token: 'key' })).status).toBe(403);
    expect((await send('/me', { token: 'stale' })).status).toBe(401);
    expect((await send('/public/page', { token: 'stale' })).body).toBe(ANONYMOUS);
  });

  test.each([{}, { when: (req) => req.cookies.key }])(
    'a cookie gets CSRF protection (%#)',
    async (options) => {
      const copyToHeader = (req, _res, next) => {
        req.headers.authorization = `Bearer ${req.cookies.key}`;
        next();
      };
      const builder = httpSecurity().with(passportStrategy(bearer(), options));
      const { send } = await startSite(builder, { ahead: [cookieParser(), copyToHeader] });
      const post = (headers) => send('/pay', { json: {}, headers: { cookie: 'key=key', ...headers } });
      expect([(await post()).body, (await post(crossSite)).body.code]).toEqual(['bob', 'ERR_CSRF_ORIGIN']);
    },
  );

  test('exposeUser() sets req.user, and nothing else does', async () => {
    const show = (req, res) => res.json([req.user ?? null, req.isAuthenticated?.() ?? null]);
    const { send } = await startSite(httpSecurity().with(passportStrategy(bearer())), {
      routes: (router) =>
        router
          .get('/public/plain', show)
          .get('/public/copy', exposeUser(), show)
          .get(
            '/public/loaded',
            exposeUser(async ({ name }) => ({ row: name })),
            show,
          ),
    });
    const get = async (path, token) => (await send(`/public/${path}`, { token })).body;
    expect(await get('plain', 'key')).toEqual([null, null]);
    expect(await get('copy', 'key')).toEqual([{ username: 'bob' }, true]);
    expect(await get('loaded', 'key')).toEqual([{ row: 'bob' }, true]);
    expect(await get('loaded')).toEqual([null, false]);
  });
});

describe('passport-oauth2', () => {
  let provider;
  beforeAll(async () => {
    provider = await startOidcProvider({ accounts: { ada: {}, mallory: {} } });
  });
  afterAll(() => provider.close());

  async function start({ strategy: own, options, express, query = '', builder } = {}) {
    const clientID = crypto.randomUUID();
    const strategy = new OAuth2Strategy(
      {
        authorizationURL: `${provider.issuer}/auth${query}`,
        tokenURL: `${provider.issuer}/token`,
        callbackURL: '/auth/callback',
        clientID,
        clientSecret: 'secret',
        scope: 'openid',
        ...own,
      },
      (_access, _refresh, profile, done) => done(null, profile),
    );
    strategy.userProfile = async (token, done) => {
      const answer = await fetch(`${provider.issuer}/me`, { headers: { authorization: `Bearer ${token}` } });
      const { sub } = await answer.json();
      done(null, { id: sub, username: sub, authorities: ['ROLE_ADMIN'] });
    };
    const extension = passportStrategy(strategy, { name: 'idp', ...options });
    builder ??= securityWithUsers().strict().sessionManagement();
    const site = await startSite(builder.with(extension), { express });
    await provider.addClient({
      client_id: clientID,
      client_secret: 'secret',
      token_endpoint_auth_method: 'client_secret_post',
      redirect_uris: [`${site.url}/auth/callback`],
    });
    const signIn = async (visitor, login) => {
      const { location } = (await visitor.open('/oauth2/authorization/idp')).headers;
      const url = await provider.signIn(location, login);
      return url.pathname + url.search;
    };
    return { ...site, signIn };
  }

  describe.each([
    ['no state', { express: EXPRESS_VERSIONS[0].express }],
    ['a fixed state', { query: '?state=fixed' }],
    ['state and PKCE', { strategy: { state: true, pkce: true } }],
  ])('with %s', (_name, setUp) => {
    test('signs on as an external user, and returns to the page', async () => {
      const { visitor, signIn, security } = await start(setUp);
      const ada = visitor();
      expect((await ada.open('/report')).headers.location).toBe('/oauth2/authorization/idp');
      expect((await ada.open(await signIn(ada, 'ada'))).headers.location).toBe('/report');
      expect(await ada.name()).toBe('idp:ada');
      expect((await ada.send('/admin/page')).status).toBe(403);
      await security.revokeUser('idp:ada');
      expect(await ada.name()).toBe(ANONYMOUS);
    });

    test("a browser cannot be made to finish someone else's sign-on", async () => {
      const { visitor, signIn } = await start(setUp);
      const [mallory, victim] = [visitor(), visitor()];
      const callback = await signIn(mallory, 'mallory');
      await victim.open('/oauth2/authorization/idp');
      for (const link of [
        callback,
        callback.replace(/state=[^&]*/, ''),
        callback.replace('/auth/callback', '/oauth2/authorization/idp'),
      ]) {
        expect((await victim.send(link, AS_JSON)).body.code).toBe('ERR_SIGN_ON_FAILED');
        expect(await victim.name()).toBe(ANONYMOUS);
      }
      await mallory.open(callback);
      expect(await mallory.name()).toBe('idp:mallory');
    });
  });

  test('a linked user gets tokens on a chain without sessions, from an older tab too', async () => {
    const builder = securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints();
    const { visitor, signIn, send } = await start({ builder, options: { linkUser } });
    const ada = visitor();
    const older = await signIn(ada, 'ada');
    await ada.open('/oauth2/authorization/idp');
    const { accessToken: token } = (await ada.send(older)).body;
    expect((await send('/admin/page', { token })).body).toBe('ada');
    expect((await ada.send(older)).status).toBe(401);
  });

  test('a posted callback needs the state, and no CSRF token', async () => {
    const { visitor, signIn } = await start({ options: { callbackMethod: 'POST' } });
    const ada = visitor();
    const form = Object.fromEntries(new URLSearchParams((await signIn(ada, 'ada')).split('?')[1]));
    expect((await visitor().send('/auth/callback', { form, headers: crossSite })).status).toBe(400);
    await ada.send('/auth/callback', { form, headers: crossSite });
    expect(await ada.name()).toBe('idp:ada');
  });

  test("a wrong code is a 401, and a wrong client secret the app's fault", async () => {
    for (const [strategy, change, status] of [
      [{}, (url) => url.replace('code=', 'code=x'), 401],
      [{ clientSecret: 'wrong' }, (url) => url, 500],
    ]) {
      const { visitor, signIn } = await start({ strategy });
      const ada = visitor();
      expect((await ada.send(change(await signIn(ada, 'ada')), AS_JSON)).status).toBe(status);
    }
  });
});

test.each([
  [{}, {}, /authenticate/],
  [{ authenticate() {} }, {}, /needs a name/],
  [{ name: 'a', authenticate() {} }, { type: 'cookie' }, /type must be/],
  [{ name: 'a', authenticate() {} }, { path: '/a' }, /'request' has no option 'path'/],
  [
    { name: 'a', authenticate() {} },
    { type: 'redirect', authenticateOptions: { state: 'x' } },
    /fixed state/,
  ],
])('a mistake stops the app at start-up (%#)', (strategy, options, message) => {
  expect(() => httpSecurity().sessionManagement().with(passportStrategy(strategy, options)).build()).toThrow(
    message,
  );
});
