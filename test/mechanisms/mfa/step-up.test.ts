import express from 'express';
import {
  createAuthentication,
  guard,
  httpSecurity,
  PreAuthorize,
  runAs,
  withGuards,
} from 'portcullis-security';
import { auditRoutes, explainRequest } from 'portcullis-security/audit';
import { queryRule } from 'portcullis-security/query';
import { bearerHeaders, sessionHeaders, startTestIssuer, withMockUser } from 'portcullis-security/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { authorize } from '../../../src/expression/authorize.js';
import { compileRule } from '../../../src/expression/rule.js';
import { currentContext } from '../../../src/core/context.js';
import { serve } from '../../support/http.js';
import { hasService } from '../../support/servers.js';
import { challengeIn, MINUTE, pass, refusal, startTotp } from './set-up.js';

function statusOf(rule, { ages = {}, ...init }, environment) {
  const factors = Object.fromEntries(
    Object.entries(ages).map(([name, age]) => [name, Date.now() - age * MINUTE]),
  );
  const caller = createAuthentication({ name: 'ada', authorities: [], factors, ...init });
  try {
    runAs(caller, () => authorize(compileRule(rule, { place: 'test' }), currentContext(), {}), environment);
    return 200;
  } catch (error) {
    return error.need ? `${error.need.factor} ${error.need.reason}` : error.status;
  }
}

describe('rules', () => {
  test.each([
    ["hasFactor('totp')", { totp: 999 }, 200],
    ["hasFactor('totp')", { password: 0, recovery: 0 }, 'totp missing'],
    ["hasFactor('constructor')", {}, 'constructor missing'],
    ["hasFactor('password', '5m')", { password: 4 }, 200],
    ["hasFactor('password', '5m')", { password: 6, totp: 0 }, 'password expired'],
    ["hasFactor('passkey') and hasFactor('FACTOR_WEBAUTHN')", { webauthn: 0 }, 200],
    ['isMultiFactor()', { password: 99, recovery: 0 }, 200],
    ['isMultiFactor()', { webauthn: 0, mfa: 0 }, 200],
    ['isMultiFactor()', { totp: 0, recovery: 0 }, 'mfa missing'],
    ['isMultiFactor()', { password: 0, authorization_code: 0 }, 'mfa missing'],
    ["isMultiFactor('5m')", { password: 6, totp: 0 }, 'mfa expired'],
    ["hasAllAuthorities('FACTOR_PASSWORD', 'FACTOR_OTT')", { password: 0, ott: 0 }, 200],
    ["hasAllAuthorities('FACTOR_PASSWORD', 'FACTOR_OTT')", { password: 0 }, 'ott missing'],
    ["hasAuthority('FACTOR_OF_OUR_OWN')", { of_our_own: 0 }, 403],
    ["authentication.authorities.contains('FACTOR_PASSWORD')", { password: 0 }, 403],
    ["hasFactor('totp') and hasRole('ADMIN')", {}, 403],
    ["hasFactor('totp') or hasRole('ADMIN')", {}, 'totp missing'],
  ])('%s with %o: %s', (rule, ages, outcome) => expect(statusOf(rule, { ages })).toBe(outcome));

  test('the factors of a remembered login count for nothing', () => {
    const caller = { ages: { password: 0, totp: 0 }, rememberMe: true };
    expect(statusOf("hasFactor('totp') or isMultiFactor() or hasAuthority('FACTOR_PASSWORD')", caller)).toBe(
      'totp missing',
    );
  });

  test("an app's own hasFactor keeps its place", async () => {
    const functions = { hasFactor: (_context, number) => number === 7 };
    expect(statusOf("hasFactor('totp')", { ages: { totp: 0 } }, { functions })).toBe(403);
    const security = httpSecurity()
      .authorizeHttpRequests((rules) => rules.anyRequest().permitAll())
      .build();
    const { send } = await serve(
      express().use(security, guard('hasFactor(7, 8, 9)', { functions }), (_req, res) => res.end()),
    );
    expect((await send('/')).status).toBe(200);
  });

  test.each(["hasFactor('totp', 5)", "hasFactor('totp', '5')", "hasFactor('a b')", 'hasFactor()'])(
    'start-up rejects %s',
    (rule) => expect(() => guard(rule)).toThrow(/guard\(\)/),
  );

  test('method guards and query rules see the factors of a mock user', async () => {
    const vault = { open: withGuards(() => 'open', PreAuthorize('isMultiFactor()')) };
    expect(withMockUser({ factors: ['password', 'totp'] }, () => vault.open())).toBe('open');
    expect(() => withMockUser({ factors: ['password'] }, () => vault.open())).toThrow(/Confirm who you are/);

    const rule = queryRule("hasFactor('totp') or filterObject.open", { fields: { open: 'boolean' } });
    const whereFor = async (factors) => (await withMockUser({ factors }, () => rule.filter())).toMongo();
    expect(await whereFor(['totp'])).toEqual({});
    expect(JSON.stringify(await whereFor([]))).toContain('open');
  });

  test('the audit and explanations know about factors', async () => {
    const security = httpSecurity()
      .authorizeHttpRequests((rules) =>
        rules
          .requestMatchers('/a')
          .hasFactor('totp', '5m')
          .requestMatchers('/b')
          .multiFactor()
          .anyRequest()
          .hasAuthority('FACTOR_OTT'),
      )
      .build();
    const app = express().use(security);
    for (const path of ['/a', '/b', '/c']) app.get(path, (_req, res) => res.end());
    const { routes } = auditRoutes(app);
    expect(routes.map(({ access }) => access)).toEqual(
      Array(3).fill({ anonymous: 'denied', authenticated: 'depends' }),
    );

    const explain = (factors) =>
      explainRequest(app, {
        method: 'GET',
        path: '/a',
        roles: ['USER'],
        authentication: createAuthentication({ name: 'ada', authorities: [], factors }),
      });
    expect((await explain({ totp: Date.now() })).access).toBe('allowed');
    expect((await explain({ totp: 1 })).decisions[0].need).toEqual({
      factor: 'totp',
      reason: 'expired',
      maxAge: 300,
    });
  });
});

