import {
  authenticationOf,
  createAuthentication,
  currentAuthentication,
  httpSecurity,
  securityFilterChains,
  setAuthentication,
} from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { EXPRESS_VERSIONS, serve } from '../support/http.js';
import { basic, SECRET, securityWithUsers } from '../support/users.js';

const permitAll = (auth) => auth.anyRequest().permitAll();
const whoAmI = (req, res) => res.json(authenticationOf(req).name);
const robot = createAuthentication({ name: 'robot', authorities: ['ROLE_API'] });

describe.each(EXPRESS_VERSIONS)('the chain on Express $version', ({ express }) => {
  const serveWith = (security, handler = whoAmI) =>
    serve(express().set('env', 'test').use(security, handler));

  test('without rules every request needs a login', async () => {
    const { send } = await serveWith(securityWithUsers().httpBasic().build());
    expect((await send('/')).status).toBe(401);
    expect((await send('/', basic('bob'))).body).toBe('bob');
  });

  test('a caller without credentials is anonymous, also right after a user on the same connection', async () => {
    const security = securityWithUsers().httpBasic().authorizeHttpRequests(permitAll).build();
    const { send } = await serveWith(security, (_req, res) =>
      setTimeout(() => res.json(currentAuthentication())),
    );
    expect((await send('/', basic('bob'))).body.name).toBe('bob');
    expect((await send('/')).body).toMatchObject({
      name: 'anonymousUser',
      anonymous: true,
      authorities: ['ROLE_ANONYMOUS'],
    });
  });

  test('the caller is still known in the events of a body that arrives late', async () => {
    const { send } = await serveWith(securityWithUsers().httpBasic().build(), (req, res) => {
      req.on('end', () => res.json(currentAuthentication()?.name ?? null)).resume();
    });
    expect((await send('/', { ...basic('bob'), body: 'x'.repeat(1_000_000) })).body).toBe('bob');
  });

  test('an API-key filter authenticates, and the built-in filters keep its identity', async () => {
    async function apiKey(req, _res, next) {
      if ((await req.get('x-api-key')) === 'right') setAuthentication(req, robot);
      next();
    }
    const { send } = await serveWith(
      securityWithUsers().httpBasic().addFilterBefore(apiKey, 'bearerToken').build(),
    );
    expect((await send('/', { headers: { ...basic('bob').headers, 'x-api-key': 'right' } })).body).toBe(
      'robot',
    );
    expect((await send('/', { headers: { 'x-api-key': 'wrong' } })).status).toBe(401);
  });

  test('filters run in the fixed order, whatever the order of calls', async () => {
    const seen = [];
    const named = (name) =>
      Object.defineProperty(
        (req, _res, next) => {
          seen.push(`${name}:${authenticationOf(req).name}`);
          next();
        },
        'name',
        { value: name },
      );
    const security = securityWithUsers()
      .addFilterAfter(named('last'), 'authorization')
      .addFilterBefore(named('nested'), 'second')
      .addFilterAfter(named('second'), 'httpBasic')
      .addFilterAfter(named('third'), 'httpBasic')
      .addFilterBefore(named('first'), 'firewall')
      .httpBasic()
      .build();
    await (await serveWith(security)).send('/', basic('bob'));
    expect(seen).toEqual(['first:anonymousUser', 'nested:bob', 'second:bob', 'third:bob', 'last:bob']);
  });

  test.each([
    ['throws', () => JSON.parse('{')],
    ['rejects with nothing', () => Promise.reject()],
    ["calls next('route')", (_req, _res, next) => next('route')],
    ["calls next('router')", (_req, _res, next) => next('router')],
    ['sets a look-alike identity', (req) => setAuthentication(req, { ...robot })],
  ])('a filter that %s lets nothing through', async (_name, filter) => {
    const handler = vi.fn(whoAmI);
    const security = httpSecurity()
      .addFilterBefore(filter, 'anonymous')
      .authorizeHttpRequests(permitAll)
      .build();
    const { send } = await serveWith(express.Router().use(security), handler);
    expect((await send('/')).status).toBe(500);
    expect(handler).not.toHaveBeenCalled();
  });

  test('the identity cannot change after the URL rules', async () => {
    const security = httpSecurity().authorizeHttpRequests(permitAll).build();
    const { send } = await serveWith(security, (req) => setAuthentication(req, robot));
    expect((await send('/')).text).toContain('came after the URL rules');
  });

  test('authenticationOf() names the fix for a route ahead of the chain', async () => {
    const { send } = await serve(express().set('env', 'test').use(whoAmI));
    expect((await send('/')).text).toContain('app.use(security)');
  });

  test('the first chain that matches handles a request alone, and no match denies', async () => {
    const api = securityWithUsers().securityMatcher('/api/**').jwt({ secret: SECRET }).build();
    const ops = securityWithUsers().securityMatcher('/ops/**').httpBasic().build();
    const { send } = await serveWith(securityFilterChains(api, ops));
    const { accessToken } = await api.tokens.issue(createAuthentication({ name: 'bob', authorities: [] }));

    expect((await send('/API/x', { token: accessToken })).body).toBe('bob');
    expect((await send('/api/x', basic('bob'))).headers['www-authenticate']).toBe('Bearer realm="api"');
    expect((await send('/ops/x', basic('ada'))).body).toBe('ada');
    expect((await send('/ops/x', { token: accessToken })).status).toBe(401);
    expect((await send('/other', basic('ada'))).body).toMatchObject({ status: 403, code: 'ERR_NO_CHAIN' });

    await securityFilterChains(api, ops).revokeUser('bob');
    expect((await send('/api/x', { token: accessToken })).status).toBe(401);
  });

  test("a lenient chain cannot be used to reach another chain's files", async () => {
    const admin = httpSecurity().securityMatcher('/admin/**').build();
    const rest = httpSecurity()
      .firewall({ allowEncodedSlash: true })
      .authorizeHttpRequests(permitAll)
      .build();
    const { send } = await serveWith(securityFilterChains(admin, rest));
    expect([(await send('/admin%2ff')).status, (await send('/other%2ff')).status]).toEqual([400, 200]);
  });
});

