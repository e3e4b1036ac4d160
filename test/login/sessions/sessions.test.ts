import { RedisStore } from 'connect-redis';
import { authenticationOf, logIn, securityFilterChains, User } from 'portcullis-security';
import { createClient } from 'redis';
import { afterAll, afterEach, beforeAll, describe, expect, test, vi } from 'vitest';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { hasService, startRedis } from '../../support/servers.js';
import { basic, securityWithUsers, testUsers } from '../../support/users.js';
import { PlainStore, setCookie, startSite } from '../../support/site.js';
import { NOBODY, notes, site } from './support.js';

afterEach(() => vi.useRealTimers());

/** Two apps that share nothing but the store stand for two processes. */
function sharedStoreScenarios(newStore) {
  async function startPair(options, routes) {
    const store = newStore();
    const start = () => startSite(site({ store, ...options }), { store, routes });
    return [await start(), await start()];
  }

  test('revokeUser ends the sessions that another instance made, and no others', async () => {
    const [one, other] = await startPair();
    const [ada, bob] = [one.visitor(), one.visitor()];
    await ada.logIn();
    await bob.logIn('bob');
    await other.security.revokeUser('ada');
    expect([await ada.name(), await bob.name()]).toEqual([NOBODY, 'bob']);
    await ada.logIn();
    expect(await other.visitor(ada.cookies).name()).toBe('ada');
  });

  test('one login too many ends the oldest, and a logout frees its place', async () => {
    const [one, other] = await startPair({ maximumSessions: 2 });
    const devices = [one.visitor(), other.visitor(), one.visitor(), other.visitor()];
    const names = () => Promise.all(devices.map((device) => device.name()));
    for (const device of devices.slice(0, 3)) await device.logIn();
    expect(await names()).toEqual([NOBODY, 'ada', 'ada', NOBODY]);
    await devices[2].submit('/logout');
    await devices[3].logIn();
    await devices[3].logIn();
    expect(await names()).toEqual([NOBODY, 'ada', NOBODY, 'ada']);
  });

  test('racing logins cannot exceed the limit', async () => {
    const sites = await startPair({ maximumSessions: 1 });
    const devices = Array.from({ length: 8 }, (_, index) => sites[index % 2].visitor());
    await Promise.all(devices.map((device) => device.logIn()));
    const names = await Promise.all(devices.map((device) => device.name()));
    expect(names.filter((name) => name === 'ada')).toHaveLength(1);
  });

  test.each([
    ['logout', (other, cookies) => other.visitor(cookies).submit('/logout')],
    ['revokeUser', (other) => other.security.revokeUser('ada')],
    ['the limit', (other) => other.visitor().logIn()],
  ])('a request in flight cannot revive a session that %s ended', async (cause, end) => {
    let release;
    const routes = (router) =>
      router.get('/slow', (req, res) => (release = () => res.json((req.session.touched = true))));
    const [one, other] = await startPair(cause === 'the limit' ? { maximumSessions: 1 } : {}, routes);
    const ada = one.visitor();
    await ada.logIn();
    const cookies = new Map(ada.cookies);
    const slow = ada.send('/slow');
    await vi.waitUntil(() => release, 10_000);
    await end(other, cookies);
    release();
    await slow;
    expect(await one.visitor(cookies).name()).toBe(NOBODY);
  });
}

describe('a store with only get, set and destroy', () => sharedStoreScenarios(() => new PlainStore()));

