import { readdirSync, readFileSync } from 'node:fs';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { hasService, startPostgres, startRedis } from '../support/servers.js';
import { encoders, PASSWORD } from './apps.js';
import { BACKENDS, deploy } from './deployment.js';

const FIXTURES = new URL('fixtures/', import.meta.url);
/** Past every grace window, and before the access tokens expire. */
const DOWNTIME = 2 * 60_000;

const fixtures = readdirSync(FIXTURES).flatMap((version) =>
  BACKENDS.map((backend) => ({
    version,
    backend,
    ...JSON.parse(readFileSync(new URL(`${version}/${backend}.json`, FIXTURES), 'utf8')),
  })),
);

describe.each(fixtures)('what $version stored in $backend', (fixture) => {
  const { backend, logins, issuer, data } = fixture;
  const isLive = ({ fate }) => fate.startsWith('live') || fate === 'rotated';
  const live = logins.filter(isLive);

  describe.skipIf(backend !== 'sqlite' && !hasService(backend))('after an upgrade', () => {
    let server, deployment;
    beforeAll(async () => {
      server = await { postgres: startPostgres, redis: startRedis }[backend]?.();
      vi.useFakeTimers({ toFake: ['Date'], now: fixture.writtenAt + DOWNTIME, shouldAdvanceTime: true });
    });
    afterAll(() => {
      vi.useRealTimers();
      return server?.close();
    });

    /** Each group starts from the data as the release left it. */
    function withFreshData(title, declare) {
      describe(title, () => {
        beforeAll(async () => void (deployment = await deploy(backend, { server, issuer, data })));
        afterAll(() => deployment?.close());
        declare();
      });
    }

    const browserOf = ({ app, cookies }) => deployment.apps[app].browser(cookies);
    const present = (login) => browserOf(login).request('/me', { token: login.accessToken });
    const submit = (login, path, form = {}) =>
      browserOf(login).request(path, { form, headers: { 'x-xsrf-token': login.csrfToken } });
    const renews = ({ way }) => /token|remember/.test(way);

    /** Uses the long-lived credential alone. Returns the status, and what the client has afterwards. */
    async function renew({ app, way, refreshToken, cookies }) {
      const kept = way === 'remember-me' ? 'remember-me' : 'refresh_token';
      const browser = browserOf({ app, cookies: refreshToken ? {} : { [kept]: cookies[kept] } });
      const { status, body } = await (refreshToken
        ? browser.request('/api/auth/refresh', { json: { refreshToken } })
        : way === 'remember-me'
          ? browser.request('/me')
          : browser.post('/api/auth/refresh'));
      return { status, app, way, ...(refreshToken ? body : { cookies: browser.cookies() }) };
    }

    async function expectEnded(login) {
      expect((await present(login)).status).toBe(401);
      if (renews(login)) expect((await renew(login)).status).toBe(401);
    }

    withFreshData('logins', () => {
      test.each(live)('$app, $way, $fate: is the same person', async (login) => {
        expect((await present(login)).body).toEqual(login.identity);
        if (login.cookies) {
          expect((await submit(login, '/me')).status).toBe(200);
          expect((await submit({ ...login, csrfToken: 'a'.repeat(86) }, '/me')).status).toBe(403);
        }
        // The release stored only a name with a refresh token, so a partner's cannot be told from a user's.
        if (!renews(login) || login.way === 'partner token') return;

        const renewed = await renew(await renew(login));
        const rememberMe = login.way === 'remember-me';
        expect((await present(renewed)).body).toEqual({ ...login.identity, rememberMe, cart: undefined });
      });

      test.each(logins.filter((login) => !isLive(login)))('$app, $way, $fate: stays ended', expectEnded);
    });

    withFreshData('revokeUser()', () => {
      test.each(live)('$app, $way, $fate: ends it', async (login) => {
        await deployment.apps[login.app].security.revokeUser(login.identity.name);
        await expectEnded(login);
      });
    });

    withFreshData('logging out', () => {
      test.each(live.filter(({ fate }) => fate === 'live'))('$app, $way: ends it', async (login) => {
        const { status } = await (login.cookies
          ? submit(login, login.way === 'token cookie' ? '/api/auth/logout' : '/logout')
          : browserOf(login).request('/api/auth/logout', { method: 'POST', token: login.accessToken }));
        expect(status).toBeLessThan(400);
        await expectEnded(login);
      });

      test.each(live.filter(({ spent }) => spent))('$app, $way: so does a spent token', async (login) => {
        expect((await renew({ ...login, ...login.spent })).status).toBe(401);
        expect((await renew(login)).status).toBe(401);
      });
    });

    withFreshData('users', () => {
      const logIn = (username, password = PASSWORD) =>
        browserOf({ app: 'tokens' }).request('/api/auth/login', { form: { username, password } });

      test.each(fixture.users)('$username has every field and the same password', async (user) => {
        expect(await deployment.users.loadUserByUsername(user.username)).toMatchObject(user);
        expect(await encoders.delegating.matches(PASSWORD, user.password)).toBe(true);
        expect(await encoders.delegating.matches(`${PASSWORD}!`, user.password)).toBe(false);
      });

      test.each(['Ädä Lovelace', 'bare-bcrypt'])('%s logs in', async (username) => {
        expect([(await logIn(username, 'wrong')).status, (await logIn(username)).status]).toEqual([401, 200]);
      });

      test("a name stays taken, and a deleted user's id is not used again", async () => {
        const create = (username) =>
          deployment.users.createUser({ username, password: null, authorities: [] });
        await expect(create('BARE-bcrypt')).rejects.toMatchObject({ status: 409 });
        expect((await create('newcomer')).id).toBeGreaterThan(fixture.lastId);
      });

      test.each(fixture.openForms)('a login form of $app that was open can be sent', async (form) => {
        const path = form.app === 'tokenCookies' ? '/api/auth/login' : '/login';
        const { headers } = await submit(form, path, { username: 'bare-bcrypt', password: PASSWORD });
        const cookie = headers['set-cookie'].map((line) => line.split(';')[0]).join('; ');
        const me = await browserOf({ app: form.app }).request('/me', { headers: { cookie } });
        expect(me.body.name).toBe('bare-bcrypt');
      });

      // The release kept counters only in Redis and in memory.
      if (backend === 'redis') {
        test('a lockout and a rate limit still apply', async () => {
          expect((await logIn('guessed')).status).toBe(429);
          expect((await browserOf({ app: 'tokens' }).request('/public/limited')).status).toBe(429);
        });
      }
    });
  });
});
