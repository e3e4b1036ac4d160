import express from 'express';
import {
  createAuthentication,
  guard,
  httpSecurity,
  PreAuthorize,
  securityFilterChains,
} from 'portcullis-security';
import { controllerRouter, PostMapping, requestBody, RestController } from 'portcullis-security/controllers';
import { compareOpenApi, secureOpenApi } from 'portcullis-security/openapi';
import { describe, expect, test, vi } from 'vitest';
import { z } from 'zod';
import { chain, ok } from '../../audit/support.js';
import { EXPRESS_VERSIONS, serve } from '../../support/http.js';
import { SECRET, securityWithUsers } from '../../support/users.js';
import { ANSWER, documentOf, expectValid, operationsOf } from './support.js';

const ADMIN = "hasRole('ADMIN')";
const all = { include: () => true };
const withTokens = () => httpSecurity().jwt({ secret: SECRET, trustClaims: true });
const closedApp = (builder) =>
  express()
    .use(chain({ '/**': ADMIN }, builder))
    .get('/a', ok);
const securityOf = (document) =>
  Object.fromEntries(Object.entries(operationsOf(document)).map(([name, { security }]) => [name, security]));
const mechanism = (name, fields) => ({
  name,
  configure: (configurer) =>
    configurer.addRequestMechanism({
      name,
      automatic: false,
      read: () => undefined,
      verify: () => null,
      ...fields,
    }),
});
const KEY = { type: 'apiKey', in: 'header', name: 'X-API-Key' };

describe.each(EXPRESS_VERSIONS)('Express $version', ({ version, express }) => {
  function shop() {
    const rules = { 'GET /items/**': 'permitAll', '/admin/**': ADMIN, '/**': 'isAuthenticated()' };
    const security = chain(rules, withTokens());
    const admin = express.Router().delete('/users/:name', ok);
    const app = express()
      .use(security)
      .get(version === 4 ? '/items/:id?' : '/items{/:id}', ok)
      .get('/me', ok)
      .post('/items', guard("hasRole('A') and hasAnyRole('B', 'C')"), ok)
      .put('/closed', guard('denyAll'), ok)
      .use('/admin', admin);
    return { app, security };
  }

  test('every operation has its requirements, and real requests agree', async () => {
    const { app, security } = shop();
    const document = secureOpenApi(app, documentOf({}), all);
    await expectValid(document);
    expect(securityOf(document)).toEqual({
      'GET /items/{id}': [],
      'GET /items': [],
      'POST /items': [{ bearer: ['A', 'B'] }, { bearer: ['A', 'C'] }],
      'GET /me': [{ bearer: [] }],
      'PUT /closed': [{ bearer: [] }],
      'DELETE /admin/users/{name}': [{ bearer: ['ADMIN'] }],
    });

    const { send } = await serve(app);
    const tokenWith = async (roles) => {
      const caller = createAuthentication({ name: 'ada', authorities: roles.map((role) => `ROLE_${role}`) });
      return (await security.tokens.issue(caller)).accessToken;
    };
    for (const [name, { security: requirements, responses }] of Object.entries(operationsOf(document))) {
      const [method, path] = name.replace(/\{\w+\}/, '7').split(' ');
      const answers = [
        await send(path, { method }),
        await send(path, { method, token: await tokenWith([]) }),
      ];
      const refused = answers.filter(({ status }) => status !== 200);
      expect(Object.keys(responses), name).toEqual([...refused.map(({ status }) => `${status}`), 'default']);
      for (const { body } of refused)
        expect(Object.keys(body)).toEqual(document.components.schemas.SecurityError.required);
      for (const { bearer } of requirements) {
        const { status } = await send(path, { method, token: await tokenWith(bearer) });
        expect(status, name).toBe(path === '/closed' ? 403 : 200);
      }
    }
  });

  test('its own result is stable, and agrees with the rules', () => {
    const { app } = shop();
    const document = secureOpenApi(app, documentOf({}), all);
    expect(secureOpenApi(app, document, all)).toEqual(document);
    expect(compareOpenApi(app, document)).toEqual([
      {
        kind: 'wrong-roles',
        subject: 'PUT /closed',
        message: "With 'bearer', the document allows any login, but the rules allow nobody.",
      },
    ]);
  });

  test("matches the document's paths below its server, whatever their parameters are called", async () => {
    const servers = [
      {
        url: 'https://{host}/{area}/',
        variables: { host: { default: 'a.test' }, area: { default: 'admin' } },
      },
    ];
    const given = documentOf({ 'DELETE /users/{id}': {} }, { servers });
    const before = structuredClone(given);
    const document = secureOpenApi(shop().app, given, all);
    await expectValid(document);
    expect(securityOf(document)).toEqual({ 'DELETE /users/{id}': [{ bearer: ['ADMIN'] }] });
    expect(given).toEqual(before);
    expect(compareOpenApi(shop().app, { ...document, servers: [] }, { basePath: '/admin' })).toEqual([]);
  });

  test('operations that one handler serves each get their own rule', () => {
    const security = chain(
      { '/api/admin/**': ADMIN, '/api/open': 'permitAll', '/**': 'isAuthenticated()' },
      withTokens(),
    );
    const given = documentOf({ 'GET /api/admin/{id}': {}, 'GET /api/open': {}, 'GET /api/{other}': {} });
    const apps = [express().use(security).use('/api', ok), express().use(security, ok)];
    for (const app of apps) {
      expect(Object.values(securityOf(secureOpenApi(app, given)))).toEqual([
        [{ bearer: ['ADMIN'] }],
        [],
        [{ bearer: [] }, {}],
      ]);
    }
  });
});

