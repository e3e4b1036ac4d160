import express from 'express';
import { SignJWT } from 'jose';
import {
  authenticationOf,
  AuthenticationManager,
  createAuthentication,
  httpSecurity,
  InMemoryUserDetailsManager,
  logIn,
  TokenService,
  UsernamePasswordProvider,
} from 'portcullis-security';
import { startTestIssuer } from 'portcullis-security/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../support/http.js';
import { setCookie, startSite } from '../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers, testUsers } from '../support/users.js';
import { recordWarnings } from '../support/warnings.js';

const [hash, otherHash] = [await encoder.encode(PASSWORD), await encoder.encode(PASSWORD)];
const named = (name, fields) => createAuthentication({ name, authorities: [], ...fields });
const admitting = (fields) => ({
  authenticate: ({ username, password }) =>
    password === 'partner' ? named(username, { authorities: ['ROLE_PARTNER'], ...fields }) : null,
});

async function startApi(builder, jwt = {}) {
  const security = builder
    .jwt({ secret: SECRET, ...jwt })
    .tokenEndpoints()
    .build();
  const app = express().use(security);
  app.post('/exchange', async (req, res) => res.json(await security.tokens.issue(authenticationOf(req))));
  app.get('/me', (req, res) => res.json(authenticationOf(req)));
  const { send } = await serve(app);
  const me = async ({ accessToken: token }) => {
    const { status, body } = await send('/me', { token });
    return status === 200 ? body : status;
  };
  const post = (path) => async (json) => (await send(`/api/auth/${path}`, { json })).body;
  return { security, send, me, logIn: post('login'), refresh: post('refresh') };
}

