import serverlessExpress from '@codegenie/serverless-express';
import { authenticationOf, createAuthentication, csrfToken, httpSecurity } from 'portcullis-security';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { EXPRESS_VERSIONS } from '../support/http.js';
import { reverseProxy } from '../support/proxies.js';
import { PAGE, PlainStore, sessions, setCookie, startSite } from '../support/site.js';
import { basic, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

const site = () => securityWithUsers().formLogin();

function recordMessages(code) {
  const spy = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.filter(([, options]) => options?.code === code).map(([message]) => message);
}

describe("a proxy's own Authorization header", () => {
  test.each([
    basic('staging', 'shared').headers,
    { authorization: 'Negotiate abc' },
    { authorization: 'Bearer of-the-proxy', 'sec-fetch-mode': 'navigate' },
  ])('%j does not stop the login redirect', async (headers) => {
    const proxy = await reverseProxy((await startSite(site())).url, { headers });
    expect((await proxy.send('/orders', { headers: PAGE })).headers.location).toBe('/login');
  });

  test('it logs no one in, and does not replace the CSRF token', async () => {
    const ada = (await startSite(site())).visitor();
    expect((await ada.send('/orders', basic('ada'))).status).toBe(401);
    await ada.logIn();
    const staging = basic('staging', 'shared');
    expect((await ada.send('/orders', { ...staging, form: {} })).status).toBe(403);
    expect((await ada.send('/orders', { ...staging, form: { _csrf: await ada.token() } })).status).toBe(200);
  });

  test('a chain that reads Basic still rejects wrong credentials', async () => {
    const { visitor } = await startSite(site().httpBasic());
    expect((await visitor().open('/orders', basic('ada', 'wrong').headers)).status).toBe(401);
  });
});

describe('Origin: null', () => {
  const headers = { origin: 'null' };

  test('the token decides, at the login and after it', async () => {
    const ada = (await startSite(site())).visitor();
    const login = { username: 'ada', password: PASSWORD };
    expect((await ada.send('/login', { headers, form: login })).body.code).toBe('ERR_CSRF_TOKEN');
    expect((await ada.send('/login', { headers, form: { ...login, _csrf: await ada.token() } })).status).toBe(
      302,
    );
    const form = { _csrf: await ada.token() };
    expect((await ada.send('/orders', { headers, form })).status).toBe(200);
    expect((await ada.send('/orders', { headers, form: {} })).body.code).toBe('ERR_CSRF_TOKEN');
    const crossSite = { ...headers, 'sec-fetch-site': 'cross-site' };
    expect((await ada.send('/orders', { headers: crossSite, form })).body.code).toBe('ERR_CSRF_ORIGIN');
  });

  test.each([
    [() => securityWithUsers().httpBasic(), 'ERR_CSRF_ORIGIN'],
    [() => site().httpBasic(), 'ERR_CSRF_TOKEN'],
  ])('Basic credentials alone do not pass (%#)', async (builder, code) => {
    const { send, handled } = await startSite(builder());
    const answer = await send('/orders', { form: {}, headers: { ...headers, ...basic('ada').headers } });
    expect([answer.body.code, handled]).toEqual([code, []]);
  });
});

test('a host mismatch is logged with both values, for ten pairs at most', async () => {
  const warnings = recordMessages('PORTCULLIS_ORIGIN_MISMATCH');
  const { url } = await startSite(site());
  const proxy = await reverseProxy(url, { headers: { host: 'backend:3000' } });
  for (let index = 0; index < 12; index++) {
    const answer = await proxy.send('/login', {
      form: {},
      headers: { origin: `http://shop${index}.example` },
    });
    expect(answer.body.code).toBe('ERR_CSRF_ORIGIN');
  }
  expect(warnings()[0]).toContain('"http://shop0.example" and its host is "backend:3000"');
  expect(warnings()).toHaveLength(10);
});

describe.each(['eyJpdiI6IkxhcmF2ZWwifQ%3D%3D', 'A'.repeat(43)])(
  "another app's XSRF-TOKEN=%s, sent first",
  (foreign) => {
    async function start() {
      const ada = (await startSite(site().csrf({ spa: true }))).visitor();
      await ada.send('/public/page');
      const post = (path, token, { json = {}, ...headers } = {}) => {
        const cookie = [['XSRF-TOKEN', foreign], ...ada.cookies].map((pair) => pair.join('=')).join('; ');
        return ada.send(path, { json, headers: { cookie, 'x-xsrf-token': token, ...headers } });
      };
      const own = () => ada.cookies.get('XSRF-TOKEN');
      const login = await post('/login', own(), { json: { username: 'ada', password: PASSWORD } });
      return { ada, post, own, login };
    }

    test('our token passes in the header or in the body', async () => {
      const { post, own, login } = await start();
      expect(login.status).toBe(200);
      expect((await post('/orders', own())).status).toBe(200);
      expect((await post('/orders', foreign, { json: { _csrf: own() } })).status).toBe(200);
    });

    test('its value passes only from our own page, and only beside our cookie', async () => {
      const { ada, post } = await start();
      const [copied, ownPage] = [decodeURIComponent(foreign), { 'sec-fetch-site': 'same-origin' }];
      expect((await post('/orders', copied, ownPage)).status).toBe(200);
      for (const headers of [{}, { origin: 'null' }, { 'sec-fetch-site': 'same-site' }])
        expect((await post('/orders', copied, headers)).status).toBe(403);
      expect((await post('/orders', 'neither', ownPage)).status).toBe(403);
      ada.cookies.delete('XSRF-TOKEN');
      expect((await post('/orders', copied, ownPage)).status).toBe(403);
    });
  },
);

describe('cookie names and SameSite', () => {
  test('of the CSRF and remember-me cookies', async () => {
    const builder = site()
      .csrf({ spa: true, cookieName: 'shop-xsrf', sameSite: 'strict' })
      .rememberMe({ cookieName: 'shop-me', sameSite: 'none' });
    const { visitor } = await startSite(builder);
    const ada = visitor();
    const answer = await ada.logIn('ada', { 'remember-me': 'on' });
    expect(setCookie(answer, 'shop-xsrf')).toContain('SameSite=Strict');
    expect(setCookie(answer, 'shop-me')).toMatch(/Secure; SameSite=None/);
    expect(ada.cookies.has('XSRF-TOKEN')).toBe(false);

    const cookie = `shop-me=of-another-app; shop-me=${ada.cookies.get('shop-me')}`;
    expect((await visitor().send('/orders', { headers: { cookie } })).body).toBe('ada');
    expect(setCookie(await ada.submit('/logout'), 'shop-me')).toMatch(/^shop-me=;.*SameSite=None/);
  });

  const withTokens = (options) => securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints(options);

  test('of the token cookies', async () => {
    const options = { cookies: true, accessCookieName: 'at', refreshCookieName: 'rt', sameSite: 'none' };
    const ada = (await startSite(withTokens(options), { session: false })).visitor([
      ['access_token', 'foreign'],
    ]);
    const cookiesAfter = async (path, fields) => {
      const answer = await ada.submit(`/api/auth/${path}`, fields);
      return [setCookie(answer, 'at'), setCookie(answer, 'rt')];
    };
    const both = (pattern) => [expect.stringMatching(pattern), expect.stringMatching(pattern)];
    expect(await cookiesAfter('login', { username: 'ada', password: PASSWORD })).toEqual(
      both(/Secure; SameSite=None/),
    );
    expect(await cookiesAfter('refresh')).toEqual(both(/^.t=[^;]/));
    expect(await ada.name()).toBe('ada');
    expect(await cookiesAfter('logout')).toEqual(both(/^.t=;.*SameSite=None/));
  });

  test.each([
    [{ sameSite: 'none' }, 'Add cookies: true'],
    [{ cookies: true, accessCookieName: 'refresh_token' }, 'different names'],
  ])('tokenEndpoints(%j) stops the start', (options, message) => {
    expect(() => withTokens(options).build()).toThrow(message);
  });

  test('a __Host- cookie keeps the path / under a base path', async () => {
    const { visitor } = await startSite(site().basePath('/shop').rememberMe({ cookieName: '__Host-me' }));
    expect(setCookie(await visitor().logIn('ada', { 'remember-me': 'on' }), '__Host-me')).toContain(
      'Path=/;',
    );
  });

  test.each([
    [{ spa: true, sameSite: 'loose' }, "'strict', 'lax' or 'none'"],
    [{ spa: true, cookieName: 'a b' }, 'cookie names'],
    [{ cookieName: 'xsrf' }, 'Add spa: true'],
  ])('csrf(%j) stops the start', (options, message) => {
    expect(() => site().csrf(options).build()).toThrow(message);
  });
});

describe.each(EXPRESS_VERSIONS)('on Express $version', ({ express }) => {
  const secure = { cookie: { secure: true } };
  const proxied = { 'x-forwarded-proto': 'https' };

  test("express-session's proxy: true works without trust proxy", async () => {
    const { visitor, errors, store } = await startSite(site(), {
      express,
      session: { ...secure, proxy: true },
    });
    const ada = visitor();
    const _csrf = (await ada.send('/public/token', { headers: proxied })).body;
    expect(store.records.size).toBe(1);
    const answer = await ada.send('/login', {
      headers: proxied,
      form: { _csrf, username: 'ada', password: PASSWORD },
    });
    expect(setCookie(answer, 'connect.sid')).toContain('Secure');
    expect([(await ada.send('/orders', { headers: proxied })).body, errors]).toEqual(['ada', []]);
    expect((await visitor().send('/login')).status).toBe(500);
  });

  test('a form keeps its body under serverless-express', async () => {
    const app = express();
    app.use(sessions({ store: new PlainStore() }), site().build());
    app.get('/token', (req, res) => res.send(csrfToken(req)));
    app.post('/orders', express.urlencoded({ extended: false }), express.json(), (req, res) =>
      res.send(`${authenticationOf(req).name}: ${req.body.item}`),
    );
    const handler = serverlessExpress({ app });
    let cookie = '';
    async function invoke(path, body, headers) {
      const http = { method: body ? 'POST' : 'GET', path, sourceIp: '127.0.0.1' };
      const event = { version: '2.0', rawPath: path, rawQueryString: '', requestContext: { http }, body };
      const answer = await handler(
        {
          ...event,
          cookies: [cookie],
          headers: { 'content-type': 'application/x-www-form-urlencoded', ...headers },
        },
        {},
      );
      cookie = answer.cookies?.[0]?.split(';')[0] ?? cookie;
      return answer;
    }

    const first = /name="_csrf" value="([^"]+)"/.exec((await invoke('/login')).body)[1];
    expect((await invoke('/login', `_csrf=${first}&username=ada&password=${PASSWORD}`)).statusCode).toBe(302);
    const token = (await invoke('/token')).body;
    expect((await invoke('/orders', `_csrf=${token}&item=tea`)).body).toBe('ada: tea');
    const json = { 'content-type': 'application/json', 'x-xsrf-token': token };
    expect((await invoke('/orders', '{"item":"jam"}', json)).body).toBe('ada: jam');
    expect((await invoke('/orders', 'item=tea')).statusCode).toBe(403);
    expect((await invoke('/orders', '{', json)).statusCode).toBe(400);
    expect((await invoke('/nowhere', `_csrf=${token}`)).statusCode).toBe(404);
  });
});

