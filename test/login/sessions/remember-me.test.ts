import { httpSecurity, InMemoryRefreshTokenStore } from 'portcullis-security';
import { afterEach, expect, test, vi } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { basic, encoder, PASSWORD, SECRET, securityWithUsers, testUsers } from '../../support/users.js';
import { recordEvents, setCookie, startSite } from '../../support/site.js';
import { startListing } from '../listing/support.js';
import { DAY, NOBODY } from './support.js';

const site = (options, users) => securityWithUsers(users).formLogin().rememberMe(options);
const skip = (ms) => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + ms });

afterEach(() => vi.useRealTimers());

/** `restarted` gives a browser that has lost its session cookie and kept the other. */
async function remembered(builder = site()) {
  const started = await startSite(builder);
  const ada = started.visitor();
  const login = await ada.logIn('ada', { 'remember-me': 'on' });
  const restarted = (from = ada) => started.visitor([['remember-me', from.cookies.get('remember-me')]]);
  return { ...started, ada, login, restarted };
}

test('the cookie is set only when asked for, and the store never sees it', async () => {
  const store = new InMemoryRefreshTokenStore();
  const create = vi.spyOn(store, 'create');
  const { login, ada, visitor } = await remembered(site({ store }));
  expect(setCookie(login, 'remember-me')).toMatch(/Max-Age=1209\d{3}; Path=\/; .*HttpOnly; SameSite=Lax$/);
  expect(setCookie(await visitor().logIn(), 'remember-me')).toBeUndefined();
  expect(create).toHaveBeenCalledOnce();
  expect(JSON.stringify(create.mock.calls)).not.toContain(ada.cookies.get('remember-me').slice(22, 60));
});

test('it logs the user in, rotates, and does not count as fully authenticated', async () => {
  const { ada, restarted, handled, security } = await remembered();
  const events = recordEvents(security, 'authenticationSuccess');
  const back = restarted();
  expect((await back.open('/settings')).headers.location).toBe('/login');
  expect((await back.send('/settings')).status).toBe(401);
  expect(handled).toEqual([]);
  expect(back.cookies.get('remember-me')).not.toBe(ada.cookies.get('remember-me'));
  expect((await back.send('/admin')).body).toBe('ada');
  expect(events).toMatchObject([{ mechanism: 'remember-me' }]);

  expect((await back.open('/login')).text).toMatch(/value="ada".*name="remember-me" checked/s);
  const earlier = restarted(back);
  expect((await back.logIn()).headers.location).toBe('/settings');
  expect((await back.send('/settings')).body).toBe('ada');
  expect([back.cookies.has('remember-me'), await earlier.name()]).toEqual([false, NOBODY]);
});

test('tabs that come back together count as one session, and a form outlasts its session', async () => {
  const { ada, restarted } = await remembered(site().sessionManagement({ maximumSessions: 1 }));
  const _csrf = await ada.token();
  const tabs = [restarted(), restarted(), restarted()];
  expect(await Promise.all(tabs.map((tab) => tab.name()))).toEqual(['ada', 'ada', 'ada']);
  expect(await Promise.all(tabs.map((tab) => tab.name()))).toEqual(['ada', 'ada', 'ada']);
  expect((await restarted().send('/orders', { form: { _csrf } })).body).toBe('ada');
  expect((await restarted().send('/orders', { form: {} })).status).toBe(403);
});

test("a copied cookie ends the family and the thief's session once the owner returns", async () => {
  const { restarted, security } = await remembered();
  const events = recordEvents(security, 'tokenReuse');
  const [thief, owner] = [restarted(), restarted()];
  expect(await thief.name()).toBe('ada');
  skip(31_000);
  expect([await owner.name(), await thief.name()]).toEqual([NOBODY, NOBODY]);
  expect(owner.cookies.has('remember-me')).toBe(false);
  expect(events).toMatchObject([{ username: 'ada' }]);
});

test.each([
  ['logout', ({ ada }) => ada.submit('/logout')],
  ['revokeUser', ({ security }) => security.revokeUser('ada')],
  ['the session limit', ({ visitor }) => visitor().logIn()],
  ['14 days without use', () => skip(14 * DAY)],
  ['a deleted account', (_site, users) => users.deleteUser('ada')],
])('%s ends it', async (_name, end) => {
  const users = testUsers();
  const started = await remembered(site({}, users).sessionManagement({ maximumSessions: 1 }));
  const back = started.restarted();
  await end(started, users);
  expect([await back.name(), back.cookies.has('remember-me')]).toEqual([NOBODY, false]);
});

test('it ends after 90 days, however often it is used', async () => {
  const { restarted } = await remembered();
  const names = [];
  for (let use = 0, back = restarted(); use < 7; use++, back = restarted(back)) {
    skip(13 * DAY);
    names.push(await back.name());
  }
  expect(names).toEqual([...Array(6).fill('ada'), NOBODY]);
});

test('a revocation that lands while the cookie is being redeemed leaves no session', async () => {
  const users = testUsers();
  const { restarted, security, store } = await remembered(site({}, users));
  const get = store.get.bind(store);
  vi.spyOn(store, 'get').mockImplementationOnce((...args) =>
    security.revokeUser('ada').then(() => get(...args)),
  );
  const back = restarted();
  expect([await back.name(), await back.name()]).toEqual([NOBODY, NOBODY]);
});