describe('schemes', () => {
  const issuer = 'https://id.example.com/';
  test.each([
    ['Basic', securityWithUsers().httpBasic(), { basic: { type: 'http', scheme: 'basic' } }],
    ['a session', securityWithUsers().formLogin(), { session: { in: 'cookie', name: 'connect.sid' } }],
    [
      'token cookies',
      securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints({ cookies: true, accessCookieName: 'at' }),
      { bearer: { scheme: 'bearer', bearerFormat: 'JWT' }, tokenCookie: { in: 'cookie', name: 'at' } },
    ],
    [
      'another word than Bearer',
      withTokens().bearerToken({ schemes: ['Token'] }),
      { bearer: { name: 'Authorization' } },
    ],
    [
      'an issuer',
      httpSecurity().oauth2ResourceServer({ issuer, audience: 'api' }),
      { bearer: {}, 'id.example.com': { openIdConnectUrl: `${issuer}.well-known/openid-configuration` } },
    ],
    ['an extension', httpSecurity().with(mechanism('key', { securityScheme: KEY })), { key: KEY }],
    [
      "an extension's challenge",
      httpSecurity().with(mechanism('kerberos', { challenge: 'Negotiate' })),
      { kerberos: { type: 'http', scheme: 'negotiate' } },
    ],
  ])('%s', async (_name, builder, schemes) => {
    const app = closedApp(builder);
    const document = secureOpenApi(app, documentOf({ 'GET /a': {} }));
    await expectValid(document);
    expect(document.components.securitySchemes).toMatchObject(schemes);
    expect(securityOf(document)['GET /a'].flatMap(Object.keys)).toEqual(Object.keys(schemes));
    expect(compareOpenApi(app, document)).toEqual([]);
  });

  test('each chain has its own, and the option replaces one in its chain only', () => {
    const api = chain({ '/**': ADMIN }, withTokens().securityMatcher('/api/**'));
    const site = chain({ '/**': 'isAuthenticated()' }, securityWithUsers().formLogin());
    const app = express().use(securityFilterChains(api, site)).post(['/api/a', '/b'], ok);
    const session = { type: 'apiKey', in: 'cookie', name: 'sid' };
    const document = secureOpenApi(app, documentOf({ 'POST /api/a': {}, 'POST /b': {} }), {
      schemes: { session },
    });
    expect(Object.values(securityOf(document))).toEqual([[{ bearer: ['ADMIN'] }], [{ session: [] }]]);
    expect(document.components.securitySchemes.session).toEqual(session);
    // The CSRF check can refuse a caller whom the rules admit.
    expect(document.paths['/b'].post.responses).toHaveProperty('403');
  });

  test("the document's own schemes and responses are kept, and OAuth's get scopes", async () => {
    const oauth = {
      type: 'oauth2',
      flows: { clientCredentials: { tokenUrl: '/token', scopes: { read: 'Read.' } } },
    };
    const app = express()
      .use(chain({ '/**': "hasAuthority('SCOPE_read')" }, withTokens()))
      .get('/a', ok);
    const responses = { ...ANSWER.responses, 401: { description: 'Ours.' } };
    const document = secureOpenApi(
      app,
      documentOf({ 'GET /a': { responses } }, { components: { securitySchemes: { oauth } } }),
    );
    await expectValid(document);
    expect(document.components.securitySchemes).toEqual({ oauth });
    expect(document.paths['/a'].get).toMatchObject({ security: [{ oauth: ['read'] }], responses });
  });

  test('a name that the document uses for something else is not reused', () => {
    const given = documentOf({ 'GET /a': {} }, { components: { securitySchemes: { bearer: KEY } } });
    expect(securityOf(secureOpenApi(closedApp(withTokens()), given))['GET /a']).toEqual([
      { bearer2: ['ADMIN'] },
    ]);
  });

  test('a way in that is not described is never taken for a public operation', () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    const app = closedApp(httpSecurity().with(mechanism('key')));
    const given = documentOf({ 'GET /a': {} });
    expect(() => secureOpenApi(app, given)).toThrow('GET /a needs a login');
    expect(JSON.stringify(warn.mock.calls)).toContain('PORTCULLIS_OPENAPI_NO_SCHEME');
    warn.mockRestore();
    expect(securityOf(secureOpenApi(app, given, { schemes: { key: KEY } }))['GET /a']).toEqual([
      { key: ['ADMIN'] },
    ]);
  });
});

