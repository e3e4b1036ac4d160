import { createHash, randomBytes } from 'node:crypto';
import multer from 'multer';
import { logIn } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { basic, PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';
import { setCookie, startSite } from '../../support/site.js';
import { loggedIn, post, site } from './support.js';

const CROSS_SITE = { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' };
const credentials = { username: 'ada', password: PASSWORD };

async function multipart(...fields) {
  const form = new FormData();
  for (const field of fields) form.append(...field);
  const encoded = new Response(form);
  return { headers: Object.fromEntries(encoded.headers), body: Buffer.from(await encoded.arrayBuffer()) };
}

describe.each(EXPRESS_VERSIONS)('CSRF on Express $version', ({ express }) => {
  test.each(['POST', 'PUT', 'PATCH', 'DELETE'])('%s needs the token of its own session', async (method) => {
    const { ada, token, visitor, handled } = await loggedIn(site(), { express });
    for (const _csrf of ['', 'x', await visitor().token()])
      expect((await ada.send('/pay', { method, form: { _csrf } })).body.code).toBe('ERR_CSRF_TOKEN');
    expect((await ada.send(`/pay?_csrf=${token}`, { method })).status).toBe(403);
    expect(handled).toEqual([]);
    for (const way of [
      { form: { _csrf: token } },
      { headers: { 'x-xsrf-token': token } },
      { headers: { 'x-csrf-token': token } },
    ])
      expect((await ada.send('/pay', { method, ...way })).body).toBe('ada');
  });

  test.each(['before', 'after'])("the app's own parser works %s the chain", async (side) => {
    const parser = express.urlencoded({ extended: true, limit: '1mb' });
    const routes = (router) => router.post('/echo', parser, (req, res) => res.json(req.body));
    const ahead = [express.json(), ...(side === 'before' ? [parser] : [])];
    const { ada, token } = await loggedIn(site(), { express, routes, ahead });
    const text = 'é'.repeat(30_000);
    const { body } = await ada.send('/echo', { form: { 'a[b]': text, _csrf: token } });
    expect(body).toEqual({ a: { b: text }, _csrf: token });
  });

  test('a JSON login may carry the token in its body, with no parser ahead', async () => {
    const ada = (await startSite(site(), { express })).visitor();
    const _csrf = await ada.token();
    const submit = (fields) => ada.send('/login', { json: { ...credentials, ...fields } });
    expect((await submit({ _csrf: 'x'.repeat(86) })).body.code).toBe('ERR_CSRF_TOKEN');
    expect((await submit({ _csrf })).body.username).toBe('ada');
  });

  test('an upload arrives whole with the token ahead of the file, and not at all without', async () => {
    const hash = (bytes) => createHash('sha256').update(bytes).digest('hex');
    const routes = (router) =>
      router.post('/upload', multer().single('file'), (req, res) => res.json(hash(req.file.buffer)));
    const { ada, token } = await loggedIn(site(), { express, routes });
    for (const bytes of [randomBytes(10), randomBytes(3_000_000)]) {
      const file = ['file', new Blob([bytes]), 'a.bin'];
      expect((await ada.send('/upload', await multipart(file))).status).toBe(403);
      expect((await ada.send('/upload', await multipart(['_csrf', token], file))).body).toBe(hash(bytes));
      const late = await ada.send('/upload', await multipart(file, ['_csrf', token]));
      expect(late.status).toBe(bytes.length > 256 * 1024 ? 403 : 200);
    }
  });

  test('the origin is compared with the host that a trusted proxy names', async () => {
    const { ada, token, app, url } = await loggedIn(site(), { express });
    const status = async (headers) =>
      (await ada.send('/pay', post({ 'x-xsrf-token': token, ...headers }))).status;
    const proxied = { 'x-forwarded-host': 'app.example:8443', 'x-forwarded-proto': 'https' };
    expect(await status({ origin: url })).toBe(200);
    expect(await status({ ...proxied, origin: 'https://app.example:8443' })).toBe(403);
    app.set('trust proxy', 1);
    expect(await status({ ...proxied, origin: 'https://app.example:8443' })).toBe(200);
    expect(await status({ ...proxied, origin: 'http://app.example:8443' })).toBe(403);
  });
});

test('login and logout are covered, whatever Authorization says', async () => {
  const { ada, visitor, security } = await loggedIn(site().jwt({ secret: SECRET }).httpBasic());
  const { accessToken } = await security.tokens.issue(
    await security.authenticationManager.authenticate(credentials),
  );
  for (const extra of [{}, { token: 'junk' }, { token: accessToken }, basic('ada')]) {
    expect((await visitor().send('/login', { form: credentials, ...extra })).status).toBe(403);
    expect((await ada.send('/logout', { form: {}, ...extra })).status).toBe(403);
  }
  expect(await ada.name()).toBe('ada');
});

test('the token changes at login, and its text on each page', async () => {
  const ada = (await startSite(site())).visitor();
  const before = await ada.token();
  await ada.logIn();
  const after = [await ada.token(), await ada.token()];
  expect(after[0]).not.toBe(after[1]);
  const answers = await Promise.all([before, ...after].map((_csrf) => ada.send('/pay', { form: { _csrf } })));
  expect(answers.map(({ status }) => status)).toEqual([403, 200, 200]);
});

test('an anonymous caller needs a token on public routes, and gets 401 on others', async () => {
  const { send, visitor, handled } = await startSite(site());
  expect((await send('/public/contact', post())).status).toBe(403);
  expect((await send('/pay', post())).status).toBe(401);
  expect(handled).toEqual([]);
  expect((await visitor().submit('/public/contact')).status).toBe(200);
});

test.each([
  [403, CROSS_SITE],
  [403, { 'sec-fetch-site': 'same-site', origin: 'https://sibling.example' }],
  [403, { 'sec-fetch-site': 'cross-site' }],
  [200, { origin: 'null' }],
  [403, { origin: 'http://127.0.0.1:1' }],
  [200, { 'sec-fetch-site': 'same-origin', origin: 'null' }],
  [200, { ...CROSS_SITE, origin: 'https://a.partner.example' }],
  [200, { ...CROSS_SITE, origin: 'https://spa.example' }],
])('a right token gets %i with %j', async (status, headers) => {
  const builder = site()
    .csrf({ trustedOrigins: ['https://*.partner.example'] })
    .cors({ origins: 'https://spa.example', credentials: true });
  const { ada, token } = await loggedIn(builder);
  expect((await ada.send('/pay', post({ 'x-xsrf-token': token, ...headers }))).status).toBe(status);
  expect((await ada.send('/pay', post(headers))).status).toBe(403);
});

test('CORS without credentials trusts nobody', async () => {
  const { ada, token } = await loggedIn(site().cors({ origins: '*' }));
  const { body } = await ada.send('/pay', post({ 'x-xsrf-token': token, ...CROSS_SITE }));
  expect(body.code).toBe('ERR_CSRF_ORIGIN');
});

test('bearer requests need no token, but a header that proves nothing spares no cookie the check', async () => {
  const seen = [];
  const builder = site()
    .jwt({ secret: SECRET })
    .tokenEndpoints()
    .addFilterAfter((req, _res, next) => (seen.push(req.path), next()), 'session');
  const { ada, send, handled } = await loggedIn(builder);
  for (const authorization of ['Bearer junk', 'Bearer', 'Basic eDp5', 'Other x'])
    expect((await ada.send('/pay', post({ authorization }))).body.code).toBe('ERR_CSRF_TOKEN');
  expect([handled, seen.includes('/pay')]).toEqual([[], false]);

  const { accessToken } = (await send('/api/auth/login', { json: { ...credentials, username: 'bob' } })).body;
  expect((await ada.send('/pay', post(CROSS_SITE, { token: accessToken }))).body).toBe('bob');
  expect((await send('/pay', post({ cookie: 'theme=dark' }, { token: 'stale' }))).status).toBe(401);
  expect((await send('/public/contact', post(CROSS_SITE, { token: 'stale' }))).status).toBe(200);
});

test.each([
  ['alone', () => securityWithUsers().httpBasic()],
  [
    'with csrf()',
    () =>
      securityWithUsers()
        .httpBasic()
        .csrf({ exempt: ['/hooks'] }),
  ],
  ['with sessions', () => site().httpBasic()],
])('Basic %s is refused from another origin, and works from a command line', async (_name, builder) => {
  const { send, handled } = await startSite(builder());
  const { headers } = basic('ada');
  expect((await send('/pay', post({ ...headers, ...CROSS_SITE }))).status).toBe(403);
  expect(handled).toEqual([]);
  expect((await send('/pay', post(headers))).body).toBe('ada');
});

test('a stateless token chain has no CSRF filter', async () => {
  const { send, errors } = await startSite(securityWithUsers().jwt({ secret: SECRET }), { session: false });
  expect((await send('/public/contact', post({ ...CROSS_SITE, cookie: 'a=b' }))).status).toBe(200);
  await send('/public/token');
  expect(errors[0].message).toContain('without CSRF tokens');
});

test('exempt requests skip every check, and false turns them all off', async () => {
  const exempt = ['/public/hooks/**', (req) => req.path === '/public/ping', async () => true];
  const { send, app } = await startSite(site().csrf({ exempt }));
  const status = async (path) => (await send(path, post(CROSS_SITE))).status;
  expect([
    await status('/public/hooks/a'),
    await status('/public/ping'),
    await status('/public/hooksa'),
  ]).toEqual([200, 200, 403]);
  app.router.caseSensitive = true;
  expect(await status('/public/HOOKS/a')).toBe(403);

  const open = await startSite(site().csrf(false));
  expect((await open.send('/login')).text).not.toContain('_csrf');
  expect((await open.send('/login', { form: credentials, headers: CROSS_SITE })).headers.location).toBe('/');
});

test('a single-page app gets one cookie, which is bound to the session from login to logout', async () => {
  const { visitor, store } = await startSite(site().csrf({ spa: true }));
  const ada = visitor();
  const call = (path, json = {}) =>
    ada.send(path, { json, headers: { 'x-xsrf-token': ada.cookies.get('XSRF-TOKEN') } });
  expect(setCookie(await ada.send('/me'), 'XSRF-TOKEN')).toMatch(
    /^XSRF-TOKEN=[\w-]{43}; Path=\/; SameSite=Lax$/,
  );
  expect(store.records.size).toBe(0);
  const values = [ada.cookies.get('XSRF-TOKEN')];

  expect((await call('/login', credentials)).status).toBe(200);
  values.push(ada.cookies.get('XSRF-TOKEN'));
  const parallel = await Promise.all([ada.send('/a'), call('/b'), ada.send('/c'), call('/d')]);
  for (const { status, headers } of parallel)
    expect([status, headers['set-cookie']]).toEqual([200, undefined]);

  ada.cookies.set('XSRF-TOKEN', values[0]);
  expect((await call('/pay')).status).toBe(403);
  expect(ada.cookies.get('XSRF-TOKEN')).toBe(values[1]);
  await call('/logout');
  expect(new Set([...values, ada.cookies.get('XSRF-TOKEN')]).size).toBe(3);
});

test('csrf() without sessions keeps its token in the cookie', async () => {
  const guest = (await startSite(securityWithUsers().csrf(), { session: false })).visitor();
  expect((await guest.submit('/public/contact')).status).toBe(200);
  expect((await guest.send('/public/contact', post())).status).toBe(403);
});

test.each([
  [{ exempt: '/hooks' }, /must list patterns/],
  [{ exempt: ['POST', '/hooks'] }, /must list patterns/],
  [{ exempt: [404] }, /must list patterns/],
  [{ trustedOrigins: ['*'] }, /cannot use the origin/],
  [{ spa: 'false' }, /true or false/],
])('%j is refused at start-up', (options, message) => {
  expect(() => site().csrf(options).build()).toThrow(message);
});

test.each(['/login', '/public/magic'])(
  'a custom filter cannot log in on a forged POST to %s',
  async (path) => {
    const magic = (req, res, next) =>
      req.method === 'POST' ? logIn(req, 'ada').then(() => res.end()) : next();
    const ada = (await startSite(site().addFilterBefore(magic, 'login'))).visitor();
    expect((await ada.send(path, { form: {} })).body?.code).toBe('ERR_CSRF_TOKEN');
    expect(await ada.name()).toBe('anonymousUser');
    await ada.submit(path);
    expect(await ada.name()).toBe('ada');
  },
);

test('a login without its token does not reach the custom filters', async () => {
  const reached = [];
  const watcher = (req, _res, next) => next(void reached.push(req.path));
  const { send } = await startSite(site().addFilterBefore(watcher, 'login'));
  expect([(await send('/login', { form: credentials })).status, reached]).toEqual([403, []]);
});

test('a custom filter that swallows the refusal does not lift the check', async () => {
  const careless = (req, _res, next) =>
    logIn(req, 'ada')
      .catch(() => {})
      .then(() => next());
  const { send, handled } = await startSite(site().addFilterBefore(careless, 'login'));
  expect([(await send('/public/contact', { form: {} })).status, handled]).toEqual([403, []]);
});

test.each(['HEAD', 'OPTIONS'])('%s needs no token', async (method) => {
  const { ada } = await loggedIn();
  expect((await ada.send('/pay', { method, headers: CROSS_SITE })).status).toBe(200);
});

test('the refusal says whether the token is missing or wrong', async () => {
  const { ada } = await loggedIn();
  expect((await ada.send('/pay', post())).text).toContain('token is missing');
  for (const way of [post({ 'x-xsrf-token': 'x' }), post({ 'x-csrf-token': 'x' }), { form: { _csrf: 'x' } }])
    expect((await ada.send('/pay', way)).text).toContain('token is not valid');
});

test('a forged request in a logged-in session does not reach a filter ahead of the session', async () => {
  const reached = [];
  const watcher = (req, _res, next) => next(void reached.push(req.path));
  const { ada, token } = await loggedIn(site().addFilterBefore(watcher, 'session'));
  expect((await ada.send('/forged', post())).status).toBe(403);
  expect((await ada.send('/pay', post({ 'x-xsrf-token': token }))).status).toBe(200);
  expect(reached).toContain('/pay');
  expect(reached).not.toContain('/forged');
});

test('a bearer header does not lift the origin check of a login', async () => {
  const ada = (await startSite(site().jwt({ secret: SECRET }))).visitor();
  const form = { ...credentials, _csrf: await ada.token() };
  const { body } = await ada.send('/login', { form, headers: CROSS_SITE, token: 'junk' });
  expect([body.code, await ada.name()]).toEqual(['ERR_CSRF_ORIGIN', 'anonymousUser']);
});

test("an endpoint with csrf: 'if-logged-in' checks the origin and token of a session only", async () => {
  const handle = (_req, res) => res.end();
  const endpoint = { method: 'POST', path: '/confirm', needsLogin: false, csrf: 'if-logged-in', handle };
  const extension = { name: 'confirm', configure: (chain) => chain.addEndpoint(endpoint) };
  const { ada, token, send } = await loggedIn(site().with(extension));
  expect((await send('/confirm', post(CROSS_SITE))).status).toBe(200);
  expect((await ada.send('/confirm', post())).body.code).toBe('ERR_CSRF_TOKEN');
  const headers = { 'x-xsrf-token': token };
  expect((await ada.send('/confirm', post({ ...headers, ...CROSS_SITE }))).body.code).toBe('ERR_CSRF_ORIGIN');
  expect((await ada.send('/confirm', post(headers))).status).toBe(200);
});

test('a client with a bearer token is offered no cookie, and a browser with Basic is', async () => {
  const { send } = await startSite(site().jwt({ secret: SECRET }).httpBasic().csrf({ spa: true }));
  expect(setCookie(await send('/public/me', { token: 'any' }), 'XSRF-TOKEN')).toBeUndefined();
  expect(setCookie(await send('/public/me', basic('ada')), 'XSRF-TOKEN')).toBeDefined();
});
