import methodOverride from 'method-override';
import { guard, securityFilterChains } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { EXPRESS_VERSIONS, serve } from '../support/http.js';
import { sessions } from '../support/site.js';
import { recordWarnings } from '../support/warnings.js';
import { as, basic, securityWithNamedCallers, securityWithUsers } from '../support/users.js';

const [ADA, BOB] = [as('ada', 'ROLE_ADMIN'), as('bob', 'ROLE_USER')];
const echo = (req, res) => res.send(`${req.method} ${req.baseUrl}${req.path}`);
const dropError = (_error, _req, _res, next) => next();
const unreachable = (_req, res) => res.sendStatus(418);
const rewrite = (from, to) => (req, _res, next) => {
  req.url = req.url.replace(from, to);
  next();
};
const BAD_JSON = { body: '{', headers: { 'content-type': 'application/json' } };
const withBadJson = (caller) => ({ ...BAD_JSON, headers: { ...BAD_JSON.headers, ...caller.headers } });

function chainOf(builder = securityWithNamedCallers()) {
  return builder
    .beans({ slow: { isAdmin: async (name) => name === 'ada' } })
    .authorizeHttpRequests((rules) => {
      rules.requestMatchers('DELETE', '/posts/**').hasRole('ADMIN');
      rules.requestMatchers('/admin/**').access('@slow.isAdmin(authentication.name)');
      rules.anyRequest().authenticated();
    })
    .build();
}

async function statusesOf(app, path, ...requests) {
  const { send } = await serve(app.set('env', 'test'));
  return Promise.all(requests.map(async (request) => (await send(path, request)).status));
}

