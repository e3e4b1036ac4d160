import cookieParser from 'cookie-parser';
import jwt from 'jsonwebtoken';
import { createAuthentication, httpSecurity, InMemoryRefreshTokenStore } from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { PAGE, startSite } from '../../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';
import { seconds, stopClock } from '../../tokens/set-up.js';

const password = await encoder.encode(PASSWORD);
const sign = (claims) => jwt.sign(claims, SECRET, { expiresIn: '1h' });
const credentials = { username: 'ada', password: PASSWORD };

async function start({ jwt: options, bearer, endpoints, byId = true, ahead, more = (one) => one } = {}) {
  const rows = [
    { id: 7, username: 'ada', email: 'ada@example.com', password, authorities: ['ROLE_ADMIN'] },
    { id: 8, username: 'bob', email: 'bob@example.com', password, authorities: [] },
  ];
  const findById = (id) => rows.find((row) => String(row.id) === String(id));
  const users = {
    loadUserByUsername: (name) =>
      rows.find((row) => row.username === name || row.email === name) ?? (byId ? null : findById(name)),
    ...(byId && { loadUserById: findById }),
  };
  const builder = securityWithUsers(users)
    .strict()
    .jwt({ secret: SECRET, validate: () => true, ...options })
    .bearerToken(bearer)
    .tokenEndpoints(endpoints);
  const site = await startSite(more(builder), { ahead });
  const who = async (token) => {
    const { status, body } = await site.send('/me', { token });
    return status === 200 ? body : body.code;
  };
  const logIn = async (json = credentials) => (await site.send('/api/auth/login', { json })).body;
  return { ...site, rows, who, logIn };
}

describe.each([
  { nameClaim: 'user.id', claimsOf: (id) => ({ user: { id } }) },
  { nameClaim: 'user.id', claimsOf: (id) => ({ user: { id } }), byId: false },
  { nameClaim: 'user.id', claimsOf: (id) => ({ user: { id } }), trustClaims: true },
  { nameClaim: 'userId', claimsOf: (id) => ({ sub: 'access', userId: String(id) }) },
  { nameClaim: 'sub', claimsOf: (id) => ({ sub: id }) },
  {
    nameClaim: 'https://a.example/u',
    nameClaimType: 'id',
    claimsOf: (id) => ({ 'https://a.example/u': id }),
  },
])('existing tokens with an id in $nameClaim (%#)', ({ claimsOf, byId, ...options }) => {
  test('the account is checked, and a logout ends only that token', async () => {
    const { who, rows, send } = await start({ jwt: options, byId });
    const [ada, bob] = [7, 8].map((id) => sign({ ...claimsOf(id), iat: seconds(-5) }));
    expect([await who(ada), await who(bob)]).toEqual(['ada', 'bob']);
    expect((await send('/api/auth/logout', { method: 'POST', token: ada })).status).toBe(204);
    expect([await who(ada), await who(bob)]).toEqual(['ERR_TOKEN_REVOKED', 'bob']);
    rows[1].enabled = false;
    expect(await who(bob)).toBe('ERR_ACCOUNT_DISABLED');
    rows.pop();
    expect(await who(bob)).toBe('ERR_ACCOUNT_GONE');
  });

  test('revokeUser ends them, and a rename does not bring them back', async () => {
    const advance = stopClock();
    const { who, rows, security } = await start({ jwt: options, byId });
    const token = sign(claimsOf(7));
    await security.revokeUser('ada');
    expect(await who(token)).toBe('ERR_TOKEN_REVOKED');
    rows[0].username = 'lovelace';
    expect(await who(token)).toBe('ERR_TOKEN_REVOKED');
    advance(2000);
    expect(await who(sign(claimsOf(7)))).toBe('lovelace');
  });

  test('a user whose name is that id does not get the token', async () => {
    const { who, rows } = await start({ jwt: options, byId });
    rows[1].username = '7';
    expect(await who(sign(claimsOf(7)))).toBe(byId === false ? 'ERR_ACCOUNT_GONE' : 'ada');
  });
});

