import { httpSecurity } from 'portcullis-security';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { startSite } from '../support/site.js';
import { encoder, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

const hash = await encoder.encode(PASSWORD);

afterEach(() => vi.useRealTimers());

async function start(options = {}) {
  const ada = { id: 1, username: 'ada', password: hash, authorities: ['ROLE_ADMIN'] };
  const load = vi.fn(async (name) => (name === 'ada' ? { ...ada } : null));
  const builder = securityWithUsers({ loadUserByUsername: load })
    .strict()
    .userCache({ maxDelay: '30s', ...options })
    .jwt({ secret: SECRET })
    .tokenEndpoints()
    .formLogin();
  return { ...(await startSite(builder)), ada, load };
}

/** Each logs in, and returns how to get the status of a protected page, and how to log out. */
const CARRIERS = {
  async session(site, password = PASSWORD) {
    const visitor = site.visitor();
    await visitor.logIn('ada', { password });
    const copy = site.visitor(visitor.cookies);
    return {
      status: async () => (await copy.send('/admin')).status,
      logOut: () => visitor.submit('/logout'),
    };
  },
  async token({ send }, password = PASSWORD) {
    const { body } = await send('/api/auth/login', { json: { username: 'ada', password } });
    const token = body.accessToken;
    return {
      status: async () => (await send('/admin', { token })).status,
      logOut: () => send('/api/auth/logout', { method: 'POST', token }),
      refresh: () => send('/api/auth/refresh', { json: { refreshToken: body.refreshToken } }),
    };
  },
};

describe.each(Object.entries(CARRIERS))('with a %s', (_name, logIn) => {
  test('a change takes maxDelay at most, however often the login is used', async () => {
    const site = await start();
    const login = await logIn(site);
    vi.setSystemTime(Date.now());
    await login.status();
    site.load.mockClear();
    site.ada.enabled = false;
    vi.setSystemTime(Date.now() + 29_999);
    expect(await login.status()).toBe(200);
    expect(site.load).not.toHaveBeenCalled();
    vi.setSystemTime(Date.now() + 1);
    expect(await login.status()).toBe(401);
  });

  test('logout and revokeUser are immediate', async () => {
    const site = await start();
    const [one, other] = [await logIn(site), await logIn(site)];
    expect([await one.status(), await other.status()]).toEqual([200, 200]);
    await one.logOut();
    expect([await one.status(), await other.status()]).toEqual([401, 200]);
    await site.security.revokeUser('ada');
    expect(await other.status()).toBe(401);
  });

  test('a new login sees the present password and roles', async () => {
    const site = await start();
    await (await logIn(site)).status();
    Object.assign(site.ada, { password: await encoder.encode('another passphrase'), authorities: [] });
    expect(await (await logIn(site)).status()).toBe(401);
    expect(await (await logIn(site, 'another passphrase')).status()).toBe(403);
  });

  test('maxEntries bounds it', async () => {
    const site = await start({ maxEntries: 1 });
    const [one, other] = [await logIn(site), await logIn(site)];
    await one.status();
    await other.status();
    site.ada.enabled = false;
    expect([await one.status(), await other.status()]).toEqual([401, 200]);
  });
});

test('a refresh loads the user', async () => {
  const site = await start();
  const login = await CARRIERS.token(site);
  await login.status();
  site.ada.enabled = false;
  expect((await login.refresh()).status).toBe(401);
});

test('it needs a delay and a user service', () => {
  expect(() => securityWithUsers().userCache({}).build()).toThrow('maxDelay');
  expect(() => httpSecurity().userCache({ maxDelay: '1s' }).build()).toThrow('userDetailsService()');
});

test('a second refresh loads the user again', async () => {
  const { send, ada } = await start();
  const refresh = ({ body: { refreshToken } }) => send('/api/auth/refresh', { json: { refreshToken } });
  const renewed = await refresh(
    await send('/api/auth/login', { json: { username: 'ada', password: PASSWORD } }),
  );
  ada.enabled = false;
  expect([renewed.status, (await refresh(renewed)).status]).toEqual([200, 401]);
});

test.each([
  ['stands still', 0, 200],
  ['goes back', -1, 401],
])('a cached user whose clock %s', async (_case, change, status) => {
  const site = await start();
  const login = await CARRIERS.token(site);
  vi.setSystemTime(Date.now() + 1000);
  await login.status();
  site.ada.enabled = false;
  vi.setSystemTime(Date.now() + change);
  expect(await login.status()).toBe(status);
});

test('the time that a slow service takes counts towards the delay', async () => {
  const site = await start();
  const login = await CARRIERS.token(site);
  site.load.mockImplementationOnce(async () => {
    vi.setSystemTime(Date.now() + 30_000);
    return { ...site.ada };
  });
  expect(await login.status()).toBe(200);
  site.ada.enabled = false;
  expect(await login.status()).toBe(401);
});

test.each([{ maxEntry: 5 }, { maxEntries: 0 }])('the cache rejects the option %j', (option) => {
  const builder = () => securityWithUsers().userCache({ maxDelay: '1s', ...option });
  expect(() => builder().build()).toThrow('userCache()');
});
