import { httpSecurity } from 'portcullis-security';
import { expect, onTestFinished, test } from 'vitest';
import { hasBrowser, launchBrowser } from '../../support/browser.js';
import { NOBODY, sharedProvider, startApp } from './support.js';

const idp = sharedProvider();
const CALLBACK = '/login/oauth2/code/idp';
// With saveUninitialized, express-session gives each request without a cookie a new one.
const start = () =>
  startApp(
    httpSecurity(),
    { idp },
    {
      provider: { responseMode: 'form_post' },
      site: { session: { saveUninitialized: true, cookie: { sameSite: 'lax' } } },
    },
  );

test('a posted callback logs in only the browser that started it', async () => {
  const { visitor, callbackFor, send } = await start();
  const [ada, bob] = [visitor(), visitor()];
  const form = await callbackFor(ada, 'ada');
  const posted = await send(CALLBACK, {
    form,
    headers: { origin: idp.issuer, 'sec-fetch-site': 'cross-site' },
  });
  expect([posted.status, posted.headers.location]).toEqual([303, CALLBACK]);
  expect(posted.headers['set-cookie']).toEqual([expect.stringMatching(/^pc_oauth2_posted=.*HttpOnly/)]);

  await callbackFor(bob, 'eve');
  for (const browser of [bob, ada]) {
    browser.cookies.set(...posted.headers['set-cookie'][0].split(';')[0].split('='));
    await browser.open(CALLBACK);
    expect(browser.cookies.has('pc_oauth2_posted')).toBe(false);
  }
  expect([await bob.name(), await ada.name()]).toEqual([NOBODY, 'idp:ada']);
});

test('a post without a state, or too large for a cookie, is rejected', async () => {
  const { send } = await start();
  expect((await send(CALLBACK, { form: { code: 'c' } })).status).toBe(400);
  expect((await send(CALLBACK, { form: { state: 's', code: 'c'.repeat(3000) } })).status).toBe(413);
});

test.skipIf(!hasBrowser())('Chromium signs on from another site', { timeout: 120_000 }, async () => {
  const { url } = await start();
  const browser = await launchBrowser();
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const posts = [];
  page.on(
    'request',
    (request) => request.method() === 'POST' && request.url().endsWith(CALLBACK) && posts.push(request),
  );
  const orders = `${url.replace('127.0.0.1', 'localhost')}/orders`;
  await page.goto(orders);
  await page.fill('[name=login]', 'ada');
  await page.click('text=Sign in');
  await page.waitForURL(orders);
  expect(await page.textContent('body')).toContain('idp:ada');
  expect(await posts[0].headerValue('cookie')).toBeNull();
});
