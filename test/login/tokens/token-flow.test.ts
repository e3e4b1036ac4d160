import { InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { setCookie, startSite } from '../../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';
import { ADA, named, serviceOf, startApp, withCarriers } from '../support.js';

const credentials = { username: 'ada', password: PASSWORD };

/** Logs ada in with token cookies. */
async function start({ jwt, endpoints, row = ADA, more = (builder) => builder } = {}) {
  const rows = [row];
  const builder = securityWithUsers(serviceOf(rows))
    .jwt({ secret: SECRET, ...jwt })
    .tokenEndpoints({ cookies: true, basePath: '/', ...endpoints });
  const site = await startSite(more(builder), { session: false });
  const ada = site.visitor();
  await ada.send('/public/page');
  const post = (path, json = {}) =>
    ada.send(path, { json, headers: { 'x-xsrf-token': ada.cookies.get('XSRF-TOKEN') } });
  return { ...site, rows, ada, post, login: await post('/login', credentials) };
}

test('an answer with tokens is never cached, even without the default headers', async () => {
  const { send } = await startSite(
    securityWithUsers().headers({ cacheControl: false }).jwt({ secret: SECRET }).tokenEndpoints(),
  );
  expect((await send('/api/auth/login', { json: credentials })).headers['cache-control']).toBe('no-store');
});

describe('token cookies', () => {
  test('keep a refresh token for the 400 days that browsers allow', async () => {
    expect(setCookie((await start()).login, 'refresh_token')).toContain('Max-Age=34560000; Path=/;');
  });

  test('have no refresh token with refresh: false', async () => {
    const { ada } = await start({ endpoints: { refresh: false } });
    expect([...ada.cookies.keys()]).toEqual(['XSRF-TOKEN', 'access_token']);
  });

  test.each([
    [4096, 200],
    [4097, 500],
  ])('of %i characters make the login a %i', async (length, status) => {
    const token = (await start()).ada.cookies.get('access_token');
    const accessCookieName = 'a'.repeat(length - `=${token}`.length);
    expect((await start({ endpoints: { accessCookieName } })).login.status).toBe(status);
  });

  test('reach no later filter without the CSRF token', async () => {
    const paths = [];
    function audit(req, _res, next) {
      if (req.method === 'POST') paths.push(req.path);
      next();
    }
    const { ada, post } = await start({ more: (builder) => builder.addFilterBefore(audit, 'anonymous') });
    expect([(await ada.send('/forged', { json: {} })).status, (await post('/pay')).status]).toEqual([
      403, 200,
    ]);
    expect(paths).toEqual(['/pay']);
  });

  test('are rejected once the family that has their authorities is gone', async () => {
    const refreshTokenStore = new InMemoryRefreshTokenStore();
    const jwt = { trustClaims: true };
    const authorities = Array.from({ length: 500 }, (_, n) => `documents:${n}`);
    const { ada } = await start({ jwt: { ...jwt, refreshTokenStore }, row: { ...ADA, authorities } });
    const nameWith = async (stores) =>
      (await start({ jwt: { ...jwt, ...stores } })).visitor(ada.cookies).name();
    expect([await nameWith({ refreshTokenStore }), await nameWith({})]).toEqual(['ada', 'anonymousUser']);
  });
});

describe('a logout with only an access cookie', () => {
  const endpoints = { refresh: false };

  test('is a 503 while the token cannot be checked, and can be repeated', async () => {
    const revocationStore = new InMemoryRevocationStore();
    const { ada, post, visitor } = await start({ jwt: { revocationStore }, endpoints });
    const copy = visitor(ada.cookies);
    vi.spyOn(revocationStore, 'find').mockRejectedValueOnce(new Error('down'));
    expect([(await post('/logout')).status, (await post('/logout')).status]).toEqual([503, 204]);
    expect(await copy.name()).toBe('anonymousUser');
  });

  test.each([
    ['disabled', [{ ...ADA, enabled: false }]],
    ['deleted', []],
  ])('while the account is %s still holds once it is restored', async (_state, meanwhile) => {
    const { ada, post, visitor, rows } = await start({ endpoints });
    const copy = visitor(ada.cookies);
    rows.splice(0, 1, ...meanwhile);
    expect((await post('/logout')).status).toBe(204);
    rows[0] = ADA;
    expect(await copy.name()).toBe('anonymousUser');
  });

  test.each([
    ['is of another realm', { realm: 'shop' }],
    ['has another key', { secret: `${SECRET}!` }],
    ['has another audience', { audience: 'shop' }],
    ['is bound to a key', { claims: { cnf: { jkt: 'mine' } } }],
  ])('revokes nothing if the token %s', async (_case, other) => {
    const revocationStore = new InMemoryRevocationStore();
    const revoke = vi.spyOn(revocationStore, 'revoke');
    const { ada, post } = await start({ jwt: { revocationStore }, endpoints });
    const { tokens } = securityWithUsers()
      .jwt({ secret: SECRET, ...other })
      .build();
    ada.cookies.set('access_token', await tokens.issueAccessToken(named('ada')));
    expect((await post('/logout')).status).toBe(204);
    expect(revoke).not.toHaveBeenCalled();
  });
});

describe('a logout with the Authorization header', () => {
  async function startWithHeader() {
    const rows = [ADA];
    const users = serviceOf(rows);
    const app = await startApp(withCarriers(users));
    const tokens = await app.tokensOf('ada');
    const logOut = async () =>
      (await app.send('/api/auth/logout', { json: {}, token: tokens.accessToken })).status;
    const statuses = async () => [
      await app.statusOf(tokens),
      (await app.send('/api/auth/refresh', { json: tokens })).status,
    ];
    return { rows, users, logOut, statuses };
  }

  test('is a 401 while the account is disabled, and ends the login all the same', async () => {
    const { rows, logOut, statuses } = await startWithHeader();
    rows[0] = { ...ADA, enabled: false };
    expect(await logOut()).toBe(401);
    rows[0] = ADA;
    expect(await statuses()).toEqual([401, 401]);
  });

  test('ends nothing while the user service is down', async () => {
    const { users, logOut, statuses } = await startWithHeader();
    vi.spyOn(users, 'loadUserByUsername').mockRejectedValueOnce(new Error('down'));
    expect([await logOut(), ...(await statuses())]).toEqual([503, 200, 200]);
  });
});
