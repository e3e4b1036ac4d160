import { httpSecurity, InMemoryThrottleStore } from 'portcullis-security';
import { InMemoryFactorStore } from 'portcullis-security/mfa';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { PAGE } from '../support/site.js';
import { basic, securityWithUsers } from '../support/users.js';
import { ADA, extension, named, startApp, withCarriers } from './support.js';

const nothing = () => {};
const form = { name: 'pin', label: 'PIN', fields: [], verify: nothing };
const header = { name: 'key', automatic: false, read: nothing, verify: nothing };
const endpoint = {
  method: 'GET',
  path: '/report',
  needsLogin: true,
  handle: (_req, res) => res.json('report'),
};
const factor = {
  name: 'pin',
  store: new InMemoryFactorStore(),
  form: { label: 'PIN' },
  enrolledAt: nothing,
  verify: nothing,
};
const build = (configure, builder = withCarriers()) => builder.with(extension(configure)).build();

describe('a wrong declaration stops the build', () => {
  test.each([
    ['addLoginMechanism', { verify: 'no' }, 'addLoginMechanism() needs an object with a verify()'],
    ['addLoginMechanism', { name: ['pin'] }, 'needs a name'],
    ['addLoginMechanism', { name: 'pin/:id' }, 'needs a name'],
    ['addLoginMechanism', { name: '../pin' }, 'needs a name'],
    ['addRequestMechanism', { read: 'no' }, 'addRequestMechanism() needs an object with a read()'],
    ['addRequestMechanism', { verify: 'no' }, 'a verify() method'],
    ['addRequestMechanism', { securityScheme: { type: 'apiKey' } }, 'OpenAPI security scheme'],
    ['addRequestMechanism', { securityScheme: { type: 'magic' } }, 'OpenAPI security scheme'],
    ['addEndpoint', { handle: 'no' }, 'addEndpoint() needs an object with a handle()'],
    ['addEndpoint', { method: 'Get' }, 'a method in capitals'],
    ['addEndpoint', { method: 'gET' }, 'a method in capitals'],
    ['addEndpoint', { needsLogin: null }, 'needsLogin as true or false'],
    ['addEndpoint', { csrf: true }, "csrf as 'always'"],
    ['addFactor', { enrolledAt: 'no' }, 'addFactor() needs an object with a enrolledAt()'],
    ['addFactor', { verify: 'no' }, 'a verify() method'],
  ])('%s with %j', (method, change, message) => {
    const valid = {
      addLoginMechanism: form,
      addRequestMechanism: header,
      addEndpoint: endpoint,
      addFactor: factor,
    };
    expect(() => build((chain) => chain[method](valid[method]))).not.toThrow();
    expect(() => build((chain) => chain[method]({ ...valid[method], ...change }))).toThrow(message);
  });

  test.each([
    ['a misspelt method', { onComplete: nothing }],
    ['a function', nothing],
    ['null', null],
  ])('a login step that is %s', (_case, declared) => {
    expect(() => build((chain) => chain.addLoginStep(declared))).toThrow('one of the methods');
  });

  test.each([
    ['no name', undefined, nothing],
    ['an empty name', '', nothing],
    ['no function', 'queue', true],
  ])('a health check with %s', (_case, name, check) => {
    expect(() => build((chain) => chain.addHealthCheck(name, check))).toThrow('a name and a function');
  });

  test('a token binding on a chain that reads only Basic credentials', () => {
    const bind = (chain) => chain.addTokenBinding({ member: 'jkt', keyOf: nothing });
    expect(() => build(bind, securityWithUsers().httpBasic())).toThrow('no tokens to bind');
  });
});

test('a login link needs a login page, and is shown there', async () => {
  const link = (chain) => chain.addLoginLink({ id: 'corp', label: 'Corp', path: '/corp/start' });
  expect(() => build(link, securityWithUsers())).toThrow('Add formLogin() or sessionManagement().');
  const { visitor } = await startApp(withCarriers().with(extension(link)));
  expect((await visitor().open('/login')).text).toMatch(/href="\/corp\/start"[^]*Corp/);
});