test('a rule on the address needs no scheme', () => {
  const app = express()
    .use(chain({ '/**': "hasIpAddress('10.0.0.0/8')" }, httpSecurity()))
    .get('/a', ok);
  expect(operationsOf(secureOpenApi(app, documentOf({ 'GET /a': {} })))['GET /a']).toMatchObject({
    security: [],
    responses: { 401: {} },
  });
});

test('an operation behind unknown middleware keeps what its author wrote', () => {
  const requireKey = (_req, res, _next) => res.sendStatus(401);
  const app = express()
    .use(chain({ '/**': 'permitAll' }))
    .get('/a', requireKey, ok);
  const given = documentOf(
    { 'GET /a': { security: [{ key: [] }] } },
    { components: { securitySchemes: { key: KEY } } },
  );
  expect(secureOpenApi(app, given).paths['/a'].get).toMatchObject({
    security: [{ key: [] }],
    'x-security-unknown': ['the middleware requireKey'],
  });
  expect(compareOpenApi(app, given).map(({ kind }) => kind)).toEqual(['unverified']);
});

test("a controller's operation has its guard and the schema of its body", async () => {
  @RestController('/notes')
  class NoteController {
    @PostMapping(requestBody(z.object({ text: z.string() })))
    @PreAuthorize(ADMIN)
    create(_note) {}
  }
  const app = express().use(withTokens().build(), controllerRouter([new NoteController()]));
  const document = secureOpenApi(app, documentOf({}), all);
  await expectValid(document);
  expect(document.paths['/notes'].post).toMatchObject({
    tags: ['Note'],
    security: [{ bearer: ['ADMIN'] }],
    requestBody: { content: { 'application/json': { schema: { required: ['text'] } } } },
  });
});

test('paths that share an item get their own requirements', () => {
  const app = express()
    .use(chain({ '/a': ADMIN, '/b': 'permitAll' }, withTokens()))
    .get(['/a', '/b'], ok);
  const item = { get: { ...ANSWER } };
  const reference = { $ref: '#/components/pathItems/item' };
  for (const shared of [item, reference]) {
    const given = documentOf(
      {},
      { paths: { '/a': shared, '/b': shared }, components: { pathItems: { item } } },
    );
    expect(Object.values(securityOf(secureOpenApi(app, given)))).toEqual([[{ bearer: ['ADMIN'] }], []]);
  }
});

test('compareOpenApi() reports each kind of disagreement', () => {
  const app = express()
    .use(chain({ '/open': 'permitAll', '/**': ADMIN }, withTokens()))
    .get(['/open', '/closed', '/misspelt', '/key', '/roles', '/responses', '/right', '/forgotten'], ok);
  const responses = { '4XX': { description: 'Refused.' } };
  const securitySchemes = { jwt: { type: 'http', scheme: 'Bearer' }, key: KEY };
  const document = documentOf(
    {
      'GET /open': {},
      'GET /closed': { responses, security: [] },
      'GET /misspelt': { responses, security: [{ constructor: [] }] },
      'GET /key': { responses, security: [{ key: [] }] },
      'GET /roles': { responses, security: [{ jwt: ['USER'] }] },
      'GET /responses': { responses: { 401: { description: 'Refused.' } } },
      'GET /right': { responses },
      'GET /gone': { responses },
    },
    { security: [{ jwt: ['ROLE_ADMIN'] }], components: { securitySchemes } },
  );
  expect(compareOpenApi(app, document).map(({ kind, subject }) => `${kind} ${subject}`)).toEqual([
    'really-public GET /open',
    'really-protected GET /closed',
    'undefined-scheme GET /misspelt',
    'wrong-scheme GET /key',
    'wrong-roles GET /roles',
    'missing-response GET /responses',
    'no-route GET /gone',
    'undocumented GET /forgotten',
  ]);
});

test('bad input gets an error that names the fix', () => {
  const app = closedApp(withTokens());
  const referring = ($ref) => documentOf({}, { paths: { '/a': { $ref } } });
  expect(() => secureOpenApi({}, documentOf({}))).toThrow('needs an Express app');
  expect(() => secureOpenApi(app, { openapi: '3.0.3' })).toThrow('OpenAPI 3.1 document');
  expect(() => compareOpenApi(app, 'openapi.yml')).toThrow('parsed OpenAPI 3.1 document');
  for (const $ref of ['other.yml#/a', '#/paths/~1a', '#/__proto__'])
    expect(() => secureOpenApi(app, referring($ref))).toThrow('Bundle it first');
  expect(() => secureOpenApi(app, documentOf({}), { basePath: 'api' })).toThrow('basePath must be');
  expect(() => secureOpenApi(app, documentOf({}), { schemes: { key: { type: 'apiKey' } } })).toThrow(
    'schemes.key',
  );
  expect(() =>
    httpSecurity()
      .with(mechanism('key', { securityScheme: 'key' }))
      .build(),
  ).toThrow('securityScheme');
});
