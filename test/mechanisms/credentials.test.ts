import express from 'express';
import { authenticationOf, createAuthentication, User } from 'portcullis-security';
import { expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { basic, encoder, PASSWORD, SECRET, securityWithUsers, testUsers } from '../support/users.js';

async function start(builder = securityWithUsers(), app = express()) {
  const security = builder
    .jwt({ secret: SECRET })
    .authorizeHttpRequests((auth) =>
      auth
        .requestMatchers('/open')
        .permitAll()
        .requestMatchers('/admin')
        .hasRole('ADMIN')
        .anyRequest()
        .authenticated(),
    )
    .build();
  security.events.on('serviceFailure', () => undefined);
  const { accessToken } = await security.tokens.issue(createAuthentication({ name: 'bob', authorities: [] }));
  return {
    token: accessToken,
    ...(await serve(app.use(security, (req, res) => res.json(authenticationOf(req).name)))),
  };
}

const challengeOf = ({ status, headers }) => `${status} ${headers['www-authenticate']}`;

test('bearer challenges follow RFC 6750', async () => {
  const { send, token } = await start();
  expect(challengeOf(await send('/me'))).toBe('401 Bearer realm="api"');
  expect(challengeOf(await send('/me', { token: `${token}x` }))).toMatch(
    /^401 Bearer realm="api", error="invalid_token", error_description="[^"]+"$/,
  );
  expect(challengeOf(await send('/admin', { token }))).toBe(
    '403 Bearer realm="api", error="insufficient_scope"',
  );
  expect(challengeOf(await send('/me', { token }))).toBe('200 undefined');
});

test('a token is read from the Authorization header alone, in any letter case of the scheme', async () => {
  const { send, token } = await start();
  expect((await send('/me', { headers: { authorization: `bEaReR  ${token}` } })).body).toBe('bob');
  expect((await send('/me', { headers: { authorization: `Bearer${token}` } })).status).toBe(401);
  expect((await send(`/me?access_token=${token}`)).status).toBe(401);
  expect((await send('/me', { form: { access_token: token } })).status).toBe(401);
});

test('a stale token on a public route is ignored, unless the app rejects it', async () => {
  expect((await (await start()).send('/open', { token: 'stale' })).body).toBe('anonymousUser');
  const strict = await start(securityWithUsers().bearerToken({ rejectInvalidOnPublicRoutes: true }));
  expect(challengeOf(await strict.send('/open', { token: 'stale' }))).toMatch(/^401 .*invalid_token/);
  expect((await strict.send('/open')).status).toBe(200);
});

test('a user service that fails gives 503, on a public route too', async () => {
  const users = testUsers();
  const { send, token } = await start(securityWithUsers(users).httpBasic());
  users.loadUserByUsername = () => Promise.reject(new Error('down'));
  for (const path of ['/open', '/me']) {
    expect([(await send(path, { token })).status, (await send(path, basic('bob'))).status]).toEqual([
      503, 503,
    ]);
  }
});

test('Basic takes UTF-8 and colons in a password, and names both schemes when it refuses', async () => {
  const zoe = User.withUsername('zoë')
    .password(await encoder.encode('pä:ss:word'))
    .roles('USER')
    .build();
  const users = {
    loadUserByUsername: (name) => (name === 'zoë' ? zoe : testUsers().loadUserByUsername(name)),
  };
  const { send } = await start(securityWithUsers(users).httpBasic({ realm: 'Staff' }));
  expect((await send('/me', basic('zoë', 'pä:ss:word'))).body).toBe('zoë');
  expect(challengeOf(await send('/open', basic('bob', 'wrong')))).toBe(
    '401 Bearer realm="api", Basic realm="Staff", charset="UTF-8"',
  );
  expect(challengeOf(await send('/admin', basic('bob')))).toBe('403 undefined');
});

test.each([
  'Basic',
  'Basic !!!',
  'Basic Ym9i',
  'Basic /zr/',
  `${basic('bob').headers.authorization}!`,
  'Bearer',
  'Bearer a b',
  'Digest x',
])('the header %j gives 401', async (authorization) => {
  const { send } = await start(securityWithUsers().httpBasic());
  expect((await send('/me', { headers: { authorization } })).body.status).toBe(401);
});

test.each([
  ['a trusted proxy tells clients apart', 'loopback', 200],
  ['a forwarded address from anyone else is ignored', false, 429],
])(
  'guessing through Basic and the login endpoint is throttled together; %s',
  async (_name, trust, fromElsewhere) => {
    const { send } = await start(
      securityWithUsers().httpBasic().tokenEndpoints(),
      express().set('trust proxy', trust),
    );
    const from = (address) => ({ 'x-forwarded-for': address });
    const logIn = (address) =>
      send('/api/auth/login', { json: { username: 'bob', password: PASSWORD }, headers: from(address) });

    const guess = () => send('/me', { headers: { ...basic('bob', 'wrong').headers, ...from('192.0.2.1') } });
    const statuses = (await Promise.all(Array.from({ length: 30 }, guess))).map(({ status }) => status);
    expect(statuses.filter((status) => status === 401).length).toBeLessThanOrEqual(10);
    expect(await logIn('192.0.2.1')).toMatchObject({
      status: 429,
      headers: { 'retry-after': expect.stringMatching(/^\d+$/) },
    });
    expect((await logIn('192.0.2.2')).status).toBe(fromElsewhere);
  },
);