test.each([undefined, 'always', 'if-logged-in'])(
  'a GET endpoint that needs a login rejects an anonymous caller (csrf: %s)',
  async (csrf) => {
    const report = extension((chain) => chain.addEndpoint({ ...endpoint, csrf }));
    const { statusOf, tokensOf } = await startApp(withCarriers().with(report));
    expect([await statusOf({}, '/report'), await statusOf(await tokensOf('ada'), '/report')]).toEqual([
      401, 200,
    ]);
  },
);

describe('completeLogin()', () => {
  const refusing = (carrier, rethrow) =>
    extension((chain) =>
      chain.addEndpoint({
        ...endpoint,
        needsLogin: false,
        handle: (req, res) =>
          chain
            .completeLogin(req, { mechanism: 'pin', prove: nothing, rethrow }, carrier)
            .catch((error) => res.json(error.message)),
      }),
    );

  test.each([
    [undefined, 302],
    [true, 200],
  ])('with rethrow: %s, a refused browser gets a %i', async (rethrow, status) => {
    const { send } = await startApp(withCarriers().with(refusing('session', rethrow)));
    expect((await send('/report', { headers: PAGE })).status).toBe(status);
  });

  test('names the carrier that the chain lacks', async () => {
    const { send } = await startApp(securityWithUsers().formLogin().with(refusing('tokens')));
    expect((await send('/report')).body).toContain('Add tokenEndpoints().');
  });
});

test("an extension's provider is enough for a chain that takes passwords", async () => {
  const provider = extension((chain) =>
    chain.addProvider({ authenticate: ({ username }) => named(username) }),
  );
  const { send } = await startApp(httpSecurity().httpBasic().with(provider));
  expect((await send('/me', basic('eve'))).body).toMatchObject({ name: 'eve', source: 'provider' });
});

test.each([
  [true, true],
  [1, true],
  [0, false],
  ['false', false],
  [null, false],
  [undefined, undefined],
])('isEmailVerified() takes emailVerified: %j for %s', async (emailVerified, expected) => {
  let configurer;
  build((chain) => (configurer = chain));
  expect(await configurer.isEmailVerified({ ...ADA, emailVerified })).toBe(expected);
});

test("in production, strict() rejects an extension's default store", () => {
  vi.stubEnv('NODE_ENV', 'production');
  onTestFinished(() => void vi.unstubAllEnvs());
  const strict = () => securityWithUsers().strict().loginThrottle({ store: new InMemoryThrottleStore() });
  expect(() => build(nothing, strict())).not.toThrow();
  expect(() => build((chain) => chain.reportMemoryStore('pins({ store })'), strict())).toThrow(
    'pins({ store })',
  );
});

test.each([
  [undefined, null],
  [true, 'granted'],
])('after an endpoint with crossSite: %s clears a session field, it is %s', async (crossSite, expected) => {
  function handle(req, res) {
    req.session.consent = null;
    res.end();
  }
  const routes = (app) => {
    app.get('/public/grant', (req, res) => res.json((req.session.consent = 'granted')));
    app.get('/public/consent', (req, res) => res.json(req.session.consent));
  };
  const withdrawing = extension((chain) =>
    chain.addEndpoint({ method: 'GET', path: '/withdraw', needsLogin: false, crossSite, handle }),
  );
  const browser = (await startApp(withCarriers().with(withdrawing), { routes })).visitor();
  await browser.send('/public/grant');
  expect((await browser.send('/withdraw')).status).toBe(200);
  expect((await browser.send('/public/consent')).body).toBe(expected);
});

test.each([
  ['http', { scheme: 'basic' }],
  ['oauth2', { flows: {} }],
  ['openIdConnect', { openIdConnectUrl: 'https://idp.example/.well-known/openid-configuration' }],
])('a security scheme of the type %s needs %o', (type, fields) => {
  const declare = (securityScheme) => () =>
    build((chain) => chain.addRequestMechanism({ ...header, securityScheme }));
  expect(declare({ type, ...fields })).not.toThrow();
  expect(declare({ type })).toThrow('must be an OpenAPI security scheme');
});
