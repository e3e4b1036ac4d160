// Set-ups in which a request could get around a rule. Each cell stands beside what a real request gets.
import { boundMethod } from 'autobind-decorator';
import { transformSync } from 'esbuild';
import methodOverride from 'method-override';
import { guard, PreAuthorize } from 'portcullis-security';
import { controllerRouter, GetMapping, RestController } from 'portcullis-security/controllers';
import { Memoize } from 'typescript-memoize';
import { describe, expect, test } from 'vitest';
import { EXPRESS_VERSIONS } from '../support/http.js';
import { cellAndAnswer, chain, findings, ok } from './support.js';

const ADMIN = "hasRole('ADMIN')";
const open = () => chain({ '/**': 'permitAll' });
const adminArea = () => chain({ '/admin/**': ADMIN, '/**': 'permitAll' });

describe.each(EXPRESS_VERSIONS)('Express $version', ({ version, express }) => {
  const rest = version === 4 ? '*' : '*rest';

  describe('method-override', () => {
    const request = { method: 'POST', path: '/posts/1?_method=DELETE' };
    const remove = (start, caller) =>
      cellAndAnswer(
        start.use(methodOverride('_method')).delete('/posts/:id', ok),
        'DELETE /posts/:id',
        caller,
        request,
      );
    const byRule = () => express().use(chain({ 'DELETE /**': ADMIN, '/**': 'permitAll' }));

    test('does not get around a URL rule, or a guard for all methods', async () => {
      expect(await remove(byRule(), 'authenticated')).toBe('denied 403');
      expect(await remove(byRule(), 'ADMIN')).toBe('allowed 200');
      expect(await remove(express().use(open()).use('/posts', guard(ADMIN)))).toBe('denied 401');
    });

    test('gets around an earlier guard for one method', async () => {
      const app = express().use(open()).delete(`/posts/${rest}`, guard(ADMIN));
      expect(await remove(app)).toBe('unknown 200');
      expect(findings(app)).toEqual(['bypassable-guard DELETE /posts/:id']);
    });
  });

  describe('earlier middleware', () => {
    const cache = (req, res, next) => (req.path === '/admin/users' ? res.json(['ada']) : next());
    const users = (app, options) =>
      cellAndAnswer(app.get('/admin/users', ok), 'GET /admin/users', 'anonymous', {}, options);

    test('may answer ahead of a chain or a guard, and not behind it', async () => {
      expect(await users(express().use(cache, adminArea()))).toBe('unknown 200');
      expect(await users(express().use(open(), cache).use('/admin', guard(ADMIN)))).toBe('unknown 200');
      expect(await users(express().use(adminArea(), cache))).toBe('denied 401');
      expect(await users(express().use('/shop', cache).use(adminArea()))).toBe('denied 401');
    });

    test('lets nobody through if it only sets headers or refuses', async () => {
      const requestId = (_req, res, next) => (res.setHeader('X-Id', '1'), next());
      const maintenance = (req, res, next) => (req.query.down ? res.status(503).end() : next());
      expect(await users(express().use(requestId, maintenance, adminArea()))).toBe('denied 401');
    });
  });

  describe('a rewrite', () => {
    const rewrite = (req, _res, next) => ((req.url = req.url.replace('/old', '/admin')), next());
    const delegating = (req, res, next) => rewrite(req, res, next);
    const users = (app) =>
      cellAndAnswer(app.get('/admin/users', ok), 'GET /admin/users', 'anonymous', { path: '/old/users' });
    const guarded = () => express().use(open()).use('/admin', guard(ADMIN));

    test('does not get around a chain at the root, or a guard behind it', async () => {
      expect(await users(express().use(adminArea(), rewrite))).toBe('denied 401');
      expect(await users(express().use(rewrite, adminArea()))).toBe('denied 401');
      expect(await users(express().use(open(), rewrite).use('/admin', guard(ADMIN)))).toBe('denied 401');
    });

    test.each([
      ['a guard on a prefix', () => guarded().use(rewrite)],
      ['a guard on a prefix, from a route', () => guarded().get(`/old/${rest}`, rewrite)],
      ['a guard on a prefix, through another function', () => guarded().use(delegating)],
      ['a chain under a prefix', () => express().use('/admin', adminArea()).use(rewrite)],
    ])('gets around %s', async (_name, start) => {
      expect(await users(start())).toBe('unknown 200');
    });
  });

  describe('an error that a handler drops', () => {
    const resume = (_error, _req, _res, next) => next();
    const malformed = { body: '{', headers: { 'content-type': 'application/json' } };
    const post = (fill) =>
      cellAndAnswer(
        fill(express().use(express.json())).use(resume).post('/admin/a', ok),
        'POST /admin/a',
        'anonymous',
        malformed,
      );

    test('does not skip the chain, or a guard on a prefix', async () => {
      expect(await post((app) => app.use(adminArea()))).toBe('denied 401');
      expect(await post((app) => app.use(open()).use('/admin', guard(ADMIN)))).toBe('denied 401');
    });

    test('skips a route of guards', async () => {
      expect(await post((app) => app.use(open()).all(`/admin/${rest}`, guard(ADMIN)))).toBe('unknown 200');
    });

    test.each([
      ["another router's guard", (app) => app.use(open(), express.Router().use(guard(ADMIN)).get('/b', ok))],
      ["another router's chain", (app) => app.use(express.Router().use(adminArea()).get('/b', ok))],
    ])('does not skip %s', async (_name, fill) => {
      expect(await post(fill)).toBe('denied 401');
    });
  });

  test('a route ahead of the chain, or beside its prefix, is open', async () => {
    const closed = () => chain({ '/**': 'denyAll' });
    expect(await cellAndAnswer(express().get('/a', ok).use(closed()), 'GET /a')).toBe('allowed 200');
    expect(await cellAndAnswer(express().use('/api', closed()).get('/a', ok), 'GET /a')).toBe('allowed 200');
  });
});

