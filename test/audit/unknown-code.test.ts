import { initTRPC } from '@trpc/server';
import { createExpressMiddleware } from '@trpc/server/adapters/express';
import compression from 'compression';
import cookieParser from 'cookie-parser';
import session from 'express-session';
import morgan from 'morgan';
import multer from 'multer';
import { Passport } from 'passport';
import { Strategy as BearerStrategy } from 'passport-http-bearer';
import { guard, httpSecurity } from 'portcullis-security';
import { auditRoutes, explainRequest, formatAudit, formatAuditAsHtml } from 'portcullis-security/audit';
import { describe, expect, test } from 'vitest';
import { describeChanges } from '../../src/cli/compare.js';
import { EXPRESS_VERSIONS } from '../support/http.js';
import { cellAndAnswer, chain, findings, ok } from './support.js';

const ADMIN = "hasRole('ADMIN')";
const open = () => chain({ '/**': 'permitAll' });
const passport = new Passport().use(new BearerStrategy((token, done) => done(null, token === 'valid' && {})));
const bearer = passport.authenticate('bearer', { session: false });
const requireKey = (req, res, next) => (req.get('x-key') ? next() : res.sendStatus(403));

describe.each(EXPRESS_VERSIONS)('Express $version', ({ version, express }) => {
  const rest = version === 4 ? '*' : '*rest';

  describe('a route that unknown code may protect is not public', () => {
    test.each([
      ['Passport on the route', (app) => app.get('/api/me', bearer, ok), 401],
      ['Passport on a prefix', (app) => app.use('/api', bearer).get('/api/me', ok), 401],
      ['Passport in a router', (app) => app.use('/api', express.Router().use(bearer).get('/me', ok)), 401],
      ['Passport on an earlier route', (app) => app.all(`/api/${rest}`, bearer).get('/api/me', ok), 401],
      ['Passport ahead of the chain', () => express().use(bearer, open()).get('/api/me', ok), 401],
      ['Passport with no chain', () => express().get('/api/me', bearer, ok), 401],
      ["the app's own check", (app) => app.use(requireKey).get('/api/me', ok), 403],
      [
        "a check with the name of a library's middleware",
        (app) => app.get('/api/me', { session: (_req, res, _next) => res.sendStatus(403) }.session, ok),
        403,
      ],
      [
        'a custom filter',
        () =>
          express()
            .use(chain({ '/**': 'permitAll' }, httpSecurity().addFilterBefore(bearer, 'authorization')))
            .get('/api/me', ok),
        401,
      ],
    ])('%s', async (_name, fill, status) => {
      const app = fill(express().use(open()));
      expect(await cellAndAnswer(app, 'GET /api/me')).toBe(`unknown ${status}`);
    });

    test('a param callback', async () => {
      const app = express().use(open()).param('id', requireKey).get('/docs/:id', ok);
      expect(await cellAndAnswer(app, 'GET /docs/:id')).toBe('unknown 403');
    });

    test('the output names the middleware, and a write is unverified instead of public', () => {
      const app = express().use(open()).post('/notes', bearer, ok);
      const audit = auditRoutes(app);
      expect(findings(app)).toEqual(['unverified-write POST /notes']);
      expect(formatAudit(audit)).toMatch(/unknown: the middleware authenticate[^]* 0 public/);
      expect(formatAuditAsHtml(audit)).toContain('<i>unknown:</i> the middleware authenticate');
      expect(formatAudit(auditRoutes(express().get('/me', bearer, ok)))).not.toContain('nothing');
    });

    test('--check notices when Passport goes and other unknown middleware stays', () => {
      const auditOf = (...handlers) => auditRoutes(express().use(open(), requireKey).get('/me', handlers));
      expect(describeChanges(auditOf(bearer, ok), auditOf(ok), {})).toEqual([
        '~ GET /me\n    - unknown: the middleware authenticate',
      ]);
    });
  });

  test('a route stays public behind known middleware, and beside unknown middleware', async () => {
    const sessions = session({ secret: 'a secret', resave: false, saveUninitialized: false });
    const app = express()
      .use(morgan('tiny', { skip: () => true }), compression(), multer().none())
      .use(express.json(), cookieParser(), sessions, passport.initialize(), open())
      .use('/api', bearer)
      .get('/pages/private', bearer, ok)
      .get('/pages/:name', ok)
      .use(requireKey);
    expect(await cellAndAnswer(app, 'GET /pages/:name')).toBe('allowed 200');
  });

  test('passive names the middleware that the app vouches for', async () => {
    const requestId = (_req, res, next) => (res.set('x-id', '1'), next());
    const app = express().use(requestId, open()).get('/a', ok);
    const options = { passive: ['requestId'] };
    expect(await cellAndAnswer(app, 'GET /a')).toBe('unknown 200');
    expect(await cellAndAnswer(app, 'GET /a', 'anonymous', {}, options)).toBe('allowed 200');
    expect(JSON.stringify(auditRoutes(app, options).unseen)).not.toContain('requestId');
    expect(() => auditRoutes(app, { passive: 'requestId' })).toThrow('list of function names');
  });

  describe('code that can answer before a guard', () => {
    const preview = (req, res, next) => (req.query.preview ? res.send('the document') : next());
    const request = { path: '/docs/7?preview=1' };

    test.each([
      ['a param callback', (app) => app.param('id', preview).get('/docs/:id', guard(ADMIN), ok)],
      [
        'a param callback of a mount path',
        (app) => app.param('id', preview).use('/docs/:id', express.Router().use(guard(ADMIN)).get('/', ok)),
      ],
      [
        "a param callback of the guard's own path",
        (app) => app.param('name', preview).use('/docs/:name', guard(ADMIN)).get('/docs/:id', ok),
      ],
      ["the route's middleware", (app) => app.get('/docs/:id', preview, guard(ADMIN), ok)],
    ])('%s', async (_name, fill) => {
      const app = fill(express().use(open()));
      expect(await cellAndAnswer(app, 'GET /docs/:id', 'anonymous', request)).toBe('unknown 200');
      expect(await cellAndAnswer(app, 'GET /docs/:id', 'ADMIN')).toBe('allowed 200');
      expect(auditRoutes(app).unseen[0].subject).toMatch(/ preview /);
      expect((await explainRequest(app, { method: 'GET', ...request })).skipped.join()).toMatch(/ preview /);
    });

    test('a URL rule or an earlier guard still denies', async () => {
      const apps = [
        express().use(chain({ '/**': ADMIN })),
        express().use(open()).use('/docs', guard(ADMIN)),
      ].map((app) => app.param('id', preview).get('/docs/:id', guard(ADMIN), ok));
      for (const app of apps)
        expect(await cellAndAnswer(app, 'GET /docs/:id', 'anonymous', request)).toBe('denied 401');
    });

    test('a callback for another parameter, or of another router, does not count', async () => {
      const router = express.Router().param('other', preview).get('/docs/:id', guard(ADMIN), ok);
      const app = express().use(open()).param('id', preview).use(router);
      expect(await cellAndAnswer(app, 'GET /docs/:id', 'anonymous', request)).toBe('denied 401');
    });
  });

  test("next('router') leaves a router's guard behind", async () => {
    const skip = (req, _res, next) => next(req.query.old ? 'router' : undefined);
    const router = express.Router().use(skip, guard(ADMIN)).get('/inner', ok);
    const app = express().use(open()).use('/x', router).get('/x/outer', ok);
    expect(await cellAndAnswer(app, 'GET /x/outer', 'anonymous', { path: '/x/outer?old=1' })).toBe(
      'unknown 200',
    );
    expect(await cellAndAnswer(app, 'GET /x/inner')).toBe('denied 401');
    expect(findings(app)).toEqual(['bypassable-guard GET /x/outer']);
  });

  describe('URL rules on tRPC', () => {
    const { router, procedure } = initTRPC.create();
    const query = procedure.query(() => 'data');
    const trpc = createExpressMiddleware({
      router: router({ ping: query, pub: router({ news: query }), admin: router({ stats: query }) }),
    });
    const call = (app, names, row = 'ALL /rpc/**') =>
      cellAndAnswer(app, row, 'anonymous', { method: 'GET', path: `${row.slice(4, -2)}${names}?batch=1` });

    test.each([
      ['/rpc/admin.*', { '/rpc/admin.*': ADMIN, '/**': 'permitAll' }, 'ping,admin.stats'],
      ['/rpc/admin.stats', { '/rpc/admin.stats': ADMIN, '/**': 'permitAll' }, 'ping,admin.stats'],
      ['/rpc/pub.*', { '/rpc/pub.*': 'permitAll', '/**': ADMIN }, 'pub.news,admin.stats'],
    ])('a batch gets around %s, which is flagged', async (pattern, rules, batch) => {
      const app = express().use(chain(rules)).use('/rpc', trpc);
      expect([await call(app, 'admin.stats'), await call(app, batch)]).toEqual([
        'unknown 401',
        'unknown 200',
      ]);
      expect(findings(app)).toContain(`batched-rule ${pattern} ${rules[pattern]}`);
    });

    test('so is a guard on one procedure, also where the adapter is wrapped', async () => {
      const app = express()
        .use(open())
        .use('/trpc/admin.stats', guard(ADMIN))
        .use('/trpc', (req, res) => trpc(req, res));
      expect(await call(app, 'ping,admin.stats', 'ALL /trpc/**')).toBe('unknown 200');
      expect(findings(app)).toContain(`batched-rule guard() ${ADMIN}`);
    });

    test('one rule for the endpoint, and one open procedure, are safe', async () => {
      const app = express()
        .use(chain({ '/rpc/ping': 'permitAll', '/rpc/**': ADMIN }))
        .use('/rpc', trpc);
      expect([await call(app, 'ping'), await call(app, 'ping,admin.stats')]).toEqual([
        'unknown 200',
        'unknown 401',
      ]);
      expect(findings(app)).toEqual([]);
    });
  });
});