describe('an external identity', () => {
  test.each(['ada', 'stranger'])(
    "of a provider's %s keeps its principal, and needs no local account",
    async (username) => {
      const api = await startApi(
        securityWithUsers().authenticationProvider(admitting({ principal: { firm: 'acme', password: 'p' } })),
      );
      const tokens = await api.logIn({ username, password: 'partner' });
      const partner = { name: username, source: 'provider', authorities: ['ROLE_PARTNER'] };
      for (const pair of [tokens, await api.refresh(tokens)]) {
        expect(await api.me(pair)).toMatchObject(partner);
        expect((await api.me(pair)).principal).toEqual({ firm: 'acme' });
        expect(atob(pair.accessToken.split('.')[1].replaceAll('-', '+').replaceAll('_', '/'))).not.toContain(
          'acme',
        );
      }
    },
  );

  test('with nothing but a name works on an instance that shares only the key, and a richer one is refused there', async () => {
    const other = await startApi(securityWithUsers());
    for (const [principal, expected] of [
      [undefined, ['ROLE_PARTNER']],
      [{ firm: 'acme' }, undefined],
    ]) {
      const api = await startApi(securityWithUsers().authenticationProvider(admitting({ principal })));
      const caller = await other.me(await api.logIn({ username: 'ada', password: 'partner' }));
      expect(caller.authorities ?? caller).toEqual(expected ?? 401);
    }
  });

  test.each([false, true])(
    'of an outside issuer stays external through issue() (trustClaims: %s)',
    async (trustClaims) => {
      const outside = await startTestIssuer();
      onTestFinished(outside.close);
      const { issuer, audience } = outside;
      const api = await startApi(securityWithUsers().oauth2ResourceServer({ issuer, audience }), {
        trustClaims,
      });
      const exchange = async (token) => (await api.send('/exchange', { method: 'POST', token })).body;
      const first = await exchange(await outside.token({ sub: 'ada', scope: 'read' }));
      for (const tokens of [first, await api.refresh(await exchange(first.accessToken))])
        expect(await api.me(tokens)).toMatchObject({
          name: 'ada',
          authorities: ['SCOPE_read'],
          source: `issuer:${issuer}`,
        });
    },
  );

  test("stays external in the app's own login route, also when it is copied", async () => {
    const tokens = new TokenService({ secret: SECRET }, { users: testUsers() });
    const partner = await new AuthenticationManager([admitting()]).authenticate({
      username: 'ada',
      password: 'partner',
    });
    for (const given of [partner, createAuthentication({ ...partner })]) {
      const { accessToken: bearerToken } = await tokens.issue(given);
      expect((await tokens.authenticate({ bearerToken })).authorities).toEqual(['ROLE_PARTNER']);
    }
  });

  class Entity {
    dataValues = { id: 7n, password: 'SECRET' };
    get id() {
      return this.dataValues.id;
    }
  }
  const cyclic = { id: '7', team: {} };
  cyclic.team.owner = cyclic;

  test.each([
    ['a bigint', { id: 7n }],
    ['a cycle', cyclic],
    ['a nested password', { id: '7', account: { password: 'SECRET' } }],
    ['the getters of an ORM', new Entity()],
  ])('is stored when its principal has %s', async (_case, principal) => {
    const builder = securityWithUsers().authenticationProvider(admitting({ principal }));
    const { security, logIn, refresh } = await startApi(builder);
    const tokens = await logIn({ username: 'ada', password: 'partner' });
    const { accessToken: bearerToken } = await refresh(tokens);
    const caller = await security.tokens.authenticate({ bearerToken });
    expect(caller.principal.id).toBe('7');
    expect(JSON.stringify(caller.principal)).not.toContain('SECRET');
  });

  test('causes a warning when a field of its principal cannot be stored', async () => {
    const warnings = recordWarnings();
    const principal = { id: '7', office: {} };
    principal.office.head = principal.office;
    const { logIn } = await startApi(securityWithUsers().authenticationProvider(admitting({ principal })));
    await logIn({ username: 'ada', password: 'partner' });
    expect(warnings).toContain('PORTCULLIS_PRINCIPAL_NOT_JSON');
  });

  test.each([
    ['trusts its claims', 'provider', () => undefined],
    [
      'has other users',
      'provider',
      () => new InMemoryUserDetailsManager([{ username: 'ada', authorities: [] }]),
    ],
    ["has the chain's users", 'local', (users) => users],
  ])('of a second token service that %s has the source %s', async (_case, source, usersOf) => {
    const users = testUsers();
    const theirs = usersOf(users);
    const options = { secret: [...SECRET].reverse().join(''), trustClaims: !theirs };
    const second = new TokenService(options, { users: theirs });
    const api = await startApi(securityWithUsers(users).authenticationProvider(second));
    const first = await second.issue(named('ada'));
    const traded = (await api.send('/exchange', { method: 'POST', token: first.accessToken })).body;
    const authorities = source === 'local' ? ['ROLE_ADMIN'] : [];
    for (const tokens of [first, traded]) expect(await api.me(tokens)).toMatchObject({ source, authorities });
  });

  test('gets no remember-me cookie', async () => {
    const site = await startSite(
      securityWithUsers().authenticationProvider(admitting()).formLogin().rememberMe(),
    );
    const guest = site.visitor();
    const answer = await guest.logIn('ada', { password: 'partner', 'remember-me': 'on' });
    expect([await guest.name(), setCookie(answer, 'remember-me')]).toEqual(['ada', undefined]);
  });

  test('does not inherit the session data of the local user of its name', async () => {
    const routes = (router) =>
      router.get('/visits', (req, res) => res.json((req.session.visits = (req.session.visits ?? 0) + 1)));
    const site = await startSite(securityWithUsers().authenticationProvider(admitting()).formLogin(), {
      routes,
    });
    const browser = site.visitor();
    const visits = [];
    for (const password of [PASSWORD, PASSWORD, 'partner']) {
      await browser.logIn('ada', { password });
      visits.push((await browser.send('/visits')).body);
    }
    expect(visits).toEqual([1, 2, 1]);
  });

  test("becomes the local user where its provider says source: 'local'", async () => {
    const users = testUsers();
    const api = await startApi(
      securityWithUsers(users).authenticationProvider(admitting({ source: 'local' })),
    );
    const tokens = await api.logIn({ username: 'ada', password: 'partner' });
    expect([tokens.roles, (await api.me(tokens)).authorities]).toEqual([['ROLE_ADMIN'], ['ROLE_ADMIN']]);
    users.updateUser({ username: 'ada', authorities: [], enabled: false });
    expect(await api.logIn({ username: 'ada', password: 'partner' })).toMatchObject({
      code: 'ERR_ACCOUNT_DISABLED',
    });
  });

  test.each([
    ['the same record', {}, 'local'],
    ['another hash', { password: otherHash }, 'provider'],
    ['other authorities', { authorities: ['ROLE_PARTNER'] }, 'provider'],
    ['another id', { id: 2 }, 'provider'],
  ])('of a second user service with %s', async (_case, changes, source) => {
    const ada = { id: 1, username: 'ada', password: hash, authorities: ['ROLE_ADMIN'] };
    const second = new UsernamePasswordProvider(
      new InMemoryUserDetailsManager([{ ...ada, ...changes }]),
      encoder,
    );
    const api = await startApi(
      securityWithUsers(new InMemoryUserDetailsManager([ada])).authenticationProvider(second),
    );
    expect((await api.me(await api.logIn({ username: 'ada', password: PASSWORD }))).source).toBe(source);
  });
});

