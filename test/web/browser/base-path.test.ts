import { httpSecurity } from 'portcullis-security';
import { describe, expect, onTestFinished, test } from 'vitest';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { startOidcProvider } from '../../support/oidc.js';
import { pathAwareClient, reverseProxy } from '../../support/proxies.js';
import { PAGE, startSite } from '../../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';

const attribute = (page, pattern) => pattern.exec(page.text)[1];
const actionOf = (page) => attribute(page, /action="([^"]+)"/);
const tokenOf = (page) => attribute(page, /name="_csrf" value="([^"]+)"/);

async function behindProxy(way, builder, options = {}) {
  const site = await startSite(way === 'basePath' ? builder.basePath('/shop/') : builder, options);
  if (way === 'header') site.app.set('trust proxy', 'loopback');
  const headers = way === 'header' ? { 'x-forwarded-prefix': '/shop' } : {};
  const proxy = await reverseProxy(site.url, { prefix: '/shop', headers });
  const client = pathAwareClient(proxy);
  const open = (path) => client(path, { headers: PAGE });
  const submit = (page, fields) =>
    client(actionOf(page), { headers: PAGE, form: { _csrf: tokenOf(page), ...fields } });
  return { proxy, client, open, submit };
}

describe.each(['basePath', 'header'])('behind a proxy that removes /shop, told by %s', (way) => {
  describe.each(EXPRESS_VERSIONS)('on Express $version', ({ express }) => {
    test.each(['', '/app'])(
      "a form login and logout stay under the prefix, mounted at '%s'",
      async (mount) => {
        const builder = securityWithUsers().formLogin().rememberMe();
        const { open, submit, client } = await behindProxy(way, builder, { express, mount: mount || '/' });
        const base = `/shop${mount}`;

        expect((await open(`${base}/orders?page=2`)).headers.location).toBe(`${base}/login`);
        const page = await open(`${base}/login`);
        expect((await open(attribute(page, /href="([^"]+)"/))).headers['content-type']).toContain('css');
        const failed = await submit(page, { username: 'ada', password: 'wrong' });
        expect(failed.headers.location).toBe(`${base}/login?error`);
        const done = await submit(page, { username: 'ada', password: PASSWORD, 'remember-me': 'on' });
        expect(done.headers.location).toBe(`${base}/orders?page=2`);
        expect(client.jar.has(`remember-me ${way === 'basePath' ? '/shop' : '/'}`)).toBe(true);
        expect((await open(done.headers.location)).body).toBe('ada');

        expect((await submit(await open(`${base}/logout`))).headers.location).toBe(`${base}/login?logout`);
        expect([...client.jar.keys()]).toEqual([]);
      },
    );
  });

  test.each(['/home', '/shop/home'])('the success URL %s gets the prefix once', async (defaultSuccessUrl) => {
    const { open, submit } = await behindProxy(way, securityWithUsers().formLogin({ defaultSuccessUrl }));
    const done = await submit(await open('/shop/login'), { username: 'ada', password: PASSWORD });
    expect(done.headers.location).toBe('/shop/home');
  });

  test('the refresh cookie reaches the refresh endpoint', async () => {
    const builder = securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints({ cookies: true });
    const { client } = await behindProxy(way, builder, { session: false });
    const post = (path, json) =>
      client(path, { json, headers: { 'x-xsrf-token': client.jar.get('XSRF-TOKEN /').value } });
    await client('/shop/public/page');
    await post('/shop/api/auth/login', { username: 'ada', password: PASSWORD });
    expect((await post('/shop/api/auth/refresh', {})).status).toBe(200);
    expect((await client('/shop/me')).body).toBe('ada');
    await post('/shop/api/auth/logout', {});
    expect([...client.jar.keys()]).toEqual(['XSRF-TOKEN /']);
  });

  test('single sign-on returns through the proxy', async () => {
    const idp = await startOidcProvider({ accounts: { ada: {} } });
    onTestFinished(idp.close);
    const provider = { issuer: idp.issuer, clientId: 'shop', clientSecret: SECRET, namePrefix: 'id:' };
    const { open, proxy } = await behindProxy(
      way,
      httpSecurity().oauth2Login({ providers: { id: provider } }),
    );
    const redirect_uris = [`${proxy.url}/shop/login/oauth2/code/id`];
    await idp.addClient({ client_id: 'shop', client_secret: SECRET, redirect_uris });

    const start = await open((await open('/shop/orders')).headers.location);
    const callback = await idp.signIn(start.headers.location, 'ada');
    expect((await open(callback.pathname + callback.search)).headers.location).toBe('/shop/orders');
    expect((await open('/shop/orders')).body).toBe('id:ada');
  });

  test('the redirect to HTTPS keeps the prefix', async () => {
    const { open } = await behindProxy(way, httpSecurity().redirectToHttps());
    expect((await open('/shop/a?b')).headers.location).toBe('https://127.0.0.1/shop/a?b');
  });
});

test.each([
  [false, '/shop', '/login'],
  [true, '/eu, /shop/', '/eu/shop/login'],
  [true, '/', '/login'],
  ...['//other', '/\\other', 'shop', '/a/..', '/a;b', '/"><b>', '/a?b', `/${'a'.repeat(300)}`].map((bad) => [
    true,
    bad,
    '/login',
  ]),
])('with trust proxy %s, the prefix %s leads to %s', async (trusted, prefix, location) => {
  const { app, visitor } = await startSite(securityWithUsers().formLogin());
  app.set('trust proxy', trusted);
  expect((await visitor().open('/orders', { 'x-forwarded-prefix': prefix })).headers.location).toBe(location);
});

test('a prefix that the proxy announces and leaves in the path is not doubled', async () => {
  const { app, visitor } = await startSite(securityWithUsers().formLogin(), { mount: '/shop' });
  app.set('trust proxy', true);
  const answer = await visitor().open('/shop/orders', { 'x-forwarded-prefix': '/shop' });
  expect(answer.headers.location).toBe('/shop/login');
});

test("basePath('/') ignores the header", async () => {
  const { app, visitor } = await startSite(securityWithUsers().basePath('/').formLogin());
  app.set('trust proxy', true);
  expect((await visitor().open('/orders', { 'x-forwarded-prefix': '/shop' })).headers.location).toBe(
    '/login',
  );
});

test.each(['shop', '//shop', '/shop/**', '/..', 7])('basePath(%j) stops the start', (path) => {
  expect(() => httpSecurity().basePath(path).build()).toThrow("such as '/shop'");
});