describe('a wrapped controller method', () => {
  const scope = {
    RestController,
    GetMapping,
    PreAuthorize,
    Memoize,
    boundMethod,
    Admin: PreAuthorize(ADMIN),
  };
  const base = "@RestController('/') class Base { @GetMapping('/a') @Admin read() { return 'base'; } }";
  const guardedBase = (members) => `@RestController('/') @Admin class Base { ${members} }`;
  const read = "read() { return 'data'; }";

  test.each([
    [
      'a cache above the guard',
      `@RestController('/') class C { @GetMapping('/a') @Memoize() @Admin ${read} }`,
    ],
    ['a cache on an override', `${base} class C extends Base { @Memoize() ${read} }`],
    ['a plain override', `${base} class C extends Base { ${read} }`],
    [
      'a class guard with @boundMethod',
      `@RestController('/') @Admin class C { @boundMethod @GetMapping('/a') ${read} }`,
    ],
    [
      'a mixin',
      `${guardedBase(`@GetMapping('/a') ${read}`)} class C extends Base {} Object.assign(C.prototype, { ${read} });`,
    ],
    [
      'an override under a weaker class guard',
      `${guardedBase(`@GetMapping('/a') ${read}`)} @PreAuthorize('permitAll') class C extends Base { ${read} }`,
    ],
    [
      'an override of a bound method',
      `@RestController('/') class Base { @Admin @boundMethod @GetMapping('/a') ${read} } class C extends Base { ${read} }`,
    ],
  ])('%s', async (_name, source) => {
    const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
    const { code } = transformSync(source, { loader: 'ts', tsconfigRaw });
    // eslint-disable-next-line no-new-func -- runs the classes that this test has compiled
    const Controller = new Function(...Object.keys(scope), `${code}; return C;`)(...Object.values(scope));
    const app = EXPRESS_VERSIONS[1].express().use(open(), controllerRouter([new Controller()]));
    // The admin goes first, to fill any cache.
    expect(await cellAndAnswer(app, 'GET /a', 'ADMIN')).toBe('allowed 200');
    expect(await cellAndAnswer(app, 'GET /a', 'authenticated')).toBe('denied 403');
  });
});
