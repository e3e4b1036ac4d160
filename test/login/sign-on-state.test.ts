import { passportStrategy } from 'portcullis-security/passport';
import { expect, test } from 'vitest';
import { setCookie } from '../support/site.js';
import { securityWithUsers } from '../support/users.js';
import { startApp } from './support.js';

const [IN, OUT] = ['/', '/login?error'];

/** Sends the browser to the provider with `query`, and accepts any code. */
const strategyWith = (query) => ({
  name: 'corp',
  authenticate(req) {
    if (req.query.code ?? req.body?.code) this.success({ id: '7' });
    else this.redirect(`https://idp.example/authorize${query}`);
  },
});

async function start({ query = '', ...options } = {}) {
  const corp = passportStrategy(strategyWith(query), { type: 'redirect', ...options });
  const browser = (await startApp(securityWithUsers().formLogin().with(corp))).visitor();
  async function begin(headers) {
    const answer = await browser.send('/oauth2/authorization/corp', { headers });
    return { answer, state: new URL(answer.headers.location).searchParams.get('state') };
  }
  async function finish({ state }, headers) {
    const answer = await browser.send(`/login/oauth2/code/corp?code=any&state=${state}`, { headers });
    return answer.headers.location;
  }
  return { browser, begin, finish };
}

test('a browser can finish each of its five latest sign-ons, once', async () => {
  const { begin, finish } = await start();
  const begun = [];
  for (let count = 0; count < 6; count++) begun.push(await begin());
  const outcomes = [];
  for (const one of [{ state: 'guess' }, ...begun.slice(0, 2), ...begun.slice(1), begun[5]])
    outcomes.push(await finish(one));
  expect(outcomes).toEqual([OUT, OUT, IN, OUT, IN, IN, IN, IN, OUT]);
});

test.each([
  ['GET', /; SameSite=Lax/],
  ['POST', /; Secure.*; SameSite=None|; SameSite=None.*; Secure/],
])('the cookie of a sign-on that returns by %s lasts ten minutes', async (callbackMethod, scope) => {
  const { answer } = await (await start({ callbackMethod })).begin();
  const cookie = setCookie(answer, 'pc_signon_corp');
  for (const part of [/; Max-Age=600(;|$)/, /; HttpOnly/, scope]) expect(cookie).toMatch(part);
});

test('over HTTPS, a sign-on cookie that a subdomain could have planted does not count', async () => {
  const https = { 'x-forwarded-proto': 'https' };
  const { browser, begin, finish } = await start();
  expect(await finish(await begin(), https)).toBe(OUT);
  const own = await begin(https);
  expect(browser.cookies.has('__Host-pc_signon_corp')).toBe(true);
  expect(await finish(own, https)).toBe(IN);
});

test.each([
  ['a request token', '?oauth_token=a%20b', /\?oauth_token=a%20b$/],
  ['a state', '?state=a%20b', /\?state=a%20b$/],
  ['a fixed RelayState', '?SAMLRequest=a&RelayState=home', /\?SAMLRequest=a&RelayState=[\w-]{43}$/],
])("a provider's URL with %s is changed only if that could be guessed", async (_case, query, location) => {
  const { answer } = await (await start({ query })).begin();
  expect(answer.headers.location).toMatch(location);
});

test('a wrong callback does not renew the sign-on cookie, and the right one removes it', async () => {
  const { browser, begin } = await start();
  const { state } = await begin();
  const cookieAfter = async (query) =>
    setCookie(await browser.send(`/login/oauth2/code/corp?code=any&${query}`), 'pc_signon_corp');
  expect(await cookieAfter(`state=${state}&state=${state}`)).toBeUndefined();
  expect(await cookieAfter(`state=${state}`)).toMatch(/^pc_signon_corp=;.*(Max-Age=0|1970)/);
});

test('text that is no digest is dropped from the sign-on cookie', async () => {
  const { browser, begin } = await start();
  browser.cookies.set('pc_signon_corp', `short.${'x'.repeat(500)}`);
  await begin();
  expect(browser.cookies.get('pc_signon_corp')).toMatch(/^[\w-]{43}$/);
});
