import { MemoryStore } from 'express-session';
import {
  BCryptPasswordEncoder,
  httpSecurity,
  InMemoryRefreshTokenStore,
  InMemoryRevocationStore,
  InMemoryThrottleStore,
  securityFilterChains,
} from 'portcullis-security';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { startSite } from '../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers, testUsers } from '../support/users.js';
import { recordWarnings } from '../support/warnings.js';

afterEach(() => vi.unstubAllEnvs());

test('strict() names a misspelt check', () => {
  expect(() => httpSecurity().strict({ requireNamePrefixes: false }).build()).toThrow(
    "Did you mean 'requireNamePrefix'?",
  );
});

describe('outside issuers', () => {
  const issuer = (name, namePrefix) => ({ issuer: `https://${name}.example`, audience: 'api', namePrefix });

  test.each([
    ['local users', () => securityWithUsers().oauth2ResourceServer(issuer('a'))],
    ['another issuer', () => httpSecurity().oauth2ResourceServer([issuer('b'), issuer('c')])],
    ['a longer prefix', () => httpSecurity().oauth2ResourceServer([issuer('d', 'x'), issuer('e', 'xy')])],
  ])('whose names could collide with %s warn, and stop the start under strict()', (_case, builder) => {
    const warnings = recordWarnings();
    builder().strict({ requireNamePrefix: false }).build();
    expect(warnings).toEqual([]);
    builder().build();
    expect(warnings).toContain('PORTCULLIS_NAME_COLLISION');
    expect(() => builder().strict().build()).toThrow('namePrefix');
  });

  test("need no prefix alone, but do beside another chain's users", () => {
    const api = httpSecurity().strict().securityMatcher('/api/**').oauth2ResourceServer(issuer('a')).build();
    expect(() => securityFilterChains(api, securityWithUsers().formLogin().build())).toThrow('local users');
  });
});

test('in production, in-memory stores must be passed explicitly', () => {
  vi.stubEnv('NODE_ENV', 'production');
  const warnings = recordWarnings();
  const builder = (stores) =>
    securityWithUsers()
      .jwt({ secret: SECRET, ...stores })
      .tokenEndpoints();
  builder().build();
  expect(warnings).toEqual(['PORTCULLIS_MEMORY_STORE']);
  expect(() => builder().strict().build()).toThrow(/revocationStore.*refreshTokenStore.*loginThrottle/);
  const stores = {
    revocationStore: new InMemoryRevocationStore(),
    refreshTokenStore: new InMemoryRefreshTokenStore(),
  };
  expect(() =>
    builder(stores).loginThrottle({ store: new InMemoryThrottleStore() }).strict().build(),
  ).not.toThrow();
});

describe('a hash upgrade', () => {
  const stronger = new BCryptPasswordEncoder(5);
  const apiOf = (users) =>
    httpSecurity()
      .strict()
      .securityMatcher('/api/**')
      .userDetailsService(users)
      .passwordEncoder(stronger)
      .httpBasic()
      .build();
  const upgrade = (api) => api.authenticationManager.authenticate({ username: 'ada', password: PASSWORD });
  const costOf = (users) => users.loadUserByUsername('ada').password.split('$')[2];

  test("on one chain does not end another's sessions", async () => {
    const users = testUsers();
    const api = apiOf(users);
    const site = await startSite(securityWithUsers(users).strict().formLogin(), {
      wrap: (pages) => securityFilterChains(api, pages),
    });
    const browser = site.visitor();
    await browser.logIn();
    await upgrade(api);
    expect([costOf(users), await browser.name()]).toEqual(['05', 'ada']);
  });

  test('waits until the session store is known', async () => {
    for (const [store, cost] of [
      [undefined, '04'],
      [new MemoryStore(), '05'],
    ]) {
      const users = testUsers();
      const api = apiOf(users);
      securityFilterChains(
        api,
        securityWithUsers(users).strict().formLogin().sessionManagement({ store }).build(),
      );
      await upgrade(api);
      expect(costOf(users)).toBe(cost);
    }
  });
});

test('logins from before strict() stay valid, and get their stamp when they are renewed', async () => {
  const users = testUsers();
  const stores = {
    revocationStore: new InMemoryRevocationStore(),
    refreshTokenStore: new InMemoryRefreshTokenStore(),
  };
  const builder = () =>
    securityWithUsers(users)
      .formLogin()
      .jwt({ secret: SECRET, ...stores })
      .tokenEndpoints();
  const before = await startSite(builder());
  const after = await startSite(builder().strict(), { store: before.store });
  const earlier = before.visitor();
  await earlier.logIn();
  const first = (await before.send('/api/auth/login', { json: { username: 'ada', password: PASSWORD } }))
    .body;

  const browser = after.visitor(earlier.cookies);
  const refresh = ({ refreshToken }) => after.send('/api/auth/refresh', { json: { refreshToken } });
  const renewed = (await refresh(first)).body;
  expect([await browser.name(), renewed.username]).toEqual(['ada', 'ada']);

  users.updateUser({
    username: 'ada',
    password: await encoder.encode('another passphrase'),
    authorities: [],
  });
  expect([await browser.name(), (await refresh(renewed)).body.code]).toEqual([
    'anonymousUser',
    'ERR_PASSWORD_CHANGED',
  ]);
});