test('a failing store gives 503 and keeps the cookie', async () => {
  const store = new InMemoryRefreshTokenStore();
  const back = (await remembered(site({ store }))).restarted();
  vi.spyOn(store, 'find').mockRejectedValueOnce(new Error('down'));
  expect((await back.send('/public/page')).status).toBe(503);
  expect(await back.name()).toBe('ada');
});

test('it shares the store of jwt(), and is no refresh token', async () => {
  const refreshTokenStore = new InMemoryRefreshTokenStore();
  const create = vi.spyOn(refreshTokenStore, 'create');
  const { ada, security } = await remembered(site().jwt({ secret: SECRET, refreshTokenStore }));
  expect(create).toHaveBeenCalledOnce();
  await expect(security.tokens.refresh(ada.cookies.get('remember-me'))).rejects.toThrow('not valid');
});

test('mistakes are refused at start-up', () => {
  expect(() => httpSecurity().rememberMe().build()).toThrow(/formLogin/);
  const outside = httpSecurity().authenticationProvider({ authenticate: () => null });
  expect(() => outside.formLogin().rememberMe().build()).toThrow(/userDetailsService/);
  expect(() => site({ idleTtl: 14 }).build()).toThrow(/with a unit/);
});

test('a login that races a password change gets neither a session nor a cookie', async () => {
  const users = testUsers();
  const { visitor, security } = await startSite(site({}, users));
  const matches = encoder.matches.bind(encoder);
  vi.spyOn(encoder, 'matches').mockImplementationOnce(async (...args) => {
    users.updateUser({ username: 'ada', authorities: [], password: await encoder.encode('a new password') });
    await security.revokeUser('ada');
    return matches(...args);
  });
  const thief = visitor();
  await thief.submit('/login', { username: 'ada', password: PASSWORD, 'remember-me': 'on' });
  expect([await thief.name(), thief.cookies.has('remember-me')]).toEqual([NOBODY, false]);
});

test('a logout form outlasts its session, and still needs its token', async () => {
  const { ada, restarted } = await remembered();
  const _csrf = await ada.token();
  const back = restarted();
  expect((await restarted().send('/logout', { form: {} })).body.code).toBe('ERR_CSRF_TOKEN');
  expect((await back.send('/logout', { form: { _csrf } })).headers.location).toBe('/login?logout');
  expect([await back.name(), await restarted().name()]).toEqual([NOBODY, NOBODY]);
});

test('a login that presents an ended cookie still needs its token', async () => {
  const { restarted, security } = await remembered();
  await security.revokeUser('ada');
  const back = restarted();
  const answer = await back.send('/login', { form: { username: 'bob', password: PASSWORD } });
  expect([answer.body?.code, await back.name()]).toEqual(['ERR_CSRF_TOKEN', NOBODY]);
});

test("Basic credentials do not spare a remembered browser's logout its token", async () => {
  const { restarted, ada } = await remembered(site().httpBasic());
  const answer = await restarted().send('/logout', { form: {}, ...basic('ada') });
  expect([answer.body?.code, await ada.name()]).toEqual(['ERR_CSRF_TOKEN', 'ada']);
});

test.each([
  [{}, 14 * DAY],
  [{ idleTtl: '1d' }, DAY],
  [{ idleTtl: '100d' }, 90 * DAY],
  [{ absoluteTtl: '2d' }, 2 * DAY],
])('with %j, an unused cookie ends after exactly %i ms', async (options, lifetime) => {
  const wait = stopClock();
  const { restarted, visitor } = await remembered(site(options));
  const bob = visitor();
  await bob.logIn('bob', { 'remember-me': 'on' });
  wait(lifetime - 1);
  expect(await restarted(bob).name()).toBe('bob');
  wait(1);
  expect(await restarted().name()).toBe(NOBODY);
});

test('a replaced cookie still works for 30 seconds', async () => {
  const wait = stopClock();
  const { restarted } = await remembered();
  await restarted().name();
  wait(29_999);
  expect(await restarted().name()).toBe('ada');
  wait(2);
  expect(await restarted().name()).toBe(NOBODY);
});

test("a user's 21st cookie ends the oldest", async () => {
  const wait = stopClock();
  const { ada, restarted, visitor } = await remembered(site().csrf(false));
  const browsers = Array.from({ length: 20 }, () => visitor());
  for (const browser of browsers) {
    wait(1);
    await browser.send('/login', { form: { username: 'ada', password: PASSWORD, 'remember-me': 'on' } });
  }
  expect([await restarted(ada).name(), await restarted(browsers[0]).name()]).toEqual([NOBODY, 'ada']);
});

test('a cookie does not log in the namesake of another realm that shares its store', async () => {
  const store = new InMemoryRefreshTokenStore();
  const inRealm = (realm) => site({ store, sameSite: 'strict' }).sessionManagement({ realm });
  const { ada, login } = await remembered(inRealm('shop'));
  expect(setCookie(login, 'remember-me')).toMatch(/HttpOnly; SameSite=Strict$/);
  ada.cookies.delete('connect.sid');
  const nameIn = async (realm) => (await startSite(inRealm(realm))).visitor(ada.cookies).name();
  expect([await nameIn('staff'), await nameIn('shop')]).toEqual([NOBODY, 'ada']);
});

test('a cookie is listed with its address until endAll() ends it', async () => {
  const { browserOf, logins } = await startListing(site());
  const ada = await browserOf('ada', { 'remember-me': 'on' });
  expect((await ada.send('/logins')).body).toMatchObject([{ address: '127.0.0.1' }]);
  await logins.endAll();
  ada.cookies.delete('connect.sid');
  expect((await ada.send('/logins')).status).toBe(401);
});
