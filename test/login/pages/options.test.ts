import { httpSecurity } from 'portcullis-security';
import { expect, test } from 'vitest';
import { PAGE, recordEvents, startSite } from '../../support/site.js';
import { PASSWORD, securityWithUsers } from '../../support/users.js';

const ADA = { username: 'ada', password: PASSWORD };

test('loginProcessingUrl moves the post, and keeps its CSRF check', async () => {
  const ada = (
    await startSite(securityWithUsers().formLogin({ loginProcessingUrl: '/perform_login' }))
  ).visitor();
  expect((await ada.open('/login')).text).toContain('action="/perform_login"');
  const expired = await ada.send('/perform_login', { headers: PAGE, form: ADA });
  expect([expired.status, expired.text]).toEqual([403, expect.stringContaining('The page had expired')]);
  await ada.submit('/login', ADA);
  expect(await ada.name()).toBe('anonymousUser');
  await ada.submit('/perform_login', ADA);
  expect(await ada.name()).toBe('ada');
});

test('failureUrl and alwaysUseDefaultSuccessUrl choose where a login leads', async () => {
  const options = {
    failureUrl: '/public/oops?why=1',
    defaultSuccessUrl: '/home',
    alwaysUseDefaultSuccessUrl: true,
  };
  const ada = (await startSite(securityWithUsers().formLogin(options))).visitor();
  await ada.open('/orders');
  expect((await ada.logIn('ada', { password: 'wrong' })).headers.location).toBe('/public/oops?why=1');
  expect((await ada.logIn()).headers.location).toBe('/home');
});

test('logout handlers run in order, with the user and the session', async () => {
  const seen = [];
  const handlers = [
    async (req, _res, { name }) => seen.push([name, await Promise.resolve(req.session.cart)]),
    (_req, res) => seen.push(res.set('Clear-Site-Data', '"storage"').statusCode),
  ];
  const routes = (router) => router.get('/cart', (req, res) => res.json((req.session.cart = 'tea')));
  const ada = (await startSite(securityWithUsers().formLogin().logout({ handlers }), { routes })).visitor();
  await ada.submit('/logout');
  await ada.logIn();
  await ada.send('/cart');
  await ada.send('/logout', { form: {} });
  expect(seen).toEqual([]);
  expect((await ada.submit('/logout')).headers['clear-site-data']).toBe('"storage"');
  expect(seen).toEqual([['ada', 'tea'], 200]);
});

test('a logout handler that fails does not keep the user logged in', async () => {
  const handlers = [() => Promise.reject(new Error('audit log is down'))];
  const { visitor, errors, security } = await startSite(securityWithUsers().formLogin().logout({ handlers }));
  const events = recordEvents(security, 'logout');
  const ada = visitor();
  await ada.logIn();
  const copy = visitor(ada.cookies);
  expect((await ada.submit('/logout')).status).toBe(500);
  expect([errors[0].message, events.length, await copy.name()]).toEqual([
    'audit log is down',
    1,
    'anonymousUser',
  ]);
});

test('each matcher can have its own entry point', async () => {
  const saying = (text) => (_req, res) => res.json(text);
  const entryPoints = [
    { matcher: '/api/**', handler: saying('api') },
    { matcher: ['GET', /\.xml$/, '/admin/**'], handler: saying('feed') },
  ];
  const ada = (await startSite(securityWithUsers().formLogin().exceptionHandling({ entryPoints }))).visitor();
  expect(await ada.open('/API/a.xml')).toMatchObject({ status: 401, body: 'api' });
  expect((await ada.open('/a.xml')).body).toBe('feed');
  expect((await ada.open('/orders')).headers.location).toBe('/login');
  await ada.logIn('bob');
  expect((await ada.open('/admin')).body.status).toBe(403);

  const options = { entryPoints, authenticationEntryPoint: saying('other') };
  const { send } = await startSite(httpSecurity().exceptionHandling(options));
  expect([(await send('/api')).body, (await send('/orders')).body]).toEqual(['api', 'other']);
});

test.each([
  ['formLogin', { failureUrl: '//other.example' }, 'a path on this site'],
  ['formLogin', { failureUrl: '/oops', failureHandler() {} }, 'Remove one'],
  ['formLogin', { loginProcessingUrl: '/logout' }, 'twice'],
  ['formLogin', { alwaysUseDefaultSuccessUrl: 'false' }, 'true or false'],
  ['logout', { handlers: ['audit'] }, 'list of functions'],
  ['exceptionHandling', { entryPoints: [{ matcher: '/a' }] }, 'a function as handler'],
  ['exceptionHandling', { entryPoints: [{ handler() {} }] }, 'needs a path pattern'],
  ['formLogin', { loginPage: '/signin' }, 'Use loginPath'],
  ['formLogin', { disable: true }, 'remove formLogin()'],
  ['logout', { logoutUrl: '/bye' }, 'Use logoutPath'],
  ['logout', { logoutSuccessUrl: '/bye' }, 'Use successUrl'],
  ['csrf', { disable: true }, 'Use csrf(false)'],
  ['csrf', { ignoringRequestMatchers: [] }, 'Use exempt'],
  ['csrf', { constructor: 1 }, 'Known: spa'],
  ['sessionManagement', { sessionCreationPolicy: 'STATELESS' }, 'Use policy'],
  ['httpBasic', { realmName: 'a' }, 'Use realm'],
  ['cors', { allowedOrigins: [] }, 'Use origins'],
  ['headers', { httpStrictTransportSecurity: {} }, 'Use hsts'],
  ['firewall', { allowUrlEncodedDoubleSlash: true }, 'Use allowEncodedUrls'],
  ['oauth2ResourceServer', { issuerUri: 'a' }, 'Use issuer'],
])('%s(%j) stops the start with: %s', (method, options, message) => {
  expect(() => securityWithUsers()[method](options).build()).toThrow(message);
});
