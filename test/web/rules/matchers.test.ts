import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import express5 from 'express';
import { compilePathPattern, httpSecurity, securityFilterChains } from 'portcullis-security';
import { describe, expect, onTestFinished, test } from 'vitest';
import { auditRoutes, explainRequest } from '../../../src/audit/index.js';
import { EXPRESS_VERSIONS, serve } from '../../support/http.js';
import { as } from '../../support/users.js';
import { chain, closing, ok, opening, statusIn } from './support.js';

test.each([
  ['/login**', '/login', true],
  ['/login**', '/login-help', true],
  ['/login**', '/login/admin', false],
  ['/**.html', '/index.html', true],
  ['/**.html', '/admin/index.html', false],
  ['/a/x**y/**', '/a/x-y/b/c', true],
])("'**' inside a segment is '*': %s on %s is %s", (pattern, path, matches) => {
  expect(compilePathPattern(pattern).match(path) !== null).toBe(matches);
});

test('an overlap starts only if its verdict is the same', () => {
  const rules = (declare) => () => chain(declare).build();
  expect(rules((auth) => auth.requestMatchers('/docs/**', '/docs/index.html').permitAll())).not.toThrow();
  expect(
    rules((auth) => auth.anyRequest().hasRole('A').requestMatchers('/a/{id}').hasRole('A')),
  ).not.toThrow();
  expect(rules((auth) => auth.anyRequest().hasRole('A').requestMatchers('/a').hasRole('B'))).toThrow(
    'can never apply',
  );
  const sameText = (auth) => auth.requestMatchers('/{id}/**', '/a/{id}').access('#id == authentication.name');
  expect(rules(sameText)).toThrow('can never apply');
});

