import express from 'express';
import {
  createAuthentication,
  csrfToken,
  InMemoryRefreshTokenStore,
  InMemoryUserDetailsManager,
  securityFilterChains,
} from 'portcullis-security';
import { accounts } from 'portcullis-security/accounts';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../support/http.js';
import { newVisitor, PlainStore, sessions, startSite } from '../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../support/users.js';
import { NEW_PASSWORD, ORIGIN, startAccounts, userNamed } from './site.js';

const FIREFOX = 'Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0';
const OPTIONS = { origin: ORIGIN, sendMail() {} };
const list = async (site, token) => (await site.send('/api/auth/logins', { token })).body;
const end = async (site, token, id) =>
  (await site.send(`/api/auth/logins/${id}`, { method: 'DELETE', token })).status;

describe('the list of logins', () => {
  test('a user sees their sessions and tokens, and ends any of them', async () => {
    const site = await startAccounts();
    const browser = await site.browserOf('ada', { 'remember-me': 'on' });
    const other = (await site.logIn('ada', PASSWORD, { 'user-agent': FIREFOX })).body;
    const [token, bob] = [await site.tokenOf('ada'), await site.tokenOf('bob')];
    const logins = await list(site, token);
    expect(logins).toMatchObject([
      { kind: 'tokens', current: true, address: '127.0.0.1', startedAt: expect.stringMatching(/^20.*Z$/) },
      { kind: 'tokens', current: false, device: 'Firefox (Windows)' },
      { kind: 'session', current: false, address: '127.0.0.1' },
    ]);
    expect((await browser.send('/api/auth/logins')).body.map(({ current }) => current)).toEqual([
      false,
      false,
      true,
    ]);

    for (const { id } of logins.slice(1))
      expect([await end(site, bob, id), await end(site, token, id)]).toEqual([404, 204]);
    expect([await site.statusOf(other.accessToken), await browser.name()]).toEqual([401, 'anonymousUser']);
    expect((await site.post('/refresh', { refreshToken: other.refreshToken })).status).toBe(401);
    expect(await list(site, token)).toEqual([logins[0]]);
  });

  test('ending another login needs a recent one', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => vi.useRealTimers());
    const [site, lenient] = [await startAccounts({ confirmLogoutAll: true }), await startAccounts()];
    const byName = () =>
      site.security.tokens.issueAccessToken(createAuthentication({ name: 'ada', authorities: [] }));
    const browser = await site.browserOf('ada');
    const [stale, unproved, released] = [
      await site.tokenOf('ada'),
      await byName(),
      await lenient.tokenOf('ada'),
    ];
    vi.setSystemTime(Date.now() + 11 * 60_000);

    const idOf = async (token) => (await list(site, token)).find(({ current }) => current).id;
    const [first, second] = [await idOf(stale), await idOf(unproved)];
    expect([await end(site, stale, second), await end(site, unproved, first)]).toEqual([401, 401]);
    expect((await site.post('/logout-all', {}, stale)).body).toMatchObject({
      factors: ['password'],
      maxAge: 600,
    });
    expect((await browser.submit('/account/logins', { id: first })).headers.location).toMatch(/^\/login\?/);
    await browser.open('/account/logins');
    expect((await browser.logIn('ada')).headers.location).toBe('/account/logins');
    expect(await site.statusOf(stale)).toBe(200);

    expect([await end(site, await byName(), first), await end(site, unproved, second)]).toEqual([204, 204]);
    expect((await site.post('/logout-all', {}, await site.tokenOf('ada'))).status).toBe(204);
    expect((await lenient.post('/logout-all', {}, released)).status).toBe(204);
  });

  test('keeps a refreshed or remembered login as one entry, and drops one that logged out', async () => {
    const site = await startAccounts();
    const [remembered, plain] = [
      await site.browserOf('ada', { 'remember-me': 'on' }),
      await site.browserOf('ada'),
    ];
    const { accessToken, refreshToken } = (await site.logIn()).body;
    const before = await list(site, accessToken);
    remembered.cookies.delete('connect.sid');
    expect(await remembered.name()).toBe('ada');
    await plain.submit('/logout');
    const renewed = (await site.post('/refresh', { refreshToken })).body.accessToken;
    expect(await list(site, renewed)).toEqual([before[0], before[2]]);
  });

  test('a session that is in use cannot stay off the list', async () => {
    const site = await startAccounts();
    const [browser, token] = [await site.browserOf('ada'), await site.tokenOf('ada')];
    for (const [key, record] of site.store.records)
      if (JSON.parse(record).index) site.store.records.delete(key);
    expect(await list(site, token)).toHaveLength(1);
    await browser.name();
    expect(await list(site, token)).toHaveLength(2);
  });

  test('shows nothing of an earlier user of the same name', async () => {
    const site = await startAccounts();
    await Promise.all([site.browserOf('ada'), site.tokenOf('ada')]);
    site.users.updateUser(userNamed('ada', 9));
    expect(await list(site, await site.tokenOf('ada'))).toHaveLength(1);
  });

  test('the page shows a device as text, and its buttons end logins', async () => {
    const site = await startAccounts();
    const token = (await site.logIn('ada', PASSWORD, { 'user-agent': '<script>x' })).body.accessToken;
    const browser = await site.browserOf('ada');
    const { text } = await browser.open('/account/logins');
    expect(text).toContain('&#60;script&#62;x');
    await browser.submit('/account/logins', { id: /name="id" value="(.+?)"/.exec(text)[1] });
    expect([await site.statusOf(token), await browser.name()]).toEqual([401, 'ada']);
    await browser.submit('/account/logins', { id: 'all' });
    expect(await browser.name()).toBe('anonymousUser');
  });

  test('covers joined chains with the same users, and leaves a namesake on another alone', async () => {
    const users = new InMemoryUserDetailsManager([userNamed('ada', 1)]);
    const staff = new InMemoryUserDetailsManager([userNamed('ada', 7)]);
    const store = new PlainStore();
    const tokens = (service, path, secret) =>
      securityWithUsers(service)
        .securityMatcher(`${path}/**`)
        .jwt({ secret })
        .tokenEndpoints({ basePath: `${path}/auth` });
    const security = securityFilterChains(
      tokens(users, '/api', SECRET).with(accounts(OPTIONS)).build(),
      tokens(staff, '/staff', [...SECRET].reverse().join('')).build(),
      securityWithUsers({ loadUserByUsername: (name) => users.loadUserByUsername(name) })
        .addFilterBefore(sessions({ store }), 'context')
        .sessionManagement({ store })
        .formLogin()
        .authorizeHttpRequests((rules) =>
          rules.requestMatchers('/public/**').permitAll().anyRequest().authenticated(),
        )
        .build(),
    );
    const app = express()
      .use(security)
      .get('/public/token', (req, res) => res.json(csrfToken(req)));
    const site = await serve(app.use((_req, res) => res.end()));
    const logIn = async (path) =>
      (await site.send(`${path}/auth/login`, { json: { username: 'ada', password: PASSWORD } })).body
        .accessToken;
    const browser = newVisitor(site.send, '');
    await browser.logIn('ada');
    const [token, namesake] = [await logIn('/api'), await logIn('/staff')];

    expect((await list(site, token)).map(({ kind }) => kind)).toEqual(['tokens', 'session']);
    await site.send('/api/auth/password', {
      token,
      json: { currentPassword: PASSWORD, newPassword: NEW_PASSWORD },
    });
    expect((await browser.send('/home')).status).toBe(401);
    expect((await site.send('/staff/home', { token: namesake })).status).toBe(200);
  });

  test('without accounts(), no address is stored', async () => {
    const site = await startSite(securityWithUsers().formLogin());
    await site.visitor().logIn('ada');
    expect([...site.store.records.values()].join()).not.toContain('127.0.0.1');
  });

  test('a refresh token store without list() is a start-up error', () => {
    const refreshTokenStore = Object.assign(new InMemoryRefreshTokenStore(), { list: undefined });
    const builder = securityWithUsers().jwt({ secret: SECRET, refreshTokenStore }).tokenEndpoints();
    expect(() => builder.with(accounts(OPTIONS)).build()).toThrow('list(owner)');
  });
});

test("an admin ends every user's logins, and later ones work", async () => {
  const site = await startAccounts();
  const browsers = [await site.browserOf('ada'), await site.browserOf('bob', { 'remember-me': 'on' })];
  const evicted = await site.browserOf('bob');
  const { accessToken, refreshToken } = (await site.logIn('bob')).body;
  expect(await site.statusOf(accessToken)).toBe(200);
  await site.accounts.endAllLogins();

  for (const browser of browsers) expect(await browser.name()).toBe('anonymousUser');
  expect([await site.statusOf(accessToken), (await site.post('/refresh', { refreshToken })).status]).toEqual([
    401, 401,
  ]);
  const [token, browser] = [await site.tokenOf('bob'), await site.browserOf('bob', { 'remember-me': 'on' })];
  expect(await list(site, token)).toHaveLength(2);
  browser.cookies.delete('connect.sid');
  expect(await browser.name()).toBe('bob');

  for (const [key, record] of site.store.records)
    if (JSON.parse(record).generation) site.store.records.delete(key);
  expect(await evicted.name()).toBe('anonymousUser');
});