describe.each(EXPRESS_VERSIONS)('Express $version', ({ express }) => {
  test('the rules decide on an overridden method', async () => {
    const app = express().use(chainOf(), methodOverride('_method')).delete('/posts/:id', echo);
    const { send } = await serve(app.put('/posts/:id', echo));
    const post = (method, caller) => send(`/posts/1?_method=${method}`, { method: 'POST', ...caller });
    expect((await post('DELETE', BOB)).status).toBe(403);
    expect((await post('DELETE', ADA)).text).toBe('DELETE /posts/1');
    expect((await post('PUT', BOB)).text).toBe('PUT /posts/1');
    expect((await post('TRACE', ADA)).status).toBe(400);
  });

  const toAdmin = rewrite('/alias', '/admin');
  const answerEarly = (_req, res) => res.end();
  test.each([
    ['a route', (app) => app.use(toAdmin).get('/admin/guard.test.ts', echo)],
    ['a static folder', (app) => app.use(toAdmin).use('/admin', express.static('test/web'))],
    ['a sub-app', (app) => app.use(toAdmin).use('/admin', express().use(echo))],
    ['a param callback', (app) => app.use(toAdmin).param('file', answerEarly).get('/admin/:file', echo)],
    ['a route, from a route', (app) => app.get('/alias/:file', toAdmin).get('/admin/:file', echo)],
    [
      'a router that is called by hand',
      (app) => {
        const router = express.Router().get('/admin/:file', echo);
        return app.use((req, res, next) => toAdmin(req, res, () => router(req, res, next)));
      },
    ],
  ])('the rules decide on a path that is rewritten to %s', async (_name, arrange) => {
    const app = arrange(express().use(chainOf()));
    expect(await statusesOf(app, '/alias/guard.test.ts', BOB, ADA)).toEqual([403, 200]);
  });

  test('a rewrite in a custom filter is checked', async () => {
    const chain = chainOf(securityWithNamedCallers().addFilterBefore(toAdmin, 'authorization'));
    expect(await statusesOf(express().use(chain, echo), '/alias/x', BOB, ADA)).toEqual([403, 200]);
  });

  test('the firewall sees a rewritten path', async () => {
    const app = express().use(chainOf(), rewrite('/alias', '/x/../admin'), echo);
    expect(await statusesOf(app, '/alias/x', BOB)).toEqual([400]);
  });

  test('a request that is only routed is decided once', async () => {
    const chain = chainOf();
    const decisions = [];
    chain.events.on('accessGranted', (decision) => decisions.push(decision));
    const app = express()
      .use(chain)
      .use('/a', express.Router().use('/:b', express().use(echo)));
    const { send } = await serve(app);
    for (const path of ['/a/b', '/a/b/', '/a/b/c?d']) expect((await send(path, BOB)).status).toBe(200);
    expect(decisions).toHaveLength(3);
  });

  test('an override or a rewrite does not get around CSRF', async () => {
    const chain = chainOf(
      securityWithUsers()
        .httpBasic()
        .sessionManagement({})
        .csrf({ exempt: ['/hooks/**'] }),
    );
    const override = methodOverride('_method', { methods: ['GET'] });
    const { send } = await serve(
      express().use(sessions(), chain, override, rewrite('/hooks/old', '/posts'), echo),
    );
    const headers = { ...basic('ada').headers, origin: 'https://other.example' };
    expect((await send('/posts/1', { headers })).status).toBe(200);
    expect((await send('/hooks/1', { method: 'POST', headers })).status).toBe(200);
    expect((await send('/posts/1?_method=DELETE', { headers })).body.code).toBe('ERR_CSRF_ORIGIN');
    expect((await send('/hooks/old/1', { method: 'POST', headers })).body.code).toBe('ERR_CSRF_ORIGIN');
  });

  test.each([
    ['joined', (app, staff, rest) => app.use(securityFilterChains(staff, rest))],
    ['mounted one by one', (app, staff, rest) => app.use('/staff', staff).use('/shop', rest)],
  ])('a rewrite does not reach the paths of another chain: %s', async (_name, arrange) => {
    const staff = securityWithUsers().securityMatcher('/staff/**').httpBasic().build();
    const app = arrange(express(), staff, chainOf()).use(rewrite('/shop/old', '/staff'), echo);
    const { send } = await serve(app);
    expect((await send('/shop/new', BOB)).status).toBe(200);
    expect((await send('/shop/old/x', BOB)).body.code).toBe('ERR_REWRITTEN_TO_OTHER_CHAIN');
  });

  test.each([
    ['on the app', (chain) => express().use(express.json(), chain, dropError, echo)],
    ['in a router', (chain) => express().use(express.Router().use(express.json(), chain, dropError, echo))],
    [
      'in a router of its own',
      (chain) => express().use(express.json(), express.Router().use(chain), dropError, echo),
    ],
    ...Object.entries({
      'beside routes': (chain) => express.Router().use(chain).post('/admin/x', unreachable),
      'in nested routers': (chain) =>
        express.Router().use('/admin', express.Router().use(chain).post('/x', unreachable)),
      'in a sub-app': (chain) => express().use(chain, unreachable),
    }).map(([name, hold]) => [name, (chain) => express().use(express.json(), hold(chain), dropError, echo)]),
    ['under a prefix', (chain) => express().use(express.json()).use('/admin', chain).use(dropError, echo)],
  ])('a chain %s still runs when an error ahead of it is dropped', async (_name, arrange) => {
    const requests = [BAD_JSON, withBadJson(BOB), withBadJson(ADA)];
    expect(await statusesOf(arrange(chainOf()), '/admin/x', ...requests)).toEqual([401, 403, 200]);
  });

  const wrap = (chain) => (req, res, next) => (req.path === '/health' ? next() : chain(req, res, next));

  test('a wrapped chain that has served a request is no longer skipped', async () => {
    recordWarnings();
    const app = express().use(express.json(), wrap(chainOf()), dropError, echo);
    expect(await statusesOf(app, '/admin/x', ADA)).toEqual([200]);
    expect(await statusesOf(app, '/admin/x', BAD_JSON, withBadJson(ADA))).toEqual([401, 200]);
    expect(await statusesOf(app, '/health', BAD_JSON)).toEqual([200]);
  });

  test('middleware that throws is not taken for a wrapper, and run late', async () => {
    let calls = 0;
    const failing = (_req, _res, next) => next(new Error(String(++calls)));
    const app = express().use(express.json(), failing, chainOf(), dropError, echo);
    expect(await statusesOf(app, '/x', ADA)).toEqual([200]);
    expect([await statusesOf(app, '/x', withBadJson(ADA)), calls]).toEqual([[200], 1]);
  });

  test('strict() rejects a wrapped chain only if something follows an error handler', async () => {
    const wrapped = () => express().use(wrap(chainOf(securityWithNamedCallers().strict())));
    expect(await statusesOf(wrapped().use(echo, dropError), '/x', ADA)).toEqual([200]);
    expect(await statusesOf(wrapped().use(dropError, echo), '/x', ADA)).toEqual([500]);
  });

  test('a guard in a skipped router or sub-app still runs', async () => {
    const isAdmin = guard("hasRole('ADMIN')");
    for (const holder of [express.Router().all('/x', isAdmin, unreachable), express().use(isAdmin)]) {
      const app = express().use(chainOf(), express.json(), holder, dropError, echo);
      expect(await statusesOf(app, '/x', withBadJson(BOB), withBadJson(ADA))).toEqual([403, 200]);
    }
  });

  test('an app without a chain does not enter what an error skipped', async () => {
    const skipped = express().param('id', unreachable).post('/:id', unreachable);
    const app = express().use(express.json(), skipped, dropError, echo);
    expect(await statusesOf(app, '/x', BAD_JSON)).toEqual([200]);
  });

  test('an error that is not dropped is answered as before', async () => {
    expect(await statusesOf(express().use(express.json(), chainOf(), echo), '/x', BAD_JSON)).toEqual([400]);
  });

  test('a guard still runs when an error ahead of it is dropped', async () => {
    const app = express().use(chainOf(), express.json());
    app.use('/users/:name', guard('#name == authentication.name')).use(dropError, echo);
    expect(await statusesOf(app, '/users/ada', withBadJson(BOB), withBadJson(ADA))).toEqual([403, 200]);
  });

  test.each([
    [
      'a chain',
      () => [
        chainOf(securityWithNamedCallers().addFilterBefore((_req, _res, next) => next(new Error()), 'csrf')),
      ],
    ],
    ['a guard', () => [chainOf(), guard('#missing == 1')]],
  ])('the failure of %s cannot be dropped', async (_name, checks) => {
    const app = express().use(...checks(), dropError, dropError, echo);
    expect(await statusesOf(app, '/x', ADA)).toEqual([500]);
  });
});