describe.skipIf(!hasService('redis'))('connect-redis', () => {
  let server, client;
  const newStore = () => new RedisStore({ client, prefix: `${crypto.randomUUID()}:` });
  beforeAll(async () => {
    server = await startRedis();
    client = createClient({ url: server.url, disableOfflineQueue: true }).on('error', () => {});
    await client.connect();
  });
  afterAll(async () => {
    client?.destroy();
    await server?.close();
  });

  sharedStoreScenarios(newStore);

  test('every record expires', async () => {
    const store = newStore();
    const { visitor, security } = await startSite(site({ maximumSessions: 1 }), { store });
    await visitor().logIn();
    await security.revokeUser('ada');
    const ttls = await Promise.all((await client.keys(`${store.prefix}*`)).map((key) => client.ttl(key)));
    expect(ttls.map((ttl) => Math.round(ttl / 86_400)).sort()).toEqual([1, 30, 30, 30]);
  });

  test('an outage is a 503, and the login outlasts it', async () => {
    const { visitor, handled } = await startSite(site(), { store: newStore() });
    const ada = visitor();
    await ada.logIn();
    await server.stop();
    expect((await ada.send('/public/page')).status).toBe(503);
    expect(handled).toEqual([]);
    await server.start();
    await vi.waitUntil(() => client.isReady, 30_000);
    expect(await ada.name()).toBe('ada');
  });
});

describe.each(EXPRESS_VERSIONS)('a failing store on Express $version', ({ express }) => {
  test.each([
    ['the session', (_method, id) => !id.startsWith('pc-')],
    ['the records beside it', (_method, id) => id.startsWith('pc-')],
  ])('gives 503 when %s cannot be read', async (_name, fail) => {
    const { visitor, store, handled, outages } = await startSite(site(), { express });
    const ada = visitor();
    await ada.logIn();
    store.fail = fail;
    const response = await ada.open('/public/page');
    expect([response.status, handled]).toEqual([503, []]);
    expect(response.text).not.toContain('store secret');
    expect(outages[0].cause.message).toBe('store secret');
    store.fail = () => false;
    expect(await ada.name()).toBe('ada');
  });

  test('gives 503 and no cookie when a login or a saved page cannot be stored', async () => {
    const { visitor, store } = await startSite(site(), { express });
    const ada = visitor();
    await ada.token();
    store.fail = (method, id) => method === 'set' && !id.startsWith('pc-');
    for (const response of [await ada.logIn(), await visitor().open('/orders')])
      expect([response.status, response.headers['set-cookie']]).toEqual([503, undefined]);
  });

  test('gives 503 when a logout cannot be stored, or the store is disconnected', async () => {
    const { visitor, store } = await startSite(site(), { express });
    const ada = visitor();
    await ada.logIn();
    store.fail = (method) => method === 'destroy';
    expect((await ada.submit('/logout')).status).toBe(503);
    store.emit('disconnect');
    expect((await ada.send('/public/page')).status).toBe(503);
  });
});

test('the user is loaded again on each request, and an ended session does not come back', async () => {
  let user = testUsers().loadUserByUsername('ada');
  const users = { loadUserByUsername: () => (user instanceof Error ? Promise.reject(user) : user) };
  const { visitor, store } = await startSite(site({}, users));
  const ada = visitor();
  await ada.logIn();
  expect([...store.records.values()].join()).not.toContain(user.password);
  const demoted = { ...user, authorities: [] };
  const statuses = [];
  for (user of [user, demoted, new Error('down'), demoted, { ...demoted, enabled: false }, demoted])
    statuses.push((await ada.send('/admin')).status);
  expect(statuses).toEqual([200, 403, 503, 403, 401, 401]);
});

test('revokeUser finds the spelling that the service uses', async () => {
  const known = testUsers();
  const users = { loadUserByUsername: (name) => known.loadUserByUsername(name.toLowerCase()) };
  const { visitor, security } = await startSite(site({}, users));
  const ada = visitor();
  await ada.logIn('Ada');
  await security.revokeUser('ADA');
  expect(await ada.name()).toBe(NOBODY);
});

test("a login keeps the session's data, unless it was someone else's", async () => {
  const browser = (await startSite(site(), { routes: notes })).visitor();
  await browser.send('/public/note?text=cart');
  await browser.logIn();
  expect((await browser.send('/public/note')).body).toBe('cart');
  await browser.logIn('bob');
  expect((await browser.send('/public/note')).body).toBe(null);
});

test('a login lasts 30 days at most', async () => {
  const ada = (await startSite(site())).visitor();
  await ada.logIn();
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 29.9 * 86_400_000 });
  expect(await ada.name()).toBe('ada');
  vi.setSystemTime(Date.now() + 0.2 * 86_400_000);
  expect(await ada.name()).toBe(NOBODY);
});