test("an outside token's factors come from amr and auth_time", async () => {
  const { issuer, audience, token, close } = await startTestIssuer();
  onTestFinished(close);
  const app = express().use(httpSecurity().oauth2ResourceServer({ issuer, audience }).build());
  const rules = {
    two: 'isMultiFactor()',
    fresh: "hasFactor('totp', '5m')",
    bearer: "hasAuthority('FACTOR_BEARER')",
  };
  for (const [path, rule] of Object.entries(rules))
    app.get(`/${path}`, guard(rule), (_req, res) => res.end());
  const { send } = await serve(app);
  const statuses = async (claims) =>
    Promise.all(
      Object.keys(rules).map(
        async (path) => (await send(`/${path}`, { token: await token({ sub: 'ada', ...claims }) })).status,
      ),
    );

  const [now, amr] = [Math.floor(Date.now() / 1000), ['pwd', 'otp']];
  expect(await statuses({ amr, auth_time: now })).toEqual([200, 200, 200]);
  for (const auth_time of [now - 600, undefined, now * 1000, `${now}`])
    expect(await statuses({ amr, auth_time })).toEqual([200, 401, 200]);
  expect(await statuses({ amr: ['mfa'], auth_time: now })).toEqual([200, 401, 200]);
  for (const amr of [['pwd', 'pin', 'geo'], 'mfa', undefined])
    expect(await statuses({ amr, auth_time: now })).toEqual([401, 401, 200]);
});