describe.each(EXPRESS_VERSIONS)('on Express $version', ({ express }) => {
  const SPELLINGS = ['/@me/keys', '/@ME/Keys', '/@me/keys/', '/%40me/keys', '/@me/keys?a=/b'];

  test.each([
    /^\/@me\/keys$/,
    /^\/@me\/KEYS\/$/g,
    /\/@me\/keys/y,
    (req) => req.path === '/@me/keys',
    (req) => req.path === '/@me/keys/',
    (req) => req.originalUrl.startsWith('/@me/keys') && req.method === 'GET',
    (req) => req.url.startsWith('/@me/keys') && req.query.other === undefined,
  ])('no spelling gets past %s', async (matcher) => {
    const status = await statusIn(express().use('/:user', closing(matcher).build()).use(ok));
    for (const path of SPELLINGS) {
      expect([path, await status(path), await status(path, { method: 'HEAD' })]).toEqual([path, 401, 401]);
      expect(await status(path, as('ada', 'ROLE_ADMIN'))).toBe(200);
    }
    expect(await status('/@me/posts')).toBe(200);
  });

  test.each([/^\/(?!@me\/keys$)/, (req) => req.path !== '/@me/keys'])(
    'no spelling is opened by %s',
    async (matcher) => {
      const status = await statusIn(express().use(opening(matcher).build(), ok));
      for (const path of SPELLINGS) expect([path, await status(path)]).toEqual([path, 401]);
      expect(await status('/posts')).toBe(200);
    },
  );

  test.each([/^\/open$/, (req) => req.path === '/open'])(
    '%s opens other spellings only on a lenient router',
    async (matcher) => {
      const lenient = await statusIn(express().use(opening(matcher).build(), ok));
      const strictApp = express().enable('case sensitive routing').enable('strict routing');
      const strict = await statusIn(strictApp.use(opening(matcher).build(), ok));
      const paths = ['/open', '/Open', '/open/'];
      expect(await Promise.all(paths.map((path) => lenient(path)))).toEqual([200, 200, 200]);
      expect(await Promise.all(paths.map((path) => strict(path)))).toEqual([200, 401, 401]);
    },
  );

  test.each([
    ['a route', (app) => app.get('/shop/adminPanel/:id', ok)],
    ['a mount path', (app) => app.use('/shop/adminPanel', express.Router().get('/:id', ok))],
    ['a router', (app) => app.use('/shop', express.Router().get('/adminPanel/:id', ok))],
  ])('a function that takes its capitals from %s covers every spelling', async (_name, addRoute) => {
    const prefixes = ['/shop/adminPanel/'];
    const security = closing((req) => prefixes.some((prefix) => req.path.startsWith(prefix))).build();
    const status = await statusIn(addRoute(express().use(security)).get('/Shop', ok));
    for (const path of ['/shop/adminPanel/1', '/shop/adminpanel/1', '/SHOP/ADMINPANEL/1/'])
      expect([await status(path), await status(path, as('ada', 'ROLE_ADMIN'))]).toEqual([401, 200]);
    expect(await status('/shop')).toBe(200);
  });

  test('an encoded URL passes where it is allowed, and reaches no protected file', async () => {
    const root = mkdtempSync(join(tmpdir(), 'portcullis-'));
    onTestFinished(() => rmSync(root, { recursive: true }));
    mkdirSync(join(root, 'preview/private/deep'), { recursive: true });
    writeFileSync(join(root, 'preview/private/deep/key.txt'), 'secret');
    const security = closing('/preview/private/deep/*')
      .firewall({ allowEncodedUrls: ['/preview/*'] })
      .build();
    const app = express().use(security, express.static(root));
    const { send } = await serve(app.get('/preview/:url', (req, res) => res.json(req.params.url)));

    const url = 'https://shop.example/a%20b;v=1/?next=//c#d';
    expect((await send(`/preview/${encodeURIComponent(url)}`)).body).toBe(url);
    expect((await send(`/other/${encodeURIComponent(url)}`)).status).toBe(400);
    for (const file of ['private%2F%2Fdeep%2Fkey.txt', '%2Fprivate%2Fdeep%2F%2Fkey.txt']) {
      expect((await send(`/preview/${file}`)).status).toBe(401);
      expect((await send(`/preview/${file}`, as('ada', 'ROLE_ADMIN'))).text).toBe('secret');
    }
    for (const bad of ['a%2F..%2Fprivate', 'a%5Cb', 'a%00', 'a;b', '/a'])
      expect((await send(`/preview/${bad}`)).status).toBe(400);
  });
});

test('a method limits a RegExp, and a function can choose the chain', async () => {
  const internal = httpSecurity()
    .securityMatcher((req) => req.get('x-api') === '1')
    .build();
  const status = await statusIn(
    express5().use(securityFilterChains(internal, closing('POST', /^\/a/).build()), ok),
  );
  expect([await status('/a'), await status('/a', { json: {} })]).toEqual([200, 401]);
  expect(await status('/a', { headers: { 'x-api': '1' } })).toBe(401);
});

test.each([() => undefined, () => 'yes', async () => true, () => JSON.parse('')])(
  'the matcher %s is a 500',
  async (matcher) => {
    const status = await statusIn(express5().set('env', 'test').use(closing(matcher).build(), ok));
    expect(await status('/a')).toBe(500);
  },
);

test('a function that compares the path with capitals stops the start', () => {
  expect(() => closing((req) => req.path.startsWith('/adminPanel')).build()).toThrow("Write '/adminpanel'");
});

test('the audit marks a matcher that it cannot know, and explain runs it', async () => {
  const app = express5().use(closing(/^\/admin/).build());
  app.get('/admin', ok);
  const { routes, unseen } = auditRoutes(app);
  expect(routes[0].access).toMatchObject({ anonymous: 'depends', ADMIN: 'allowed' });
  expect(unseen).toContainEqual(
    expect.objectContaining({ subject: expect.stringContaining('the matcher /^\\/admin/') }),
  );
  expect((await explainRequest(app, { method: 'GET', path: '/ADMIN/' })).access).toBe('denied');
});
