import { authenticationOf, InMemoryUserDetailsManager, logIn } from 'portcullis-security';
import { apiKeys, switchUser } from 'portcullis-security/accounts';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { recordEvents, startSite } from '../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';
import { NEW_PASSWORD, startAccounts, userNamed } from './site.js';

const ADA = userNamed('ada', 1, { authorities: ['ROLE_ADMIN'] });
const BOB = userNamed('bob', 2);
const OTHERS = [
  userNamed('root', 3, { authorities: ['ROLE_ROOT'] }),
  userNamed('off', 4, { enabled: false }),
];
const otherHash = await encoder.encode(NEW_PASSWORD);
const later = (hours) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + hours * 3_600_000 });
afterEach(() => vi.useRealTimers());

function routes(router) {
  router.get('/who', (req, res) => res.json(authenticationOf(req)));
  router.post('/trade', async (req, res) => res.json(await logIn(req, 'bob')));
}

function start(options) {
  return startAccounts(
    {},
    {
      users: new InMemoryUserDetailsManager([ADA, BOB, ...OTHERS]),
      configure: (builder) =>
        void builder.roleHierarchy('ROOT > ADMIN > USER').with(switchUser(options)).with(apiKeys()),
      routes,
    },
  );
}

/** Each logs in, and returns a client whose `enter` switches it to another user. */
const CLIENTS = {
  async session(site, name) {
    const browser = await site.browserOf(name);
    const post = async (path, json = {}) =>
      browser.send(path, { json, headers: { 'x-xsrf-token': await browser.token() } });
    return {
      post,
      who: () => browser.send('/who'),
      enter: (username) => post('/login/impersonate', { username }),
    };
  },
  async tokens(site, name) {
    let token = await site.tokenOf(name);
    const post = (path, json = {}) => site.send(path, { json, token });
    async function enter(username) {
      const answer = await post('/api/auth/login/impersonate', { username });
      token = answer.body.accessToken ?? token;
      return answer;
    }
    return { post, who: () => site.send('/who', { token }), enter };
  },
};

describe.each(Object.keys(CLIENTS))('with %s', (kind) => {
  async function switched(options) {
    const site = await start(options);
    const client = await CLIENTS[kind](site, 'ada');
    const events = recordEvents(
      site.security,
      'authenticationSuccess',
      'authenticationFailure',
      'accessDenied',
    );
    const { body: answer } = await client.enter('bob');
    expect((await client.who()).body).toMatchObject({ name: 'bob', authorities: ['ROLE_USER'] });
    return { site, client, events, answer };
  }

  test('events have both names, and the admin lends no factor', async () => {
    const { client, events } = await switched();
    expect((await client.who()).body.factors).toBeUndefined();
    expect((await client.post('/admin/x')).status).toBe(403);
    await client.enter('root');
    const both = { name: 'bob', delegation: { kind: 'impersonation', by: 'ada' } };
    expect(events.find(({ mechanism }) => mechanism === 'switch-user').authentication).toMatchObject(both);
    expect(events.find(({ type }) => type === 'accessDenied').authentication).toMatchObject(both);
    expect(events.at(-1)).toMatchObject({ code: 'ERR_DELEGATED_LOGIN', caller: 'bob', username: 'root' });
  });

  test.each([
    ['bob', 'ada', 403],
    ['bob', 'nobody', 403],
    ['ada', 'root', 403],
    ['ada', 'off', 404],
    ['ada', 'ada', 404],
    ['ada', 'nobody', 404],
  ])('%s cannot become %s', async (name, target, status) => {
    const client = await CLIENTS[kind](await start(), name);
    expect((await client.enter(target)).status).toBe(status);
    expect((await client.who()).body.name).toBe(name);
  });

  test('no credentials change, and no full login starts', async () => {
    const { client } = await switched();
    const json = { name: 'key', currentPassword: PASSWORD, newPassword: NEW_PASSWORD };
    for (const path of ['/api/auth/password', '/api/auth/api-keys', '/api/auth/logout-all', '/trade'])
      expect((await client.post(path, json)).body.code).toBe('ERR_DELEGATED_LOGIN');
  });

  test.each(
    Object.entries({
      'the target is promoted': ({ users }) => users.updateUser({ ...BOB, authorities: ['ROLE_ROOT'] }),
      'the admin is demoted': ({ users }) => users.updateUser({ ...ADA, authorities: ['ROLE_USER'] }),
      'the admin is disabled': ({ users }) => users.updateUser({ ...ADA, enabled: false }),
      'the admin is replaced': ({ users }) => (users.deleteUser('ada'), users.createUser({ ...ADA, id: 9 })),
      "the admin's password changes": ({ users }) => users.updateUser({ ...ADA, password: otherHash }),
      'the admin is revoked': (site) => site.send('/public/x').then(() => site.security.revokeUser('ada')),
      'the admin logs out everywhere': async (site) =>
        site.post('/logout-all', {}, await site.tokenOf('ada')),
      'the hour is over': () => later(1),
    }),
  )('it ends when %s', async (_name, happen) => {
    const { site, client, answer } = await switched();
    await happen(site);
    expect((await client.who()).status).toBe(401);
    const rest = kind === 'tokens' ? site.post('/refresh', answer) : client.post('/logout/impersonate');
    expect((await rest).status).toBe(401);
  });

  test('allow is asked on each request, and only true allows', async () => {
    let verdict = true;
    const { site, client } = await switched({
      allow: async (admin, { name }) => name !== admin.name && verdict,
    });
    verdict = 'yes';
    expect((await client.who()).status).toBe(401);
    expect((await (await CLIENTS[kind](site, 'ada')).enter('bob')).status).toBe(403);
  });
});