describe('a user service that finds by email or login', () => {
  const admin = {
    username: 'admin',
    email: 'admin@example.com',
    password: hash,
    authorities: ['ROLE_ADMIN'],
  };
  const eve = {
    username: 'admin@example.com',
    email: 'eve@example.com',
    password: hash,
    authorities: ['ROLE_USER'],
  };
  const serviceOf = (rows) => ({
    loadUserByUsername: (name) => rows.find((row) => row.email === name || row.username === name),
  });
  const credentials = { username: eve.email, password: PASSWORD };

  test("keeps the tokens of a user named like the admin's email her own", async () => {
    const api = await startApi(securityWithUsers(serviceOf([admin, eve])));
    const tokens = await api.logIn(credentials);
    for (const pair of [tokens, await api.refresh(tokens)])
      expect((await api.me(pair)).authorities).toEqual(['ROLE_USER']);
  });

  test('and her session and remember-me cookie', async () => {
    const site = await startSite(
      securityWithUsers(serviceOf([admin, eve]))
        .formLogin()
        .rememberMe(),
    );
    const browser = site.visitor();
    await browser.logIn(eve.email, { 'remember-me': 'on' });
    expect(await browser.name()).toBe(eve.username);
    browser.cookies.delete('connect.sid');
    expect(await browser.name()).toBe(eve.username);
  });

  test('ends a login whose name comes to mean someone else', async () => {
    const rows = [eve];
    const api = await startApi(securityWithUsers(serviceOf(rows)));
    const tokens = await api.logIn(credentials);
    rows.unshift(admin);
    expect([await api.me(tokens), (await api.refresh(tokens)).status]).toEqual([401, 401]);
  });

  test('does not take a token of version 0.1 for the account that its name is the email of', async () => {
    const api = await startApi(securityWithUsers(serviceOf([admin, eve])));
    const sign = async (sub) => ({
      accessToken: await new SignJWT({ sub, pc_fam: 'f'.repeat(43), pc_gen: 0 })
        .setProtectedHeader({ alg: 'HS256' })
        .setExpirationTime('1m')
        .sign(Buffer.from(SECRET)),
    });
    expect([await api.me(await sign(eve.username)), (await api.me(await sign('admin'))).name]).toEqual([
      401,
      'admin',
    ]);
  });

  test('under strict(), logIn() and issue() refuse a name that finds another user', async () => {
    const routes = (router) =>
      router.get('/public/enter', async (req, res) => res.json(await logIn(req, eve.username)));
    const site = await startSite(
      securityWithUsers(serviceOf([admin, eve]))
        .strict()
        .formLogin()
        .jwt({ secret: SECRET }),
      { routes },
    );
    expect((await site.send('/public/enter')).status).toBe(500);
    await expect(site.security.tokens.issue(named(eve.username))).rejects.toThrow('requireStoredNames');
  });

  test.each([
    ['a name', { source: 'local', identity: eve.username }],
    ['an identity', { source: 'local', identity: named(eve.username) }],
  ])(
    'without strict() too, a mechanism that proves %s does not log in another user',
    async (_case, proof) => {
      const mechanism = { name: 'pin', label: 'PIN', fields: [], verify: () => proof };
      const pin = { name: 'pin', configure: (chain) => chain.addLoginMechanism(mechanism) };
      const statusOn = async (builder) =>
        (await (await startApi(builder.with(pin))).send('/api/auth/login/pin', { json: {} })).status;
      const builder = () => securityWithUsers(serviceOf([admin, eve]));
      expect(await statusOn(builder())).toBe(500);
      expect(await statusOn(builder().strict({ requireStoredNames: false }))).toBe(200);
    },
  );

  test('without it they warn, and issue() compares ids', async () => {
    const warnings = recordWarnings();
    const api = await startApi(securityWithUsers(serviceOf([{ ...admin, id: 1 }])));
    const tokens = await api.security.tokens.issue(named(admin.email));
    expect([(await api.me(tokens)).name, warnings]).toEqual(['admin', ['PORTCULLIS_NAME_MISMATCH']]);
    await expect(
      api.security.tokens.issue(named(admin.email, { principal: { id: 2 } })),
    ).rejects.toMatchObject({ status: 401 });
    await api.security.revokeUser('admin');
    expect(await api.me(tokens)).toBe(401);
  });
});

