import { expect, test } from 'vitest';
import { recordEvents, setCookie, startSite } from '../../support/site.js';
import { PASSWORD, SECRET } from '../../support/users.js';
import { named } from '../support.js';
import { NOBODY, site } from './support.js';

async function loggedIn(builder, options) {
  const started = await startSite(builder, options);
  const ada = started.visitor();
  await ada.logIn();
  return { ...started, ada };
}

test("a logout clears the session cookie with that cookie's own attributes", async () => {
  const cookie = { path: '/app', domain: 'example.com', sameSite: 'strict' };
  const { ada } = await loggedIn(site(), { mount: '/app', session: { cookie } });
  expect(setCookie(await ada.submit('/app/logout'), 'connect.sid')).toBe(
    'connect.sid=; Domain=example.com; Path=/app; Expires=Thu, 01 Jan 1970 00:00:00 GMT; HttpOnly; SameSite=Strict',
  );
});

test('a logout clears the session cookie, and not a copy of it under a malformed name', async () => {
  const { ada, visitor } = await loggedIn(site());
  const browser = visitor([['my copy', ada.cookies.get('connect.sid')], ...ada.cookies]);
  expect((await browser.submit('/logout')).status).toBe(302);
  expect([...browser.cookies.keys()]).toEqual(['my copy']);
});

test('deleteCookies are cleared at the path /, also under a base path', async () => {
  const { ada } = await loggedIn(
    site()
      .basePath('/shop')
      .logout({ deleteCookies: ['theme'] }),
  );
  expect(setCookie(await ada.submit('/logout'), 'theme')).toMatch(
    /^theme=; Path=\/; Expires=Thu, 01 Jan 1970/,
  );
});

test("an access token does not stand in for a logout's CSRF token", async () => {
  const { ada, security } = await loggedIn(site().jwt({ secret: SECRET }));
  const { accessToken: token } = await security.tokens.issue(named('bob'));
  const answer = await ada.send('/logout', { form: {}, token });
  expect([answer.body?.code, await ada.name()]).toEqual(['ERR_CSRF_TOKEN', 'ada']);
});

test('a second logout succeeds, and is no event', async () => {
  const { ada, security, handled } = await loggedIn(site());
  const events = recordEvents(security, 'logout');
  const answers = [await ada.submit('/logout'), await ada.submit('/logout')];
  expect(answers.map(({ headers }) => headers.location)).toEqual(['/login?logout', '/login?logout']);
  expect([events, handled]).toMatchObject([[{ authentication: { name: 'ada' } }], []]);
});

test('under csrf(false), a browser logs in and out without a token, and one without a session gets no cookie', async () => {
  const ada = (await startSite(site().csrf(false))).visitor();
  const early = await ada.send('/logout', { form: {} });
  expect([early.status, early.headers['set-cookie']]).toEqual([302, undefined]);
  await ada.send('/login', { form: { username: 'ada', password: PASSWORD } });
  expect(await ada.name()).toBe('ada');
  expect([(await ada.send('/logout', { form: {} })).status, await ada.name()]).toEqual([302, NOBODY]);
});

test('logout() takes only a function as successHandler', () => {
  const build = (successHandler) => () => site().logout({ successHandler }).build();
  expect(build(() => {})).not.toThrow();
  expect(build('/bye')).toThrow('logout() needs a function as successHandler.');
});
