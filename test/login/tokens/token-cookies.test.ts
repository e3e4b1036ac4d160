import { InMemoryRevocationStore } from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { OpaqueToken } from '../../../src/tokens/opaque-token.js';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { PASSWORD, SECRET, securityWithUsers, testUsers } from '../../support/users.js';
import { setCookie, startSite } from '../../support/site.js';

const credentials = { username: 'ada', password: PASSWORD };

describe.each(EXPRESS_VERSIONS)('tokens in cookies on Express $version', ({ express }) => {
  async function start(jwt) {
    const users = testUsers();
    const builder = securityWithUsers(users)
      .jwt({ secret: SECRET, ...jwt })
      .tokenEndpoints({ cookies: true });
    const site = await startSite(builder, { express, session: false, mount: '/app' });
    const call = (from, path, json = {}, headers = {}) =>
      from.send(`/app${path}`, {
        json,
        headers: { 'x-xsrf-token': from.cookies.get('XSRF-TOKEN'), ...headers },
      });
    const ada = site.visitor();
    await ada.send('/app/me');
    const before = ada.cookies.get('XSRF-TOKEN');
    const login = await call(ada, '/api/auth/login', credentials, { 'x-forwarded-proto': 'https' });
    return { ...site, users, ada, call, login, before };
  }

  test('no token reaches a script, and both rotate', async () => {
    const { ada, call, login, before } = await start();
    expect(login.body).toEqual({ expiresIn: 900, username: 'ada', roles: ['ROLE_ADMIN'] });
    expect(setCookie(login, 'access_token')).toMatch(
      /Max-Age=900; Path=\/; .*HttpOnly; Secure; SameSite=Lax/,
    );
    expect(setCookie(login, 'refresh_token')).toMatch(
      /Path=\/app\/api\/auth; .*HttpOnly; Secure; SameSite=Strict/,
    );
    expect(ada.cookies.get('XSRF-TOKEN')).not.toBe(before);
    expect((await call(ada, '/pay')).body).toBe('ada');

    const refreshToken = ada.cookies.get('refresh_token');
    ada.cookies.set('access_token', 'stale');
    expect((await call(ada, '/pay')).status).toBe(401);
    expect(await ada.name()).toBe('anonymousUser');
    expect((await call(ada, '/api/auth/refresh')).body).toEqual(login.body);
    expect(ada.cookies.get('refresh_token')).not.toBe(refreshToken);
    expect(await ada.name()).toBe('ada');
  });

  test('CSRF is on, for the endpoints too, and a junk header does not turn it off', async () => {
    const { ada, handled, send } = await start();
    for (const path of ['/pay', '/api/auth/login', '/api/auth/refresh', '/api/auth/logout'])
      for (const token of [undefined, 'junk'])
        expect((await ada.send(`/app${path}`, { json: credentials, token })).body.code).toBe(
          'ERR_CSRF_TOKEN',
        );
    expect(handled).toEqual([]);
    expect((await send('/app/pay', { json: {}, token: ada.cookies.get('access_token') })).body).toBe('ada');
  });

  test.each([true, false])('logout ends both tokens (access cookie present: %s)', async (present) => {
    const { ada, call, visitor } = await start();
    const copy = visitor(ada.cookies);
    if (!present) ada.cookies.delete('access_token');
    expect((await call(ada, '/api/auth/logout')).status).toBe(204);
    expect([...ada.cookies.keys()]).toEqual(['XSRF-TOKEN']);
    expect(await copy.name()).toBe('anonymousUser');
    expect((await call(copy, '/api/auth/refresh')).status).toBe(401);
    expect((await call(copy, '/api/auth/logout')).status).toBe(204);
    expect((await call(ada, '/api/auth/refresh')).status).toBe(401);
  });

  test.each([
    ['a new login', '/api/auth/login', () => ({})],
    [
      'a logout with another bearer token',
      '/api/auth/logout',
      (token) => ({ authorization: `Bearer ${token}` }),
    ],
  ])("%s ends the browser's earlier tokens", async (_kind, path, headersWith) => {
    const { ada, call, visitor } = await start();
    const [copy, other] = [visitor(ada.cookies), visitor([['XSRF-TOKEN', ada.cookies.get('XSRF-TOKEN')]])];
    await call(other, '/api/auth/login', credentials);
    await call(ada, '/api/auth/login', { ...credentials, password: 'wrong' });
    expect(await copy.name()).toBe('ada');

    await call(ada, path, credentials, headersWith(other.cookies.get('access_token')));
    expect(await copy.name()).toBe('anonymousUser');
    expect((await call(copy, '/api/auth/refresh')).status).toBe(401);
    const isLogin = path.endsWith('login');
    expect([await ada.name(), await other.name()]).toEqual(Array(2).fill(isLogin ? 'ada' : 'anonymousUser'));
  });

  test('a logout while the account is disabled still holds once it is enabled', async () => {
    const { ada, call, visitor, users } = await start();
    const [copy, user] = [visitor(ada.cookies), users.loadUserByUsername('ada')];
    users.updateUser({ ...user, enabled: false });
    expect((await call(ada, '/api/auth/logout')).status).toBe(204);
    users.updateUser(user);
    expect(await copy.name()).toBe('anonymousUser');
    expect((await call(copy, '/api/auth/refresh')).status).toBe(401);
  });

  test('a made-up refresh cookie adds nothing to the revocation store', async () => {
    const revocationStore = new InMemoryRevocationStore();
    const revoke = vi.spyOn(revocationStore, 'revoke');
    const { ada, call } = await start({ revocationStore });
    ada.cookies.set('refresh_token', OpaqueToken.create('refresh').text).delete('access_token');
    expect((await call(ada, '/api/auth/logout')).status).toBe(204);
    expect(revoke).not.toHaveBeenCalled();
  });

  test('a token that a browser would drop names the fix', async () => {
    const { errors } = await start({ claims: { padding: 'x'.repeat(3500) } });
    expect(errors[0].message).toContain('fewer claims');
  });
});

test.each(['formLogin', 'logout', 'sessionManagement'])('%s() cannot share a chain with them', (feature) => {
  const builder = securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints({ cookies: true });
  expect(() => builder[feature]().build()).toThrow('a chain of its own');
});