describe.skipIf(!hasService('oathtool'))('step-up', () => {
  test("an API client gets RFC 9470's challenge, which a refresh does not meet and a code does", async () => {
    const { enrol, send, api } = await startTotp();
    const { logInFully, next } = await enrol();
    const first = await logInFully();
    const { body: times } = await send('/fresh/totp', { token: first.accessToken });
    pass(6 * MINUTE);
    const { accessToken: token } = (await api('/refresh', { refreshToken: first.refreshToken })).body;
    expect((await send('/two', { token })).body).toEqual(times);
    const { headers, body } = await send('/fresh/totp', { token });
    expect(headers['www-authenticate']).toBe(
      'Bearer realm="api", error="insufficient_user_authentication", error_description="The factor totp is expired", max_age="300"',
    );
    expect(body).toMatchObject({ status: 401, code: 'ERR_FACTOR_REQUIRED', factors: ['totp'], maxAge: 300 });

    expect(refusal(await api('/login/totp', { code: next() }))).toBe('401 ERR_UNAUTHENTICATED');
    expect(refusal(await api('/login/totp', { code: '000000' }, token))).toBe('401 ERR_BAD_CODE');
    const { accessToken } = (await api('/login/totp', { code: next() }, token)).body;
    expect((await send('/fresh/totp', { token: accessToken })).body).toEqual({ ...times, totp: Date.now() });
  });

  test('a step-up ends the tokens that it replaces, and no others', async () => {
    const { enrol, send, api } = await startTotp();
    const { logInFully, next } = await enrol();
    const [{ accessToken: old, refreshToken }, other] = [await logInFully(), await logInFully()];
    const { accessToken } = (await api('/login/totp', { code: next() }, old)).body;
    const answers = await Promise.all(
      [old, accessToken, other.accessToken].map((token) => send('/me', { token })),
    );
    expect(answers.map(({ status }) => status)).toEqual([401, 200, 200]);
    expect((await api('/refresh', { refreshToken })).status).toBe(401);
  });

  test('a browser is asked for just the missing factor, and then returns', async () => {
    const { enrol, visitor } = await startTotp();
    const [{ next }, ada] = [await enrol(), visitor()];
    await ada.logIn('ada', { 'remember-me': 'on' });
    await ada.submit('/login/totp', {
      challenge: challengeIn(await ada.open('/login/factor')),
      code: next(),
    });
    pass(6 * MINUTE);

    const { location } = (await ada.open('/fresh/totp?a=1')).headers;
    expect(location).toBe('/login/factor?factor.type=totp&factor.reason=expired');
    expect((await ada.open(location)).text.match(/action="[^"?]*/g)).toEqual([
      'action="/login/totp',
      'action="/logout',
    ]);
    expect((await ada.submit('/login/totp', { code: next() })).headers.location).toBe('/fresh/totp?a=1');
    expect(ada.cookies.has('remember-me')).toBe(true);

    expect((await ada.open('/fresh/password')).headers.location).toBe(
      '/login?factor.type=password&factor.reason=expired',
    );
    expect((await ada.logIn('ada', { 'remember-me': 'on' })).headers.location).toBe('/fresh/password');
    expect((await ada.open('/fresh/totp')).status).toBe(200);

    ada.cookies.delete('connect.sid');
    expect((await ada.open('/two')).headers.location).toMatch(/^\/login\?/);
    expect((await ada.submit('/login/totp', { code: next() })).status).toBe(401);
    expect((await ada.logIn()).headers.location).toBe('/login/factor');
  });

  test("one user's factors do not pass to the next login in that browser", async () => {
    const { enrol, app, visitor } = await startTotp();
    await enrol();
    const { Cookie } = await sessionHeaders(app, 'bob', { factors: ['password', 'totp'] });
    const browser = visitor(Cookie.split('; ').map((cookie) => cookie.split('=')));
    expect((await browser.open('/two')).status).toBe(200);
    expect((await browser.logIn('ada')).headers.location).toBe('/login/factor');
  });

  test('a user without the factor is shown where to set it up', async () => {
    const bob = (await startTotp()).visitor();
    await bob.logIn('bob');
    expect((await bob.open((await bob.open('/two')).headers.location)).text).toContain('href="/totp"');
  });

  test('bearerHeaders() logs an enrolled user in only with factors', async () => {
    const { enrol, app, send } = await startTotp();
    await enrol();
    await expect(bearerHeaders(app, 'ada')).rejects.toThrow(/second factor/);
    const headers = await bearerHeaders(app, 'ada', { factors: ['password', 'totp'] });
    expect((await send('/two', { headers })).status).toBe(200);
  });
});