describe('the id', () => {
  class ObjectId {
    #hex;
    constructor(hex) {
      this.#hex = hex;
    }
    toString() {
      return this.#hex;
    }
  }

  test.each([
    ['a number', { id: 1 }, { id: '1' }, { id: 2 }],
    ['a bigint', { id: 2n ** 60n }, { id: 2n ** 60n }, { id: 2n ** 60n + 1n }],
    ['an ObjectId', { _id: new ObjectId('a1') }, { _id: new ObjectId('a1') }, { _id: new ObjectId('a2') }],
    ['bytes', { id: Buffer.of(255) }, { id: Buffer.of(255) }, { id: Buffer.of(254) }],
    ['a compound', { id: { org: 1, n: 1 } }, { id: { org: 1, n: 1 } }, { id: { org: 1, n: 2 } }],
  ])('binds a login, without strict() too, when it is %s', async (_kind, first, same, other) => {
    let ids = first;
    const tokens = new TokenService(
      { secret: SECRET },
      { users: { loadUserByUsername: () => ({ username: 'ada', authorities: [], ...ids }) } },
    );
    const { accessToken: bearerToken, refreshToken } = await tokens.issue(named('ada'));
    ids = same;
    expect((await tokens.authenticate({ bearerToken })).name).toBe('ada');
    ids = other;
    expect(() => tokens.authenticate({ bearerToken })).toThrow('no longer exists');
    await expect(tokens.refresh(refreshToken)).rejects.toThrow('no longer exists');
  });

  test('is what a login resumes by, where the service has loadUserById', async () => {
    const ada = { id: 7, username: 'ada', password: hash, authorities: [] };
    const asked = [];
    const users = {
      loadUserByUsername: (name) => (asked.push(name), name === 'ada@example.com' ? ada : null),
      loadUserById: (id) => (asked.push(id), id === 7 ? ada : null),
    };
    const api = await startApi(securityWithUsers(users));
    const tokens = await api.logIn({ username: 'ada@example.com', password: PASSWORD });
    asked.length = 0;
    expect([(await api.me(tokens)).name, asked]).toEqual(['ada', [7]]);
  });

  test("keeps a trusted token from being traded for a later namesake's", async () => {
    const users = new InMemoryUserDetailsManager([
      { id: 1, username: 'ada', password: hash, authorities: [] },
    ]);
    const api = await startApi(securityWithUsers(users), { trustClaims: true });
    const { accessToken: token } = await api.logIn({ username: 'ada', password: PASSWORD });
    const caller = await api.security.tokens.authenticate({ bearerToken: token });
    users.updateUser({ id: 2, username: 'ada', authorities: ['ROLE_ADMIN'] });
    await expect(api.security.tokens.issue(caller)).rejects.toMatchObject({ status: 401 });
    // The new tokens would be bound to nobody, and so would serve whoever registers the name next.
    users.deleteUser('ada');
    await expect(api.security.tokens.issue(caller)).rejects.toMatchObject({ status: 401 });
  });
});

test('without strict(), a new hash ends nothing', async () => {
  const users = testUsers();
  const api = await startApi(securityWithUsers(users));
  const tokens = await api.logIn({ username: 'ada', password: PASSWORD });
  users.updateUser({
    username: 'ada',
    password: await encoder.encode('another passphrase'),
    authorities: [],
  });
  expect((await api.me(tokens)).name).toBe('ada');
});

test('issue() refuses a user who is barred or gone', async () => {
  const users = new InMemoryUserDetailsManager([{ username: 'ada', authorities: [], enabled: false }]);
  for (const trustClaims of [false, true]) {
    const { tokens } = httpSecurity().userDetailsService(users).jwt({ secret: SECRET, trustClaims }).build();
    await expect(tokens.issue(named('ada'))).rejects.toMatchObject({ code: 'ERR_ACCOUNT_DISABLED' });
    if (!trustClaims)
      await expect(tokens.issue(named('bob'))).rejects.toMatchObject({ code: 'ERR_ACCOUNT_GONE' });
  }
});