test('a secure cookie that a wrapped express-session drops causes a warning', async () => {
  const warnings = recordMessages('PORTCULLIS_SESSION_COOKIE_DROPPED');
  for (const proxy of [true, undefined]) {
    const inner = sessions({ cookie: { secure: true }, proxy });
    const { send } = await startSite(site(), { session: false, ahead: [(...args) => inner(...args)] });
    await send('/login', { headers: { 'x-forwarded-proto': 'https' } });
    await vi.waitFor(() => expect(warnings()).toHaveLength(proxy ? 0 : 1));
  }
});

test('people known at an address get in after 100 mistakes there, and strangers do not', async () => {
  const authenticate = ({ username, password }) =>
    password === PASSWORD ? createAuthentication({ name: username, authorities: [] }) : null;
  const builder = httpSecurity().authenticationProvider({ authenticate }).httpBasic();
  const { send } = await startSite(builder, { session: false });
  const status = async (...credentials) => (await send('/orders', basic(...credentials))).status;
  const staff = Array.from({ length: 100 }, (_, index) => `clerk${index}`);

  for (const name of staff) expect(await status(name)).toBe(200);
  for (const name of staff) expect(await status(name, 'typo')).toBe(401);
  for (const name of staff) expect(await status(`not-${name}`, 'guess')).toBe(401);
  expect(await status('stranger')).toBe(429);
  expect(await status('clerk7')).toBe(200);
  for (let guess = 0; guess < 7; guess++) await status('clerk8', 'guess');
  expect(await status('clerk8')).toBe(429);
});

test('guesses at known people are limited too', async () => {
  const { send } = await startSite(
    securityWithUsers()
      .httpBasic()
      .loginThrottle({ address: { limit: 1 }, accountAndAddress: { limit: 50 } }),
  );
  for (const name of ['ada', 'bob']) await send('/orders', basic(name));
  for (let guess = 0; guess < 10; guess++)
    expect((await send('/orders', basic('bob', 'guess'))).status).toBe(401);
  expect((await send('/orders', basic('ada'))).status).toBe(429);
});
