import express from 'express';
import { MemoryStore } from 'express-session';
import { createAuthentication, securityFilterChains } from 'portcullis-security';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { serve } from '../../support/http.js';
import { securityWithUsers, testUsers } from '../../support/users.js';
import { sessions, startSite } from '../../support/site.js';

const NOBODY = 'anonymousUser';
const partner = { authenticate: () => createAuthentication({ name: 'ada', authorities: ['ROLE_PARTNER'] }) };

afterEach(() => vi.useRealTimers());

test('chains with different users that are mounted one by one do not both serve', async () => {
  const app = express().set('env', 'test').use(sessions());
  for (const path of ['/shop', '/admin']) app.use(path, securityWithUsers().formLogin().build());
  const { send } = await serve(app);
  expect((await send('/shop/login')).status).toBe(200);
  expect((await send('/admin/login')).status).toBe(500);
});

test('nor do they in sub-apps of one app', async () => {
  const app = express().set('env', 'test').use(sessions());
  for (const path of ['/shop', '/admin'])
    app.use(path, express().use(securityWithUsers().formLogin().build()));
  const { send } = await serve(app);
  expect([(await send('/shop/login')).status, (await send('/admin/login')).status]).toEqual([200, 500]);
});

test('a chain with single sign-on cannot share logins with a login chain that lacks it', () => {
  const users = testUsers();
  const staff = securityWithUsers(users).securityMatcher('/staff/**');
  staff.formLogin({ loginPath: '/staff/login' }).logout({ logoutPath: '/staff/logout' });
  const providers = {
    guests: { issuer: 'https://id.example.com', clientId: 'site', clientSecret: 'secret' },
  };
  const guests = securityWithUsers(users).oauth2Login({ providers });
  expect(() => securityFilterChains(staff.build(), guests.build())).toThrow('share logins');
});

test('joined chains with different providers are refused', () => {
  const users = testUsers();
  const staff = securityWithUsers(users).securityMatcher('/staff/**');
  staff.formLogin({ loginPath: '/staff/login' }).logout({ logoutPath: '/staff/logout' });
  const partners = securityWithUsers(users).authenticationProvider(partner).formLogin();
  expect(() => securityFilterChains(staff.build(), partners.build())).toThrow('share logins');
});

test("a provider's user does not become the local user of that name", async () => {
  const security = securityWithUsers().authenticationProvider(partner).formLogin();
  const roles = [];
  const site = await startSite(security);
  const visitor = site.visitor();
  await visitor.logIn();
  site.security.events.on('accessGranted', ({ authentication }) => roles.push(authentication.authorities));
  expect(await visitor.name()).toBe('ada');
  expect(roles).toEqual([['ROLE_PARTNER']]);
});

describe.each(['joined', 'mounted one by one'])('two chains of a realm, %s', (layout) => {
  async function start() {
    const users = testUsers();
    const builder = securityWithUsers(users).securityMatcher('/api/**').logout({ logoutPath: '/api/logout' });
    const api = builder.authorizeHttpRequests((auth) => auth.anyRequest().permitAll()).build();
    const pages = securityWithUsers(users)
      .formLogin()
      .rememberMe()
      .sessionManagement({ maxLifetime: '90d', maximumSessions: 1 });
    const wrap = (site) =>
      layout === 'joined'
        ? securityFilterChains(api, site)
        : (req, res, next) => (req.path.startsWith('/api/') ? api : site)(req, res, next);
    const site = await startSite(pages, { store: new MemoryStore(), wrap });
    const ada = site.visitor();
    await ada.logIn('ada', { 'remember-me': 'on' });
    await ada.send('/api/me');
    return { ...site, api, ada, copy: site.visitor([['remember-me', ada.cookies.get('remember-me')]]) };
  }

  test.each([true, false])('a logout on one ends the cookie of the other (session: %s)', async (alive) => {
    const { ada, copy } = await start();
    const _csrf = await ada.token();
    if (!alive) ada.cookies.delete('connect.sid');
    expect((await ada.send('/api/logout', { form: { _csrf } })).status).toBe(302);
    expect(ada.cookies.has('remember-me')).toBe(false);
    expect([await ada.name(), await copy.name()]).toEqual([NOBODY, NOBODY]);
  });

  test("the cookie logs in on either, under its own chain's limit", async () => {
    const { copy, visitor } = await start();
    expect((await copy.send('/api/me')).body).toBe('ada');
    await visitor().logIn();
    expect((await copy.send('/api/me')).body).toBe(NOBODY);
  });

  test('a revocation on one holds for a session that stays away for as long as the other allows', async () => {
    const { api, ada } = await start();
    await api.revokeUser('ada');
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 89 * 86_400_000 });
    expect(await ada.name()).toBe(NOBODY);
  });

  test('a revocation on one ends the cookie of the other, and its session', async () => {
    const { api, ada, copy } = await start();
    await api.revokeUser('ada');
    expect(await copy.name()).toBe(NOBODY);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 89 * 86_400_000 });
    expect(await ada.name()).toBe(NOBODY);
  });
});

test("revokeUser never takes another chain's session store for its own", async () => {
  const users = testUsers();
  const staff = securityWithUsers(users).securityMatcher('/staff/**').sessionManagement().build();
  const wrap = (site) => securityFilterChains(staff, site);
  await (await startSite(securityWithUsers(users).formLogin(), { wrap })).visitor().logIn();
  await expect(staff.revokeUser('ada')).rejects.toThrow('sessionManagement({ store })');
});
