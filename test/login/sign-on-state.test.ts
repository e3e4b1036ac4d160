import { passportStrategy } from 'portcullis-security/passport';
import { expect, test } from 'vitest';
import { setCookie } from '../support/site.js';
import { securityWithUsers } from '../support/users.js';
import { startApp } from './support.js';

const [IN, OUT] = ['/', '/login?error'];

/** Sends no state of its own, and accepts any code. */
const strategy = {
  name: 'corp',
  authenticate(req) {
    if (req.query.code ?? req.body?.code) this.success({ id: '7' });
    else this.redirect('https://idp.example/authorize');
  },
};

async function start(options) {
  const corp = passportStrategy(strategy, { type: 'redirect', ...options });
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
