import express from 'express';
import session from 'express-session';
import {
  createAuthentication,
  guard,
  httpSecurity,
  InMemoryUserDetailsManager,
  PreAuthorize,
  runAs,
  Secured,
  User,
  withGuards,
} from 'portcullis-security';
import { auditRoutes, explainRequest } from 'portcullis-security/audit';
import {
  ApplicationContext,
  Bean,
  Configuration,
  EnableWebSecurity,
  HttpSecurity,
  Inject,
  SecurityFilterChain,
  Service,
} from 'portcullis-security/container';
import { bearerHeaders, csrfHeaders, sessionHeaders, withMockUser } from 'portcullis-security/testing';
import request from 'supertest';
import { describe, expect, test } from 'vitest';
import { watchWarnings } from '../expression/support.js';

const warned = watchWarnings();
const secret = 'k3Jx9mQv2Lp8Zr4Tn6Wy1Bc5Hd7Fg0Sa';
const ok = (_req, res) => res.json({});
const holder = (...authorities) => createAuthentication({ name: 'ada', authorities });
const passwordEncoder = { encode: async (text) => text, matches: async (text, stored) => text === stored };

describe.each(['', 'GROUP_'])("a chain with the role prefix '%s'", (prefix) => {
  const user = (name, ...roles) =>
    User.withUsername(name)
      .password('secret')
      .authorities(...roles.map((role) => prefix + role))
      .build();
  const users = new InMemoryUserDetailsManager([user('ada', 'ADMIN'), user('bob', 'USER', 'MUST_RESET')]);
  const chain = () =>
    httpSecurity()
      .rolePrefix(prefix)
      .roleHierarchy('ADMIN > USER')
      .authorizeHttpRequests((rules) =>
        rules.requestMatchers('/admin').hasRole('ADMIN').anyRequest().hasRole('USER'),
      );
  const appWith = (security) =>
    express()
      .use(session({ secret, resave: false, saveUninitialized: false }), security)
      .get('/admin', ok)
      .get('/home', guard("not(hasRole('MUST_RESET'))"), ok)
      .use(security.errorHandler);
  const statuses = (app, headers) =>
    Promise.all(['/admin', '/home'].map(async (path) => (await request(app).get(path).set(headers)).status));

  const withUsers = () => chain().userDetailsService(users).passwordEncoder(passwordEncoder);
  const security = withUsers().jwt({ secret }).tokenEndpoints().build();
  const app = appWith(security);

  test('applies it to URL rules, guards and the roles of a token response', async () => {
    const { body } = await request(app).post('/api/auth/login').send({ username: 'ada', password: 'secret' });
    expect(body.roles).toEqual([`${prefix}ADMIN`]);
    expect(await statuses(app, { Authorization: `Bearer ${body.accessToken}` })).toEqual([200, 200]);
    expect(await statuses(app, await bearerHeaders(app, 'bob'))).toEqual([403, 403]);
  });

  test('applies it to the roles of a form login', async () => {
    const site = appWith(withUsers().formLogin().build());
    const login = request(site)
      .post('/login')
      .set(await csrfHeaders(site))
      .accept('json');
    expect((await login.send({ username: 'ada', password: 'secret' })).body.roles).toEqual([
      `${prefix}ADMIN`,
    ]);
  });

  test('applies it to mock users', async () => {
    const method = withGuards(() => 'done', Secured('USER'));
    expect(withMockUser({ roles: ['ADMIN'] }, method, security)).toBe('done');
    expect(withMockUser({}, method, { rolePrefix: prefix })).toBe('done');
    expect(() => withMockUser({ roles: ['GUEST'] }, method, security)).toThrow('denied');

    const mocked = appWith(chain().jwt({ secret, trustClaims: true }).sessionManagement().build());
    for (const headersOf of [bearerHeaders, sessionHeaders]) {
      expect(await statuses(mocked, await headersOf(mocked, { roles: ['USER'] }))).toEqual([403, 200]);
    }
  });

  test('applies it to the audit and to explanations', async () => {
    const { routes } = await auditRoutes(app);
    const accessTo = (path) => routes.find((route) => route.path === path).access;
    expect(accessTo('/admin')).toMatchObject({ ADMIN: 'allowed', USER: 'denied' });
    expect(accessTo('/home')).toMatchObject({ ADMIN: 'allowed', USER: 'allowed', MUST_RESET: 'denied' });

    const explain = (roles) =>
      explainRequest(app, { method: 'GET', path: '/admin', authentication: holder(), roles });
    expect([(await explain(['ADMIN'])).access, (await explain(['USER'])).access]).toEqual([
      'allowed',
      'denied',
    ]);
  });
});

