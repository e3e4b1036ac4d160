import { generateKeyPairSync } from 'node:crypto';
import { createLocalJWKSet, jwtVerify } from 'jose';
import { authenticationOf } from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { EXPRESS_VERSIONS, serve } from '../../support/http.js';
import { PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';

const ada = { username: 'ada', password: PASSWORD };

describe.each(EXPRESS_VERSIONS)('token endpoints on Express $version', ({ express }) => {
  async function start({ ahead = [], jwt = { secret: SECRET }, endpoints, mount = '/' } = {}) {
    const security = securityWithUsers()
      .jwt(jwt)
      .tokenEndpoints(endpoints)
      .bearerToken({ rejectInvalidOnPublicRoutes: true })
      .build();
    const app = express().use(mount, ...ahead, security, (req, res) => res.json(authenticationOf(req).name));
    return { security, ...(await serve(app)) };
  }

  test.each([
    ['no parser', []],
    ['a JSON parser', [express.json()]],
    ['both parsers', [express.json(), express.urlencoded({ extended: true })]],
  ])('login takes JSON or a form with %s ahead, and ignores a stale token', async (_name, ahead) => {
    const { send } = await start({ ahead });
    for (const body of [{ json: ada }, { form: ada }]) {
      const login = await send('/api/auth/login', { ...body, token: 'stale' });
      expect(login.headers['cache-control']).toBe('no-store');
      expect(login.body).toEqual({
        accessToken: expect.any(String),
        refreshToken: expect.any(String),
        tokenType: 'Bearer',
        expiresIn: 900,
        username: 'ada',
        roles: ['ROLE_ADMIN'],
      });
      expect((await send('/me', { token: login.body.accessToken })).body).toBe('ada');
    }
  });

  test('an unknown user and a wrong password get the same answer', async () => {
    const { send } = await start();
    const unknown = await send('/api/auth/login', { json: { username: 'eve', password: PASSWORD } });
    const wrong = await send('/api/auth/login', { json: { username: 'ada', password: 'x'.repeat(100) } });
    expect(unknown.status).toBe(401);
    expect({ ...unknown.body, timestamp: 0 }).toEqual({ ...wrong.body, timestamp: 0 });
  });

  test.each([
    [400, { method: 'POST' }],
    [400, { json: { username: { $ne: null }, password: ['x'] } }],
    [400, { json: [] }],
    [400, { body: '{"password": "hunter2', headers: { 'content-type': 'application/json' } }],
    [
      400,
      {
        body: 'username=a&username=b&password=c',
        headers: { 'content-type': 'application/x-www-form-urlencoded' },
      },
    ],
    [413, { json: { username: 'ada', password: 'x'.repeat(17_000) } }],
    [415, { body: '{}', headers: { 'content-type': 'application/json; charset=koi8-r' } }],
  ])('bad body %# gives %i in the standard shape', async (status, request) => {
    const response = await (await start()).send('/api/auth/login', request);
    expect(response.body).toMatchObject({ status, path: '/api/auth/login' });
    expect(response.text).not.toContain('hunter2');
  });

  test('credentials in the query or by GET log nobody in', async () => {
    const { send } = await start();
    const path = `/api/auth/login?${new URLSearchParams(ada)}`;
    expect([(await send(path)).status, (await send(path, { method: 'POST' })).status]).toEqual([401, 400]);
  });

  test('refresh rotates, the two kinds of token never swap, and logout ends both', async () => {
    const { security, send } = await start();
    const loggedOut = vi.fn();
    security.events.on('logout', loggedOut);
    const refresh = (refreshToken) => send('/api/auth/refresh', { json: { refreshToken }, token: 'stale' });
    const first = (await send('/api/auth/login', { json: ada })).body;
    const second = (await refresh(first.refreshToken)).body;

    expect(second.refreshToken).not.toBe(first.refreshToken);
    expect((await refresh(second.accessToken)).status).toBe(401);
    expect((await send('/me', { token: second.refreshToken })).status).toBe(401);
    expect((await send('/api/auth/logout', { method: 'POST' })).status).toBe(401);

    expect((await send('/api/auth/logout', { method: 'POST', token: second.accessToken })).status).toBe(204);
    expect(loggedOut).toHaveBeenCalledOnce();
    for (const { accessToken, refreshToken } of [first, second]) {
      expect([
        (await send('/me', { token: accessToken })).status,
        (await refresh(refreshToken)).status,
      ]).toEqual([401, 401]);
    }
  });

  test('the endpoints can move, and work below a mount point', async () => {
    const { send } = await start({ mount: '/v1', endpoints: { basePath: '/session' } });
    expect((await send('/v1/SESSION/login/', { json: ada })).status).toBe(200);
    expect((await send('/v1/api/auth/login', { json: ada })).status).toBe(401);
  });

  test('public keys are served for a key pair, and nothing for a secret', async () => {
    const { privateKey } = generateKeyPairSync('ed25519');
    const { send } = await start({ jwt: { privateKey } });
    const keys = (await send('/.well-known/jwks.json')).body;
    const { accessToken } = (await send('/api/auth/login', { json: ada })).body;
    expect((await jwtVerify(accessToken, createLocalJWKSet(keys))).payload.sub).toBe('ada');
    expect(keys.keys[0]).not.toHaveProperty('d');
    expect((await (await start()).send('/.well-known/jwks.json')).status).toBe(401);
  });

  test('an app can write its own login route', async () => {
    const security = securityWithUsers()
      .jwt({ secret: SECRET })
      .authorizeHttpRequests((auth) => auth.anyRequest().permitAll())
      .build();
    const app = express().use(security, express.json(), (req, res, next) => {
      security.authenticationManager
        .authenticate({ username: req.body.username, password: req.body.password, address: req.ip })
        .then(async (authentication) => res.json(await security.tokens.issue(authentication)), next);
    });
    const { send } = await serve(app.use(security.errorHandler));
    expect((await send('/', { json: ada })).body.username).toBe('ada');
    expect((await send('/', { json: { ...ada, password: 'wrong' } })).body.status).toBe(401);
  });
});

test('a chain with only a public key cannot serve logins, and says so at start-up', () => {
  const { publicKey } = generateKeyPairSync('ed25519');
  expect(() => securityWithUsers().jwt({ publicKey }).tokenEndpoints().build()).toThrow('or a privateKey');
});