test('a browser switches and returns, with the factor times that it had', async () => {
  const site = await start();
  const browser = await site.browserOf('ada');
  const { factors } = (await browser.send('/who')).body;
  expect((await browser.open('/login/impersonate')).text).toContain('name="username"');
  expect((await browser.send('/login/impersonate', { form: { username: 'bob' } })).status).toBe(403);
  expect((await browser.submit('/logout/impersonate')).status).toBe(409);
  expect((await browser.submit('/login/impersonate', { username: 'root' })).text).toContain('that you lack');
  await browser.submit('/login/impersonate', { username: 'bob', 'remember-me': 'on' });
  expect([...browser.cookies.keys()].join()).not.toContain('remember');
  expect((await browser.open('/logout/impersonate')).text).toContain('You are ada, acting as bob.');
  const events = recordEvents(site.security, 'authenticationSuccess');
  await browser.submit('/logout/impersonate');
  expect(events).toMatchObject([{ caller: 'bob', authentication: { name: 'ada' } }]);
  const { body } = await browser.send('/who');
  expect([body.name, body.factors, body.delegation]).toEqual(['ada', factors, undefined]);
  later(13);
  expect((await browser.submit('/login/impersonate', { username: 'bob' })).headers.location).toBe('/login');
  expect(await browser.name()).toBe('ada');
});

test('token cookies switch and return', async () => {
  const users = new InMemoryUserDetailsManager([ADA, BOB]);
  const builder = securityWithUsers(users).roleHierarchy('ADMIN > USER').jwt({ secret: SECRET });
  const site = await startSite(builder.tokenEndpoints({ cookies: true }).with(switchUser()));
  const client = site.visitor();
  const post = async (path, json) => {
    await client.send(`/api/auth${path}`, { json, headers: { 'x-xsrf-token': await client.token() } });
    return client.name();
  };
  await post('/login', { username: 'ada', password: PASSWORD });
  expect(await post('/login/impersonate', { username: 'bob' })).toBe('bob');
  expect(await post('/logout/impersonate', {})).toBe('ada');
});

test("the user's token leads to no login of the admin, and no token leads to a session", async () => {
  const site = await start();
  const admin = await site.tokenOf('ada');
  const token = (await site.post('/login/impersonate', { username: 'bob' }, admin)).body.accessToken;
  const browser = site.visitor();
  const headers = { 'x-xsrf-token': await browser.token() };
  const json = { username: 'bob' };
  expect((await browser.send('/logout/impersonate', { json, token, headers })).status).toBe(409);
  expect((await browser.send('/login/impersonate', { json, token: admin, headers })).body.code).toBe(
    'ERR_ACCESS_DENIED',
  );
  const exit = await site.post('/logout/impersonate', {}, token);
  expect([exit.status, exit.headers.location]).toEqual([307, '/api/auth/logout']);
});

test('a chain without switchUser() rejects the login', async () => {
  const site = await start();
  const admin = await site.tokenOf('ada');
  const token = (await site.post('/login/impersonate', { username: 'bob' }, admin)).body.accessToken;
  const other = await startSite(securityWithUsers(site.users).jwt({ secret: SECRET }));
  expect((await other.send('/x', { token: admin })).status).toBe(200);
  expect((await other.send('/x', { token })).body.code).toBe('ERR_DELEGATED_LOGIN');
});