describe('nameClaim', () => {
  test.each([
    [
      { nameClaim: 'user.id', claims: { user: { plan: 'pro' } } },
      { sub: 'ada', user: { id: 7, plan: 'pro' } },
    ],
    [{ nameClaimType: 'id' }, { sub: 7 }],
    [{ nameClaimType: 'id', trustClaims: true }, { sub: 7 }],
    [{ nameClaim: 'login' }, { sub: 'ada', login: 'ada' }],
  ])('a login by email with %j issues %j', async (options, claims) => {
    const { who, logIn, security } = await start({ jwt: options });
    const login = await logIn({ username: 'ada@example.com', password: PASSWORD });
    const { accessToken } = await security.tokens.refresh(login.refreshToken);
    for (const token of [login.accessToken, accessToken]) {
      expect(jwt.verify(token, SECRET)).toMatchObject(claims);
      expect(await who(token)).toBe('ada');
    }
    await security.revokeUser('ada');
    expect(await who(accessToken)).toBe('ERR_TOKEN_REVOKED');
  });

  test('rejects a token whose claim is missing or of another type', async () => {
    const { who } = await start({ jwt: { nameClaim: 'user.id' } });
    for (const claims of [
      { sub: 'ada' },
      ...[7.5, '', [7], { $gt: 0 }, true].map((id) => ({ user: { id } })),
    ])
      expect(await who(sign(claims))).toBe('ERR_TOKEN_INVALID');
  });

  test('strict() still needs validate', async () => {
    const { who } = await start({ jwt: { nameClaim: 'user.id', validate: undefined } });
    expect(await who(sign({ user: { id: 7 } }))).toBe('ERR_TOKEN_INVALID');
  });
});

