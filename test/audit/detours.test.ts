import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { guard, httpSecurity } from 'portcullis-security';
import { auditRoutes } from 'portcullis-security/audit';
import { controllerRouter, GetMapping, RestController } from 'portcullis-security/controllers';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { serve } from '../support/http.js';
import { securityWithUsers } from '../support/users.js';
import { chain, EXPRESSES, findings, matrix, ok } from './support.js';

const ADMIN = "hasRole('ADMIN')";
const adminArea = () => chain({ '/admin/**': ADMIN, '/**': 'permitAll' }, httpSecurity());
const closed = () => chain({ '/**': ADMIN }, httpSecurity());
const open = (firewall = {}) => chain({ '/**': 'permitAll' }, httpSecurity().firewall(firewall));
const pass = (_req, _res, next) => next();
const unseen = (app) => auditRoutes(app).unseen.map(({ subject }) => subject);

/** For each path, 'handled' or the status of the refusal. */
async function answers(app, paths, options?) {
  const { send } = await serve(app);
  const responses = await Promise.all(paths.map((path) => send(path, options)));
  return responses.map(({ status, text }) => (status === 200 ? text : status));
}

let folder;
beforeAll(() => {
  folder = mkdtempSync(join(tmpdir(), 'portcullis-static-'));
  for (const name of ['admin', '@me']) {
    mkdirSync(join(folder, name));
    writeFileSync(join(folder, name, 'f'), 'handled');
  }
});
afterAll(() => rmSync(folder, { recursive: true }));

describe.each(EXPRESSES)('Express $version', ({ version, express }) => {
  describe('a static folder', () => {
    const SPELLINGS = ['/admin/f', '/%61dmin/f', '/x/../admin/f'];
    const files = () => express.static(folder);

    test("is flagged above a chain's prefix, where other spellings reach its files", async () => {
      const start = () => express().use('/admin', adminArea());
      const everyPath = version === 4 ? '/*' : '/*rest';
      for (const app of [start().use(files()), start().get(everyPath, files())]) {
        expect(await answers(app, SPELLINGS)).toEqual([401, 'handled', 'handled']);
        expect(auditRoutes(app).findings).toContainEqual({
          kind: 'outside-chain',
          subject: expect.stringMatching(/^GET \/\*/),
          message: expect.stringMatching(/files under \/admin .* past the chain .* at or above the folder/),
        });
      }
    });

    test('is not flagged under a chain at the root, or at its own prefix', async () => {
      const atRoot = express().use(closed()).use(files());
      const atPrefix = express()
        .use('/admin', adminArea())
        .use('/admin', express.static(join(folder, 'admin')));
      expect(await answers(atRoot, SPELLINGS)).toEqual([401, 400, 400]);
      expect(await answers(atPrefix, SPELLINGS)).toEqual([401, 404, 404]);
      expect([...findings(atRoot), ...findings(atPrefix)]).toEqual([]);
    });

    test.each([
      ['/admin', {}, '/%61dmin/f', 400],
      ['/admin', { allowEncodedSlash: true }, '/admin%2ff', 'handled'],
      ['/@me', {}, '/%40me/f', 'handled'],
    ])('above a check at %s, behind the firewall %j: %s gives %s', async (prefix, firewall, path, answer) => {
      for (const [kind, check] of [
        ['outside-chain', closed()],
        ['bypassable-guard', guard(ADMIN)],
      ]) {
        const app = express().use(open(firewall)).use(prefix, check).use(files());
        expect(await answers(app, [`${prefix}/f`, path])).toEqual([401, answer]);
        expect(findings(app)).toEqual(answer === 'handled' ? [`${kind} GET /**`] : []);
      }
    });
  });

  describe.each([
    {
      name: "a mount cuts the chain's prefix",
      fill: (app) => app.use('/api/admin', closed()).use('/api', express.Router().get('/admin/x', ok)),
      paths: ['/api/admin/x', version === 4 ? '/api//admin/x' : '/api//a@b/admin/x#'],
    },
    {
      name: "a parameter leads the chain's prefix",
      fill: (app) => app.use('/:org/admin', closed()).use('/:org', pass).get('/:org/admin/x', ok),
      paths: ['/a/admin/x', "/'/a/admin/x#"],
    },
  ])('where $name', ({ fill, paths }) => {
    test('a request gets past the chain, and the route is not called denied', async () => {
      const app = fill(express());
      expect(await answers(app, paths)).toEqual([401, 'handled']);
      expect(Object.values(matrix(app))).toEqual(['depends depends allowed']);
      expect(auditRoutes(app).findings).toMatchObject([{ kind: 'outside-chain' }]);
    });

    test('a firewall at the root closes the gap', async () => {
      const app = fill(express().use(open()));
      expect(await answers(app, paths)).toEqual([401, 400]);
      expect(Object.values(matrix(app))).toEqual(['denied denied allowed']);
      expect(findings(app)).toEqual([]);
    });
  });

  test('a chain at the same prefix as a router, or at a shorter one, holds', () => {
    for (const prefix of ['/api', '/api/v1']) {
      const app = express().use(prefix, closed()).use('/api/v1', express.Router().get('/x', ok));
      expect(matrix(app)).toEqual({ 'GET /api/v1/x': 'denied denied allowed' });
    }
  });

  test("a chain in the route's own router holds, wherever that is mounted", () => {
    const app = express().use('/:org/admin', express.Router().use(closed()).get('/x', ok));
    expect(matrix(app)).toEqual({ 'GET /:org/admin/x': 'denied denied allowed' });
  });

  test("a handler that has the name of one of Express's middleware is listed", async () => {
    const query = (_req, res) => res.end('handled');
    const app = express().use('/q', query).use(closed());
    expect(await answers(app, ['/q'])).toEqual(['handled']);
    expect(findings(app)).toContain('ahead-of-chain ALL /q/**');
  });

  test("a route's middleware is listed where it stands before the guard", async () => {
    const app = express()
      .use(open())
      .get('/admin/:name', express.static(folder), guard(ADMIN), ok)
      .get('/behind', express.json(), guard(ADMIN), pass, ok);
    expect(await answers(app, ['/admin/f', '/behind'])).toEqual(['handled', 401]);
    expect(unseen(app)).toEqual(['a static folder at /admin/:name']);
  });

  test('an error handler is listed where it can resume a request that skipped the checks', async () => {
    const resume = (_error, _req, _res, next) => next();
    const malformed = { body: '{', headers: { 'content-type': 'application/json' } };
    const parsing = () => express().use(express.json()).use(closed());
    const [inApp, inRoute] = [
      parsing().use(resume).post('/a', ok),
      express().use(open()).post('/a', express.json(), guard(ADMIN), resume, ok),
    ];
    for (const app of [inApp, inRoute]) expect(await answers(app, ['/a'], malformed)).toEqual([401]);
    expect(unseen(inApp)).toEqual(['the error handler resume at /**']);
    expect(unseen(inRoute)).toEqual(['the error handler resume at /a']);
    expect(unseen(parsing().post('/a', ok).use(resume))).toEqual([]);
  });

  test("the package's own error handlers are not listed", () => {
    @RestController('/c')
    class Controller {
      @GetMapping('/a')
      read() {}
    }
    const app = express()
      .use(closed(), closed().errorHandler, securityWithUsers().formLogin().build().errorHandler)
      .use(controllerRouter([new Controller()]))
      .get('/a', ok);
    expect(unseen(app)).toEqual([]);
  });
});
