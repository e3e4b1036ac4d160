import {
  authenticationOf,
  AuthenticationError,
  createAuthentication,
  httpSecurity,
} from 'portcullis-security';
import { auditRoutes } from 'portcullis-security/audit';
import { describe, expect, test } from 'vitest';
import { accessCodes } from '../../examples/access-code/access-code.js';
import { recordEvents, startSite } from '../support/site.js';
import { basic, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

const CROSS_SITE = { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' };
const extension = (configure) => ({ name: 'test', configure });
const everyCarrier = () => securityWithUsers().formLogin().jwt({ secret: SECRET }).tokenEndpoints();

describe('the example mechanism', () => {
  async function start(builder = everyCarrier()) {
    const codes = accessCodes();
    return { codes, ...(await startSite(builder.with(codes))) };
  }

  test('appears on the login page, also without a password form, and in the audit', async () => {
    const { visitor, app } = await start();
    expect((await visitor().open('/login')).text).toMatch(
      /action="\/login">[^]*action="\/login\/code"[^]*Access code/,
    );
    const { routes } = await auditRoutes(app);
    expect(routes.map(({ path }) => path)).toEqual(
      expect.arrayContaining(['/login/code', '/api/auth/login/code']),
    );

    const alone = (await start(securityWithUsers().sessionManagement())).visitor();
    expect((await alone.open('/private')).headers.location).toBe('/login');
    expect((await alone.open('/login')).text).not.toContain('type="password"');
  });

  test('needs the CSRF token, and publishes events', async () => {
    const { codes, visitor, security } = await start();
    const events = recordEvents(security, 'authenticationSuccess', 'authenticationFailure');
    const [browser, form] = [visitor(), { username: 'ada', code: codes.issue('ada') }];
    expect((await browser.send('/login/code', { form })).body.code).toBe('ERR_CSRF_TOKEN');
    expect((await browser.submit('/login/code', { ...form, code: 'wrong' })).headers.location).toBe(
      '/login?error',
    );
    await browser.submit('/login/code', form);
    expect(await browser.name()).toBe('ada');
    expect(events).toMatchObject([
      { type: 'authenticationFailure', mechanism: 'code', username: 'ada', code: 'ERR_BAD_CREDENTIALS' },
      {
        type: 'authenticationSuccess',
        mechanism: 'code',
        authentication: { factors: { code: expect.any(Number) } },
      },
    ]);
  });

  test('is throttled', async () => {
    const { codes, send } = await start();
    const attempt = async (code) =>
      (await send('/api/auth/login/code', { json: { username: 'ada', code } })).status;
    const code = codes.issue('ada');
    for (let count = 0; count < 8; count++) expect(await attempt('wrong')).toBe(401);
    expect(await attempt(code)).toBe(429);
  });

  test('needs a carrier, and is taken once', () => {
    expect(() => securityWithUsers().with(accessCodes()).build()).toThrow('nothing to keep its logins in');
    expect(() => httpSecurity().with(accessCodes()).with(accessCodes())).toThrow('two extensions');
  });
});

describe('a request mechanism', () => {
  const keyed = (automatic, proof = { source: 'local', identity: 'bob' }) =>
    extension((chain) =>
      chain.addRequestMechanism({
        name: 'key',
        automatic,
        challenge: 'Key',
        read: (req) => req.get('x-key') && { key: req.get('x-key') },
        verify: ({ key }) => (key === 'right' ? proof : null),
      }),
    );
  const post = (send, key, headers) =>
    send('/orders', { method: 'POST', headers: { 'x-key': key, ...headers } });

  test.each([
    ['without sessions', securityWithUsers],
    ['with sessions', everyCarrier],
  ])('%s is checked for CSRF only if a browser sends it by itself', async (_case, builder) => {
    for (const [automatic, status] of [
      [true, 403],
      [false, 200],
    ]) {
      const { send } = await startSite(builder().with(keyed(automatic)));
      expect([(await post(send, 'right', CROSS_SITE)).status, (await post(send, 'right')).body]).toEqual([
        status,
        'bob',
      ]);
    }
  });

  test('answers wrong credentials with its challenge, and must say whether it is automatic', async () => {
    const { status, headers } = await post(
      (await startSite(securityWithUsers().with(keyed(false)))).send,
      'wrong',
    );
    expect([status, headers['www-authenticate']]).toEqual([401, 'Key']);
    expect(() => securityWithUsers().with(keyed(undefined)).build()).toThrow('automatic');
  });

  test.each([
    true,
    'bob',
    { identity: 'bob' },
    { source: 'partners', identity: 'bob' },
    { source: 'local', identity: { name: 'bob' } },
  ])('that returns %j lets nobody in', async (proof) => {
    const { send, handled } = await startSite(securityWithUsers().with(keyed(false, proof)));
    expect([(await post(send, 'right')).status, handled]).toEqual([500, []]);
  });
});

test('an invalid bearer token does not skip the origin check for a session', async () => {
  const { visitor, handled } = await startSite(everyCarrier());
  const browser = visitor();
  await browser.logIn();
  const headers = { ...CROSS_SITE, 'x-xsrf-token': await browser.token() };
  const { body } = await browser.send('/orders', { method: 'POST', token: 'invalid', headers });
  expect([body.code, handled]).toEqual(['ERR_CSRF_ORIGIN', []]);
});

test('a session of one realm is anonymous in another', async () => {
  const staff = await startSite(securityWithUsers().formLogin().sessionManagement({ realm: 'staff' }));
  const shop = await startSite(securityWithUsers().formLogin(), { store: staff.store });
  const [customer, employee] = [shop.visitor(), staff.visitor()];
  await Promise.all([customer.logIn(), employee.logIn()]);
  expect(await staff.visitor(customer.cookies).name()).toBe('anonymousUser');
  // Were the realms not compared, the visit would have found no record of the login, and ended it.
  expect([await customer.name(), await employee.name()]).toEqual(['ada', 'ada']);
});

describe('an endpoint', () => {
  const endpoint = {
    method: 'POST',
    path: '/account/reset',
    needsLogin: true,
    handle: (req, res) => res.json(authenticationOf(req).name),
  };

  test('that needs a login gets one, with the CSRF check of an ordinary route', async () => {
    const { send, visitor } = await startSite(
      everyCarrier().with(extension((chain) => chain.addEndpoint(endpoint))),
    );
    const { accessToken: token } = (
      await send('/api/auth/login', { json: { username: 'bob', password: PASSWORD } })
    ).body;
    const browser = visitor();
    await browser.logIn();
    const json = {};
    expect((await send(endpoint.path, { json })).status).toBe(401);
    expect((await send(endpoint.path, { json, token })).body).toBe('bob');
    expect((await browser.send(endpoint.path, { json })).status).toBe(403);
    expect((await browser.submit(endpoint.path, {})).body).toBe('ada');
  });

  test("cannot take another's path", () => {
    const clash = extension((chain) => chain.addEndpoint({ ...endpoint, path: '/Logout' }));
    expect(() => everyCarrier().with(clash).build()).toThrow('twice');
  });
});

describe('a login step', () => {
  test('can refuse every way in before anything is stored', async () => {
    const seen = [];
    function complete({ mechanism, carrier }) {
      seen.push(`${mechanism} ${carrier}`);
      throw new AuthenticationError('Not today.');
    }
    const site = await startSite(
      everyCarrier()
        .httpBasic()
        .with(extension((chain) => chain.addLoginStep({ complete }))),
    );
    const browser = site.visitor();
    await browser.logIn();
    expect(await browser.name()).toBe('anonymousUser');
    expect(
      (await site.send('/api/auth/login', { json: { username: 'ada', password: PASSWORD } })).status,
    ).toBe(401);
    expect((await site.send('/me', basic('ada'))).status).toBe(401);
    await expect(
      site.security.tokens.issue(createAuthentication({ name: 'ada', authorities: [] })),
    ).rejects.toThrow('Not today.');
    expect(seen).toEqual(['password session', 'password tokens', 'password request', 'custom tokens']);
  });

  test('can change the authorities of a stored login, or end it', async () => {
    let resume;
    const site = await startSite(
      everyCarrier().with(
        extension((chain) => chain.addLoginStep({ resume: (...args) => resume?.(...args) })),
      ),
    );
    const browser = site.visitor();
    await browser.logIn();
    const { accessToken: token } = (
      await site.send('/api/auth/login', { json: { username: 'ada', password: PASSWORD } })
    ).body;
    const statuses = async () => [
      (await browser.send('/admin')).status,
      (await site.send('/admin', { token })).status,
    ];
    expect(await statuses()).toEqual([200, 200]);
    resume = () => createAuthentication({ name: 'someone else', authorities: [] });
    expect([await statuses(), await browser.name()]).toEqual([[403, 403], 'ada']);
    resume = () => Promise.reject(new Error('A bug.'));
    expect(await statuses()).toEqual([500, 500]);
    resume = () => Promise.reject(new AuthenticationError());
    expect(await statuses()).toEqual([401, 401]);
  });
});