const pass = (_req, _res, next) => next();
const chainFor = (pattern) => httpSecurity().securityMatcher(pattern).build();
const withLogin = () => securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints();

test.each([
  [() => securityFilterChains(httpSecurity().build(), chainFor('/api/**')), 'can never be reached'],
  [() => securityFilterChains(chainFor('/a/**'), chainFor('/b'), chainFor('/a/b')), 'can never be reached'],
  [() => securityFilterChains(chainFor('/api/**'), withLogin().build()), 'The endpoint POST /api/auth/login'],
  [() => securityFilterChains(httpSecurity()), 'build()'],
  [() => withLogin().securityMatcher('/v2/**').build(), 'leaves that path out'],
  [() => httpSecurity().addFilterBefore(pass, 'bearerTokn').build(), "Did you mean 'bearerToken'"],
  [() => httpSecurity().addFilterBefore(pass, 'pass').build(), 'anchor on each other'],
  [() => httpSecurity().addFilterBefore('cors', pass), 'middleware and a name'],
  [() => httpSecurity().httpBasic().build(), 'Add userDetailsService()'],
  [() => securityWithUsers().tokenEndpoints().build(), 'Add jwt('],
  [() => securityWithUsers().jwt({ secret: 'short' }).build(), '256 bits'],
  [() => securityWithUsers().httpBasic({ relm: 'x' }).build(), "Did you mean 'realm'"],
  [() => httpSecurity().headers().headers(), 'called twice'],
  [() => httpSecurity().jwt(undefined), 'needs an argument'],
  [() => httpSecurity().userDetailsService({}), 'loadUserByUsername()'],
  [() => httpSecurity().build().tokens, 'Add jwt('],
])('mistake %# in the chain stops the start', (configure, message) => {
  expect(configure).toThrow(message);
});
