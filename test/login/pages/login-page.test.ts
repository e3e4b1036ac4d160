import { describe, expect, test } from 'vitest';
import { PAGE, startSite } from '../../support/site.js';
import { PASSWORD, securityWithUsers } from '../../support/users.js';

const extension = (configure) => ({ name: 'extra', configure });
const addPin = (chain) =>
  chain.addLoginMechanism({
    name: 'pin',
    label: 'Use a PIN',
    fields: [{ name: 'pin', label: 'PIN' }],
    verify: ({ pin }) => (pin === '1234' ? { source: 'local', identity: 'ada' } : null),
  });
const addProvider = (chain, id = 'acme') => chain.addLoginLink({ id, label: id, path: `/sso/${id}` });
const visit = async (builder = securityWithUsers().formLogin()) => (await startSite(builder)).visitor();
const input = (text, name) => new RegExp(`<input[^>]* name="${name}"[^>]*>`).exec(text)?.[0];

describe('the login page', () => {
  test('starts no session if the CSRF token is in a cookie', async () => {
    const { visitor, store } = await startSite(securityWithUsers().formLogin().csrf({ spa: true }));
    expect((await visitor().open('/login')).status).toBe(200);
    expect(store.records.size).toBe(0);
  });

  test('is not sent if the session cannot be saved', async () => {
    const { visitor, store } = await startSite(securityWithUsers().formLogin());
    const eve = visitor();
    await eve.logIn('eve');
    store.fail = (method) => method === 'set';
    expect((await eve.open('/login')).status).toBe(503);
  });

  test.each(['/login', '/logout'])('at %s is never cached, whatever headers() says', async (path) => {
    const ada = await visit(securityWithUsers().formLogin().headers({ cacheControl: 'max-age=60' }));
    expect((await ada.open(path)).headers['cache-control']).toBe('no-store');
  });

  test('ticks remember-me only for a browser that is already remembered', async () => {
    const ada = await visit(securityWithUsers().formLogin().rememberMe());
    const box = async () => input((await ada.open('/login')).text, 'remember-me');
    expect(await box()).not.toContain('checked');
    await ada.logIn('ada', { 'remember-me': 'on' });
    expect(await box()).toContain('checked');
  });

  test('has no remember-me box without rememberMe()', async () => {
    expect((await (await visit()).open('/login')).text).not.toContain('remember-me');
  });

  test('confirms a logout only to someone who is logged out', async () => {
    const ada = await visit();
    expect((await ada.open('/login')).text).not.toContain('logged out');
    await ada.logIn();
    expect((await ada.open('/login?logout')).text).not.toContain('logged out');
    await ada.submit('/logout');
    expect((await ada.open('/login?logout')).text).toContain('You have been logged out.');
  });

  test('reports a failure whose reason is gone', async () => {
    const { text } = await (await visit()).open('/login?error');
    expect(text).toContain('The login failed. Try again.');
    expect(text).toContain('<title>Error: Log in</title>');
  });

  test('focuses the first empty field, and ties the error to it', async () => {
    const ada = await visit();
    const inputs = async (pattern) => {
      const { text } = await ada.open('/login');
      return ['username', 'password'].filter((name) => pattern.test(input(text, name)));
    };
    expect(await inputs(/ autofocus/)).toEqual(['username']);
    expect(await inputs(/aria-describedby/)).toEqual([]);
    await ada.logIn('ada', { password: 'wrong' });
    expect(await inputs(/ autofocus aria-describedby="error"/)).toEqual(['password']);
  });

  test.each([
    ['en', undefined, ['Log in', 'Username', 'Password', 'Remember me']],
    ['en', 'email', ['Email']],
    ['zh-TW', undefined, ['登入', '使用者名稱', '密碼', '記住我']],
    ['zh-TW', 'email', ['電子郵件']],
  ])('labels its form in %s, with the usernameField %s', async (language, usernameField, labels) => {
    const ada = await visit(securityWithUsers().formLogin({ usernameField }).rememberMe());
    const { text } = await ada.open('/login', { 'accept-language': language });
    expect(text.split(/\s*<[^>]+>\s*/)).toEqual(expect.arrayContaining(labels));
    expect(text.replace(/="[^"]*"/g, '')).not.toMatch(/undefined|false|true|login\./);
  });

  test('puts a CSRF token that works into the form of a mechanism, without formLogin()', async () => {
    const ada = await visit(securityWithUsers().sessionManagement().with(extension(addPin)));
    const [, _csrf] = /name="_csrf" value="(.+?)"/.exec((await ada.open('/login')).text);
    expect((await ada.send('/login/pin', { form: { pin: '1234' } })).status).toBe(403);
    await ada.send('/login/pin', { form: { _csrf, pin: '1234' } });
    expect(await ada.name()).toBe('ada');
  });

  test('passes a custom page only the parts that the chain has', async () => {
    const page = (_req, res, view) => res.json(Object.keys(view).sort());
    const ada = await visit(securityWithUsers().formLogin({ page }));
    expect((await ada.open('/login')).body).toEqual(['error', 'form', 'loggedOut', 'providers']);
  });
});

test('the logout page names the user, and works under csrf(false)', async () => {
  const ada = await visit(securityWithUsers().formLogin().csrf(false));
  await ada.send('/login', { form: { username: 'ada', password: PASSWORD } });
  const { text } = await ada.open('/logout');
  expect(text.replace(/<[^>]+>/g, '')).toContain('You are logged in as ada.');
  expect(text).toContain('<title>Log out</title>');
  expect(text).not.toContain('_csrf');
});

describe('a browser that must log in', () => {
  test.each([
    ['one provider', [addProvider], '/sso/acme'],
    ['two providers', [addProvider, (chain) => addProvider(chain, 'other')], '/login'],
    ['a provider and a form', [addProvider, addPin], '/login'],
  ])('is sent on by a chain with %s', async (_name, additions, location) => {
    const ways = extension((chain) => additions.forEach((add) => add(chain)));
    const ada = await visit(securityWithUsers().sessionManagement().with(ways));
    expect((await ada.open('/orders')).headers.location).toBe(location);
  });

  test.each([
    ['Basic cHJveHk6cHJveHk=', 302],
    ['Custom basic abc', 401],
  ])('with the unread header Authorization: %s gets a %i', async (authorization, status) => {
    expect((await (await visit()).open('/orders', { authorization })).status).toBe(status);
  });
});

describe('a rejected form', () => {
  const pages = extension((chain) => {
    for (const route of ['GET /note', 'POST /note', 'POST /ping', 'GET /note/:id', 'POST /note/:id']) {
      const [method, path] = route.split(' ');
      chain.addEndpoint({
        method,
        path,
        needsLogin: false,
        csrf: 'always',
        handle: (_req, res) => res.end(),
      });
    }
  });
  const post = async (path, headers) => {
    const ada = await visit(securityWithUsers().formLogin().with(pages));
    return ada.send(path, { form: {}, headers: { ...PAGE, ...headers } });
  };

  test('links back to its page if the CSRF token was stale', async () => {
    const { status, text } = await post('/note');
    expect(status).toBe(403);
    expect(text).toContain('Page expired');
    expect(text).toContain('<a href="/note">Open the page again</a>');
  });

  test.each(['/ping', '/note/1'])('at %s has no page to link back to', async (path) => {
    expect((await post(path)).body).toMatchObject({ status: 403, code: 'ERR_CSRF_TOKEN' });
  });

  test.each(['/login', '/logout', '/note'])('from another site gets no page to retry at %s', async (path) => {
    const { body } = await post(path, { origin: 'https://other.example', 'sec-fetch-site': 'cross-site' });
    expect(body).toMatchObject({ status: 403, code: 'ERR_CSRF_ORIGIN' });
  });
});