test('no session is made until one is needed, and a stateless chain makes none', async () => {
  const ifRequired = await startSite(site().httpBasic());
  await ifRequired.send('/public/page');
  expect((await ifRequired.send('/orders', basic('ada'))).body).toBe('ada');
  expect(ifRequired.store.records.size).toBe(0);

  const builder = securityWithUsers().httpBasic().sessionManagement({ policy: 'stateless' });
  const { send, store } = await startSite(builder, { session: { saveUninitialized: true } });
  expect((await send('/orders', basic('ada'))).headers['set-cookie']).toBeUndefined();
  expect(store.records.size).toBe(0);
});

test("a chain accepts a session's login only in its own realm, and never when stateless", async () => {
  const { visitor, store } = await startSite(site());
  const ada = visitor();
  await ada.logIn();
  const names = [];
  for (const options of [{}, { realm: 'staff' }, { policy: 'stateless' }]) {
    const other = await startSite(securityWithUsers().sessionManagement(options), { store });
    names.push(await other.visitor(ada.cookies).name());
  }
  expect(names).toEqual(['ada', NOBODY, NOBODY]);
});

test('chains with different users cannot share logins by accident', () => {
  const staff = (options) =>
    securityWithUsers().securityMatcher('/staff/**').sessionManagement(options).build();
  expect(() => securityFilterChains(staff({}), site().build())).toThrow(/realm/);
  expect(() => securityFilterChains(staff({ realm: 'staff' }), site().build())).not.toThrow();
});

test('logIn starts a session from a handler', async () => {
  const users = testUsers();
  const routes = (router) =>
    router.post('/public/register', async (req, res) => {
      users.createUser(User.withUsername('cy').roles('USER').build());
      res.json([(await logIn(req, 'cy')).name, authenticationOf(req).name]);
    });
  const cy = (await startSite(site({}, users), { routes })).visitor();
  expect((await cy.submit('/public/register')).body).toEqual(['cy', NOBODY]);
  expect(await cy.name()).toBe('cy');
});

test('missing session middleware names the fix', async () => {
  const { send, errors, handled } = await startSite(site(), { session: false });
  expect([(await send('/public/page')).status, handled]).toEqual([500, []]);
  expect(errors[0].message).toContain('app.use(session(');
});

test('a secure cookie behind an untrusted proxy names the fix', async () => {
  const { app, send, errors } = await startSite(site(), { session: { cookie: { secure: true } } });
  const proxied = { headers: { 'x-forwarded-proto': 'https' } };
  expect((await send('/login', proxied)).status).toBe(500);
  expect(errors[0].message).toContain("app.set('trust proxy'");
  app.set('trust proxy', 1);
  expect(setCookie(await send('/login', proxied), 'connect.sid')).toContain('Secure');
});

test('revokeUser says so when it has no store to write to', async () => {
  await expect(site().build().revokeUser('ada')).rejects.toThrow('sessionManagement({ store })');
});

test.each([
  [{ policy: 'stateless' }, /formLogin\(\) needs sessions/],
  [{ policy: 'always' }, /'if-required' or 'stateless'/],
  [{ maximumSessions: 0 }, /whole number/],
  [{ maxLifetime: 60 }, /with a unit/],
  [{ store: {} }, /get\(\)/],
])('%j is refused at start-up', (options, message) => {
  expect(() => site(options).build()).toThrow(message);
});

test('an ended session loses its data even where a header proves someone else', async () => {
  const routes = (router) => {
    router.get('/write', (req, res) => res.json((req.session.card = "ada's")));
    router.get('/read', (req, res) => res.json(req.session.card ?? null));
  };
  const { visitor, security } = await startSite(site().httpBasic(), { routes });
  const ada = visitor();
  await ada.logIn();
  await ada.send('/write');
  expect((await ada.send('/read', basic('bob'))).body).toBe("ada's");
  await security.revokeUser('ada');
  expect((await ada.send('/read', basic('bob'))).body).toBe(null);
});
