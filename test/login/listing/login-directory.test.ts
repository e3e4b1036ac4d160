import { httpSecurity, InMemoryRefreshTokenStore } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { SECRET, securityWithUsers } from '../../support/users.js';
import { ADA, named, OTHER_HASH, OTHER_SECRET, serviceOf, startApp, withCarriers } from '../support.js';
import { listing, startListing } from './support.js';

const anyone = { authenticate: ({ username }) => (username ? named(username) : null) };
const withTokens = (builder, base, jwt) =>
  builder.securityMatcher(`${base}/**`).jwt(jwt).tokenEndpoints({ basePath: base });

/** Logs `username` in on the chains `/one` and `/two`. Only the first has the listing. */
async function startTwo(first, second, { jwt, username = 'ada', password } = {}) {
  const manager = listing('/one');
  const app = await startApp([
    withTokens(first, '/one', { secret: SECRET, ...jwt }).with(manager),
    withTokens(second, '/two', { secret: OTHER_SECRET, ...jwt }),
    httpSecurity(),
  ]);
  const one = await app.tokensOf(username, { base: '/one' });
  const two = await app.tokensOf(username, { base: '/two', password });
  const ask = async (path, method) => (await app.send(path, { method, token: one.accessToken })).body;
  return {
    logins: manager.logins,
    list: () => ask('/one/logins'),
    end: ({ id }) => ask(`/one/logins/${id}`, 'DELETE'),
    statuses: async () => [await app.statusOf(one, '/one/me'), await app.statusOf(two, '/two/me')],
  };
}

const withRows = (...rows) => securityWithUsers(serviceOf(rows));

describe("a login on the app's other chain", () => {
  test('is listed with its address, and can be ended, if the user is the same', async () => {
    const { list, logins, statuses } = await startTwo(withRows(ADA), withRows(ADA));
    expect((await list()).map(({ address }) => address)).toEqual(['127.0.0.1', '127.0.0.1']);
    await logins.endAllOf('ada');
    expect(await statuses()).toEqual([401, 401]);
  });

  test.each([
    ['has another password', () => withRows({ ...ADA, password: OTHER_HASH })],
    ['comes from a provider', () => httpSecurity().authenticationProvider(anyone)],
    ['is external there, beside other users', () => withRows().authenticationProvider(anyone)],
  ])('is left alone if the namesake %s', async (_case, second) => {
    const { list, logins, statuses } = await startTwo(withRows(ADA), second(), {
      jwt: { refreshTokenStore: new InMemoryRefreshTokenStore(), trustClaims: true },
      password: 'another long passphrase',
    });
    expect(await list()).toMatchObject([{ current: true }]);
    expect(await statuses()).toEqual([200, 200]);
    await logins.endAllOf('ada');
    expect(await statuses()).toEqual([401, 200]);
  });

  test('is left alone by a chain without users', async () => {
    const first = httpSecurity().authenticationProvider(anyone);
    const { logins, statuses } = await startTwo(first, withRows(ADA), { jwt: { trustClaims: true } });
    await logins.endAllOf('ada');
    expect(await statuses()).toEqual([401, 200]);
  });

  test('is not shown to an external namesake, whose provider may be another', async () => {
    const users = serviceOf([ADA]);
    const chain = () => securityWithUsers(users).authenticationProvider(anyone);
    const { list } = await startTwo(chain(), chain(), { username: 'eve' });
    expect(await list()).toMatchObject([{ current: true }]);
  });

  test('ends with its access token, also if the chains share only a realm and a refresh token store', async () => {
    const jwt = { realm: 'staff', refreshTokenStore: new InMemoryRefreshTokenStore() };
    const { list, end, statuses } = await startTwo(withRows(ADA), withRows(ADA), { jwt });
    const logins = await list();
    expect(logins).toHaveLength(2);
    await end(logins.find(({ current }) => !current));
    expect(await statuses()).toEqual([200, 401]);
    await end(logins.find(({ current }) => current));
    expect(await statuses()).toEqual([401, 401]);
  });
});

test('joined chains that list no logins store no address', async () => {
  const { browserOf, store } = await startApp([
    withTokens(securityWithUsers(), '/api', { secret: SECRET }),
    securityWithUsers().formLogin(),
  ]);
  expect((await (await browserOf('ada')).send('/me')).status).toBe(200);
  expect([...store.records.values()].join()).not.toContain('127.0.0.1');
});

test('endAllOf() ends the session and tokens of a deleted user, who may be restored', async () => {
  const rows = [ADA];
  const { logins, browserOf, tokensOf, statusOf } = await startListing(withCarriers(serviceOf(rows)));
  const [browser, tokens] = [await browserOf('ada'), await tokensOf('ada')];
  rows.pop();
  await logins.endAllOf('ada');
  rows.push(ADA);
  expect([(await browser.send('/me')).status, await statusOf(tokens)]).toEqual([401, 401]);
});

test('a session whose cookie comes along with a token is not the current login', async () => {
  const { browserOf, tokensOf } = await startListing(withCarriers());
  const [browser, { accessToken: token }] = [await browserOf('ada'), await tokensOf('ada')];
  const { body } = await browser.send('/logins', { token });
  expect(body.map(({ kind, current }) => `${kind} ${current}`).sort()).toEqual([
    'session false',
    'tokens true',
  ]);
});

test('only 256 characters of a user agent and of an address are kept', async () => {
  const { list, tokensOf } = await startListing(withCarriers());
  const headers = { 'user-agent': 'u'.repeat(300), 'x-forwarded-for': 'a'.repeat(300) };
  expect(await list(await tokensOf('ada', { headers }))).toMatchObject([
    { userAgent: 'u'.repeat(256), address: 'a'.repeat(256) },
  ]);
});

test('listing needs a remember-me store that can list', () => {
  const store = Object.assign(new InMemoryRefreshTokenStore(), { list: undefined });
  const builder = securityWithUsers().formLogin().rememberMe({ store }).with(listing());
  expect(() => builder.build()).toThrow('list(owner) method on the rememberMe() store');
});