test('a job that forgets the prefix causes a warning', () => {
  const method = withGuards(() => 'done', PreAuthorize("not hasRole('MUST_RESET')"));
  const security = httpSecurity().rolePrefix('').build();
  expect(() => security.runAs(holder('MUST_RESET'), method)).toThrow('denied');
  expect(warned()).not.toContain('PORTCULLIS_ROLE_PREFIX_UNSET');
  runAs(holder('MUST_RESET'), method);
  expect(warned()).toContain('PORTCULLIS_ROLE_PREFIX_UNSET');
});

test("a container's beans follow its chain's prefix in a job", async () => {
  @Service()
  class Reports {
    @Secured('ADMIN')
    read() {
      return 'done';
    }
  }
  @Configuration()
  @EnableWebSecurity()
  class Setup {
    @Bean(SecurityFilterChain)
    @Inject(HttpSecurity)
    chain(http) {
      return http.rolePrefix('').build();
    }
  }
  const context = await new ApplicationContext().register(Setup, Reports).start();
  const read = () => context.get(Reports).read();
  expect(runAs(holder('ADMIN'), read)).toBe('done');
  expect(() => runAs(holder('ROLE_ADMIN'), read)).toThrow('denied');
  await context.close();
});

describe('functions and types of the whole app', () => {
  const declare = (rules) =>
    rules.anyRequest().access('isTenant(T(Tenant).MAIN) and hasRole(T(Role).STAFF.name())');
  const functions = { isTenant: ({ request: { headers } }, name) => headers['x-tenant'] === name };
  const types = { Tenant: { MAIN: 'acme' }, Role: { STAFF: 1 } };

  test('reach URL rules, guards and the audit, whatever the order of calls', async () => {
    const security = httpSecurity()
      .jwt({ secret, trustClaims: true })
      .authorizeHttpRequests(declare)
      .functions(functions)
      .types(types)
      .build();
    const app = express()
      .use(security)
      .get('/own', guard("isTenant('acme') and T(Own).YES", { types: { Own: { YES: true } } }), ok)
      .get('/scoped', guard("#oauth2.hasScope('read')"), ok)
      .use(security.errorHandler);
    const headers = await bearerHeaders(app, { roles: ['STAFF'] });
    await request(app).get('/own').set(headers).set('x-tenant', 'acme').expect(200);
    await request(app).get('/own').set(headers).set('x-tenant', 'other').expect(403);

    const { routes } = await auditRoutes(app);
    const accessTo = (path) => routes.find((route) => route.path === path).access;
    expect(accessTo('/own')).toMatchObject({ authenticated: 'denied', STAFF: 'depends' });
    expect(accessTo('/scoped')).toMatchObject({ STAFF: 'denied', 'SCOPE_read+STAFF': 'depends' });
  });

  test('do not reach another app', () => {
    httpSecurity().functions(functions).types(types);
    expect(() => httpSecurity().types(types).authorizeHttpRequests(declare).build()).toThrow(
      'no such function',
    );
    expect(() => httpSecurity().functions(functions).authorizeHttpRequests(declare).build()).toThrow(
      'no such constant',
    );
  });
});
