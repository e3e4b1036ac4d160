import { createAuthentication, guard, httpSecurity, PreAuthorize } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { PASSWORD, securityWithUsers } from '../../support/users.js';
import { PAGE, recordEvents, setCookie, startSite } from '../../support/site.js';

const site = (options) => securityWithUsers().formLogin(options);

class Reports {
  @PreAuthorize("hasRole('ADMIN')")
  read() {
    return 'report';
  }
}

describe.each(EXPRESS_VERSIONS)('form login on Express $version', ({ express }) => {
  test.each(['', '/app'])("a browser logs in, returns and logs out under the prefix '%s'", async (prefix) => {
    const { visitor, handled, security } = await startSite(site(), { express, mount: prefix || '/' });
    const events = recordEvents(security, 'authenticationSuccess', 'logout');
    const ada = visitor();
    const refused = await ada.open(`${prefix}/orders?page=2`);
    expect([refused.status, refused.headers.location]).toEqual([302, `${prefix}/login`]);
    expect(handled).toEqual([]);

    const page = await ada.open(`${prefix}/login`);
    expect(page.text).toContain(`action="${prefix}/login"`);
    expect((await ada.send(/stylesheet" href="(.*?)"/.exec(page.text)[1])).headers['content-type']).toMatch(
      /css/,
    );
    const before = ada.cookies.get('connect.sid');
    const _csrf = /name="_csrf" value="(.*?)"/.exec(page.text)[1];
    const login = await ada.send(`${prefix}/login`, {
      form: { _csrf, username: 'ada ', password: PASSWORD },
    });
    expect(login.headers.location).toBe(`${prefix}/orders?page=2`);
    expect(ada.cookies.get('connect.sid')).not.toBe(before);
    expect(await ada.name()).toBe('ada');
    expect(await visitor([['connect.sid', before]]).name()).toBe('anonymousUser');

    const copy = visitor(ada.cookies);
    expect((await ada.open(`${prefix}/logout`)).text).toContain('<strong>ada</strong>');
    expect(await ada.name()).toBe('ada');
    expect((await ada.submit(`${prefix}/logout`)).headers.location).toBe(`${prefix}/login?logout`);
    expect([...ada.cookies]).toEqual([]);
    expect(await copy.name()).toBe('anonymousUser');
    expect((await ada.open(`${prefix}/login?logout`)).text).toContain('You have been logged out.');
    expect((await ada.logIn()).headers.location).toBe(`${prefix}/`);
    expect(events.map(({ type }) => type)).toEqual([
      'authenticationSuccess',
      'logout',
      'authenticationSuccess',
    ]);
  });

  test('guards inside routers and handlers redirect as URL rules do', async () => {
    const routes = (router) => {
      router.use('/public/nested', express.Router().get('/guarded', guard('isAuthenticated()')));
      router.get('/public/report', (_req, res) => res.json(new Reports().read()));
    };
    const { visitor } = await startSite(site(), { express, routes, mount: '/app' });
    for (const path of ['/app/public/nested/guarded', '/app/public/report']) {
      const bob = visitor();
      expect((await bob.send(path)).status).toBe(401);
      expect((await bob.open(path)).headers.location).toBe('/app/login');
      expect((await bob.logIn('bob')).headers.location).toBe(path);
      expect((await bob.open('/app/public/report')).status).toBe(403);
    }
  });

  test.each(['//x', '/\\x', 'http://x/y', '/app//x', 'http://x/app/y'])(
    '%s is never returned to',
    async (path) => {
      for (const mount of ['/', '/app']) {
        const ada = (await startSite(site(), { express, mount })).visitor();
        await ada.open(path);
        expect((await ada.logIn()).headers.location).toMatch(/^\/(app\/)?$/);
      }
    },
  );
});

test.each([
  [{}],
  [{ accept: 'application/json' }],
  [{ ...PAGE, 'x-requested-with': 'XMLHttpRequest' }],
  [{ ...PAGE, 'sec-fetch-dest': 'empty', 'sec-fetch-mode': 'cors' }],
  [{ ...PAGE, authorization: 'Bearer stale' }],
])('a client that sends %j gets 401 and no session', async (headers) => {
  const { send, store } = await startSite(site());
  expect((await send('/orders', { headers })).body.code).toBe('ERR_UNAUTHENTICATED');
  expect(store.records.size).toBe(0);
});

test('only a page that the user asked for is returned to', async () => {
  const ada = (await startSite(site())).visitor();
  await ada.open('/orders');
  await ada.open('/favicon.ico');
  await ada.open('/logo.png', { 'sec-fetch-dest': 'image' });
  await ada.open('/poll', { 'x-requested-with': 'XMLHttpRequest' });
  await ada.open('/frame', { 'sec-fetch-mode': 'navigate', 'sec-fetch-dest': 'iframe' });
  await ada.open('/next', { 'sec-purpose': 'prefetch' });
  expect((await ada.submit('/transfer')).headers.location).toBe('/login');
  expect((await ada.logIn()).headers.location).toBe('/orders');
});

test('a failure is shown once, with the username as text, and keeps the saved page', async () => {
  const eve = (await startSite(site())).visitor();
  await eve.open('/orders');
  expect((await eve.logIn('"><script>x</script>')).headers.location).toBe('/login?error');
  const { text, headers } = await eve.open('/login?error');
  expect(text).toContain('The username or password is wrong.');
  expect(text).toContain('value="&#34;&#62;&#60;script&#62;x');
  expect(headers['content-security-policy']).toContain("default-src 'none'");
  expect((await eve.open('/login')).text).not.toContain('role="alert"');
  expect(await eve.name()).toBe('anonymousUser');
  expect((await eve.logIn()).headers.location).toBe('/orders');
});

test('a script gets statuses and JSON', async () => {
  const ada = (await startSite(site())).visitor();
  const post = async (path, json) => ada.send(path, { json, headers: { 'x-xsrf-token': await ada.token() } });
  expect((await post('/login', { username: 'ada', password: 'no' })).status).toBe(401);
  expect((await post('/login', { username: ['ada'] })).status).toBe(400);
  expect((await post('/login', { username: 'ada', password: PASSWORD })).body).toEqual({
    username: 'ada',
    roles: ['ROLE_ADMIN'],
    returnTo: '/',
  });
  expect((await post('/logout', {})).body).toEqual({ returnTo: '/login?logout' });
});

test('guessing is throttled by default', async () => {
  const eve = (await startSite(site())).visitor();
  for (let guess = 0; guess < 12; guess++) await eve.logIn('ada', { password: `guess ${guess}` });
  expect((await eve.logIn('ada')).headers.location).toBe('/login?error');
  expect((await eve.open('/login?error')).text).toContain('Too many');
  expect(await eve.name()).toBe('anonymousUser');
});

test('an expired form is shown again with 403', async () => {
  const ada = (await startSite(site())).visitor();
  const form = { _csrf: 'x'.repeat(86), username: 'ada', password: PASSWORD };
  const response = await ada.send('/login', { headers: PAGE, form });
  expect(response.status).toBe(403);
  expect(response.text).toContain('The page had expired.');
  expect(await ada.name()).toBe('anonymousUser');
});

test('the page and the URLs can be replaced', async () => {
  const builder = site({
    loginPath: '/signin',
    defaultSuccessUrl: '/home',
    page: (_req, res, view) => res.json(view),
  }).logout({ logoutPath: '/signout', successUrl: '/public/bye', deleteCookies: ['theme'] });
  const ada = (await startSite(builder)).visitor([['theme', 'dark']]);
  const { form } = (await ada.open('/signin')).body;
  expect(form).toEqual({ action: '/signin', csrfToken: expect.any(String), username: '' });
  const login = await ada.send('/signin', {
    form: { _csrf: form.csrfToken, username: 'ada', password: PASSWORD },
  });
  expect(login.headers.location).toBe('/home');
  expect((await ada.open('/signout')).body).toBe('ada');
  expect((await ada.submit('/signout')).headers.location).toBe('/public/bye');
  expect([...ada.cookies]).toEqual([]);
});

test('handlers replace the answers', async () => {
  const builder = site({
    successHandler: (_req, res, { authentication, returnTo }) => res.json([authentication.name, returnTo]),
    failureHandler: (_req, res, error) => res.json(error.code),
  })
    .logout({ successHandler: (_req, res, { returnTo }) => res.json(returnTo) })
    .exceptionHandling({ authenticationEntryPoint: (_req, res) => res.json('mine') });
  const ada = (await startSite(builder)).visitor();
  expect(await ada.open('/orders')).toMatchObject({ status: 401, body: 'mine' });
  expect(await ada.logIn('eve')).toMatchObject({ status: 401, body: 'ERR_BAD_CREDENTIALS' });
  expect((await ada.logIn()).body).toEqual(['ada', '/']);
  expect((await ada.submit('/logout')).body).toBe('/login?logout');
});

test("logout clears the session cookie under the app's name and attributes", async () => {
  const session = { name: 'sid', cookie: { path: '/app', domain: 'example.com' } };
  const ada = (await startSite(site(), { session, mount: '/app' })).visitor();
  await ada.logIn();
  expect(setCookie(await ada.submit('/app/logout'), 'sid')).toMatch(
    /^sid=; Domain=example.com; Path=\/app; Expires=Thu, 01 Jan 1970/,
  );
});

test("someone whom only the app's own provider knows keeps the identity it gave", async () => {
  const directory = {
    authenticate: ({ username }) =>
      username === 'lee' ? createAuthentication({ name: 'lee', authorities: ['ROLE_ADMIN'] }) : null,
  };
  for (const builder of [httpSecurity().formLogin(), site()]) {
    const lee = (await startSite(builder.authenticationProvider(directory))).visitor();
    await lee.logIn('lee');
    expect((await lee.send('/admin')).body).toBe('lee');
  }
});

test.each([
  [() => httpSecurity().formLogin(), /formLogin\(\) cannot check passwords/],
  [() => site({ loginPage: '/in' }), /no option 'loginPage'/],
  [() => site({ defaultSuccessUrl: '//example.com' }), /path on this site/],
  [() => site({ page: 'login.html' }), /function as page/],
  [() => site().logout({ successUrl: 'https://example.com' }), /path on this site/],
  [() => site().logout({ deleteCookies: ['a;b'] }), /cookie names/],
  [() => site().securityMatcher('/site/**'), /leaves that path out/],
])('mistake %# is refused at start-up', (builder, message) => {
  expect(() => builder().build()).toThrow(message);
});
