import express from 'express';
import {
  httpSecurity,
  InMemoryRefreshTokenStore,
  InMemoryRevocationStore,
  InMemoryThrottleStore,
  securityFilterChains,
} from 'portcullis-security';
import { afterEach, expect, test, vi } from 'vitest';
import { serve } from '../support/http.js';
import { PlainStore } from '../support/site.js';
import { SECRET, securityWithUsers, testUsers } from '../support/users.js';

const UP = { status: 'UP' };
const refused = () => Promise.reject(Object.assign(new Error('hunter2'), { code: 'ECONNREFUSED' }));
const checking = (name, check) => ({ name, configure: (chain) => chain.addHealthCheck(name, check) });

afterEach(() => vi.useRealTimers());

test.each([
  ['users', 'loadUserByUsername'],
  ['revocationStore', 'find'],
  ['refreshTokenStore', 'find'],
  ['rememberMeStore', 'find'],
  ['throttleStore', 'get'],
  ['sessionStore', 'get'],
])('is DOWN while %s fails, and says only the code', async (name, method) => {
  const stores = {
    users: testUsers(),
    revocationStore: new InMemoryRevocationStore(),
    refreshTokenStore: new InMemoryRefreshTokenStore(),
    rememberMeStore: new InMemoryRefreshTokenStore(),
    throttleStore: new InMemoryThrottleStore(),
    sessionStore: new PlainStore(),
  };
  const { revocationStore, refreshTokenStore } = stores;
  const security = securityWithUsers(stores.users)
    .jwt({ secret: SECRET, revocationStore, refreshTokenStore })
    .formLogin()
    .rememberMe({ store: stores.rememberMeStore })
    .sessionManagement({ store: stores.sessionStore })
    .loginThrottle({ store: stores.throttleStore })
    .build();
  const components = Object.fromEntries(Object.keys(stores).map((key) => [key, UP]));

  stores[name][method] = (_key, done) => (done ? refused().catch(done) : refused());
  expect(await security.health()).toEqual({
    status: 'DOWN',
    components: { ...components, [name]: { status: 'DOWN', code: 'ECONNREFUSED' } },
  });
  Reflect.deleteProperty(stores[name], method);
  expect(await security.health()).toEqual({ status: 'UP', components });
});

test('checks the store of a second factor', async () => {
  const factor = { name: 'pin', store: { find: refused, replace: refused }, enrolledAt() {}, verify() {} };
  const security = securityWithUsers()
    .httpBasic()
    .with({ name: 'pin', configure: (chain) => void chain.addFactor(factor) })
    .build();
  expect((await security.health()).components.factorStore).toEqual({ status: 'DOWN', code: 'ECONNREFUSED' });
});

test('joined chains ping a shared store once, and calls that overlap share a run', async () => {
  const users = Object.assign(testUsers(), { ping: vi.fn() });
  const broken = Object.assign(testUsers(), { ping: refused });
  const chain = (path, service) => securityWithUsers(service).securityMatcher(path).httpBasic().build();
  const joined = securityFilterChains(chain('/a/**', users), chain('/b/**', broken), chain('/c/**', users));
  const [health] = await Promise.all([joined.health(), joined.health()]);
  expect(health).toEqual({ status: 'DOWN', components: { users: { status: 'DOWN', code: 'ECONNREFUSED' } } });
  expect(users.ping).toHaveBeenCalledOnce();
});

test("an extension's check is down if it throws, returns false or hangs", async () => {
  const security = httpSecurity()
    .with(checking('fine', () => undefined))
    .with(checking('throws', () => JSON.parse('{')))
    .with(checking('false', () => false))
    .with(checking('hangs', () => new Promise(() => {})))
    .build();
  vi.useFakeTimers();
  const health = security.health();
  await vi.advanceTimersByTimeAsync(2000);
  expect((await health).components).toEqual({
    fine: UP,
    throws: { status: 'DOWN', code: 'SyntaxError' },
    false: { status: 'DOWN' },
    hangs: { status: 'DOWN', code: 'TIMEOUT' },
  });
  expect(() => httpSecurity().with(checking('none')).build()).toThrow('needs a name and a function');
});

test.each([
  ['keys', (url) => ({ jwksUri: url })],
  ['introspection', (uri) => ({ introspection: { uri, clientId: 'api', clientSecret: 'secret' } })],
])("checks an issuer's %s", async (_kind, optionsFor) => {
  let status = 500;
  const { url } = await serve(
    express().use((_req, res) => res.status(status).json({ keys: [], active: false })),
  );
  const build = () =>
    httpSecurity()
      .oauth2ResourceServer({ issuer: url, audience: 'api', ...optionsFor(url) })
      .build();
  expect((await build().health()).status).toBe('DOWN');
  status = 200;
  expect(await build().health()).toEqual({ status: 'UP', components: { [`issuer:${url}`]: UP } });
});