describe('where the token is', () => {
  test('schemes replace Bearer, for the logout too', async () => {
    const { send, logIn } = await start({ bearer: { schemes: ['Token'] } });
    const { accessToken: token } = await logIn();
    const headers = { authorization: `token ${token}` };
    expect((await send('/me', { headers })).body).toBe('ada');
    expect((await send('/me', { token })).headers['www-authenticate']).toBe('Token realm="api"');
    expect((await send('/api/auth/logout', { method: 'POST', headers })).status).toBe(204);
    expect((await send('/me', { headers })).status).toBe(401);
  });

  const crossSite = { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' };
  const copyToHeader = (req, _res, next) => {
    req.headers['x-token'] = req.cookies.jwt;
    next();
  };

  test.each([
    ['a cookie', (req) => req.cookies.jwt, (token) => token],
    ['an encoded cookie', (req) => atob(req.cookies.jwt ?? ''), btoa],
    ['a cookie that middleware copied to a header', (req) => req.get('x-token'), (token) => token],
  ])('a token from %s gets CSRF protection', async (_name, resolver, encode) => {
    const { send, logIn } = await start({ bearer: { resolver }, ahead: [cookieParser(), copyToHeader] });
    const cookie = `jwt=${encode((await logIn()).accessToken)}`;
    const post = (path, headers) => send(path, { json: {}, headers: { cookie, ...headers } });
    for (const path of ['/pay', '/api/auth/logout']) {
      expect((await post(path, crossSite)).body.code).toBe('ERR_CSRF_ORIGIN');
      expect((await post(path, { ...crossSite, authorization: 'Bearer x' })).status).toBe(403);
    }
    expect((await post('/pay', { 'sec-fetch-site': 'same-origin' })).body).toBe('ada');
    expect((await post('/api/auth/logout')).status).toBe(204);
    expect((await post('/pay')).body.code).toBe('ERR_TOKEN_REVOKED');
  });

  test('with csrf({ spa }), a cookie needs the CSRF token and a header does not', async () => {
    const { send, logIn } = await start({
      bearer: { resolver: (req) => req.get('x-token') ?? req.cookies.jwt },
      ahead: [cookieParser()],
      more: (builder) => builder.csrf({ spa: true }),
    });
    const { accessToken } = await logIn();
    const secret = 'a'.repeat(42) + 'A';
    const cookie = `jwt=${accessToken}; XSRF-TOKEN=${secret}`;
    const post = (path, headers) => send(path, { json: {}, headers: { cookie, ...headers } });
    expect((await post('/pay')).body.code).toBe('ERR_CSRF_TOKEN');
    expect((await post('/api/auth/logout')).body.code).toBe('ERR_CSRF_TOKEN');
    expect((await post('/pay', { 'x-xsrf-token': secret })).body).toBe('ada');
    expect((await post('/pay', { 'x-token': accessToken, ...crossSite })).body).toBe('ada');
    expect((await post('/api/auth/logout', { 'x-token': accessToken })).status).toBe(204);
  });

  test.each([(req) => req.cookies.jwt, async () => 'token'])(
    'a faulty resolver is a 500',
    async (resolver) => {
      const { send, handled } = await start({ bearer: { resolver } });
      expect((await send('/public/page')).status).toBe(500);
      expect(handled).toEqual([]);
    },
  );
});

describe('fields and answers', () => {
  const fields = { usernameField: 'user.email', passwordField: 'user.password' };

  test('nested fields, another path and another shape', async () => {
    const response = async ({ accessToken, refreshToken }, { principal }) => ({
      id: principal.id,
      jwt: accessToken,
      refresh_token: refreshToken,
    });
    const endpoints = { ...fields, loginPath: '/signin', refreshTokenField: 'refresh_token', response };
    const { send, who } = await start({ endpoints });
    const user = { email: 'ada@example.com', password: PASSWORD };
    const { body } = await send('/signin', { json: { user } });
    const renewed = (await send('/api/auth/refresh', { json: body })).body;
    expect([renewed.id, await who(renewed.jwt)]).toEqual([7, 'ada']);
    const form = { 'user[email]': user.email, 'user[password]': PASSWORD };
    expect((await send('/signin', { form })).body.id).toBe(7);
    const refused = await send('/signin', { json: { user: { ...user, email: { $ne: '' } } } });
    expect(refused.body.errors).toEqual([{ field: 'user.email', message: 'must be a string' }]);
  });

  test('the login page uses the fields of formLogin()', async () => {
    const site = await startSite(securityWithUsers().formLogin(fields));
    const ada = site.visitor();
    expect((await ada.send('/login', { headers: PAGE })).text).toMatch(
      /Email[^]*name="user.email"[^]*name="user.password"/,
    );
    await ada.submit('/login', { 'user.email': 'ada', 'user.password': PASSWORD });
    expect(await ada.name()).toBe('ada');
  });

  test('an access token alone stores no family, and can still be ended in every way', async () => {
    const refreshTokenStore = new InMemoryRefreshTokenStore();
    const create = vi.spyOn(refreshTokenStore, 'create');
    const { send, who, logIn, rows, security } = await start({
      jwt: { refreshTokenStore, validate: undefined },
      endpoints: { refresh: false },
    });
    const login = await logIn();
    expect(Object.keys(login)).toEqual(['accessToken', 'tokenType', 'expiresIn', 'username', 'roles']);
    const issue = () =>
      security.tokens.issueAccessToken(createAuthentication({ name: 'ada', authorities: [] }));
    const second = await issue();
    await send('/api/auth/logout', { method: 'POST', token: login.accessToken });
    expect([await who(login.accessToken), await who(second)]).toEqual(['ERR_TOKEN_REVOKED', 'ada']);
    await security.revokeUser('ada');
    const third = await issue();
    expect([await who(second), await who(third)]).toEqual(['ERR_TOKEN_REVOKED', 'ada']);
    rows[0].password = await encoder.encode('another passphrase');
    expect(await who(third)).toBe('ERR_PASSWORD_CHANGED');
    expect(create).not.toHaveBeenCalled();
  });

  test.each([
    ['jwt', { secret: SECRET, nameClaim: 'exp' }, /nameClaim/],
    ['jwt', { secret: SECRET, nameClaim: 'user..id' }, /nameClaim/],
    ['jwt', { secret: SECRET, nameClaimType: 'email' }, /nameClaimType/],
    ['bearerToken', { schemes: 'Token' }, /schemes/],
    ['bearerToken', { schemes: ['Basic'] }, /httpBasic/],
    ['bearerToken', { resolver: 'jwt' }, /resolver/],
    ['tokenEndpoints', { usernameField: 'password' }, /different/],
    ['tokenEndpoints', { response: {} }, /response/],
    ['formLogin', { usernameField: '"><b>' }, /usernameField/],
  ])('%s(%j) stops the app at start-up', (method, options, message) => {
    const builder = httpSecurity().userDetailsService({ loadUserByUsername: () => null });
    if (method !== 'jwt') builder.jwt({ secret: SECRET });
    expect(() => builder[method](options).build()).toThrow(message);
  });
});
