import express from 'express';
import multer from 'multer';
import { csrfToken, User } from 'portcullis-security';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { hasBrowser, launchBrowser } from '../support/browser.js';
import { serve } from '../support/http.js';
import { startOidcProvider } from '../support/oidc.js';
import { encoder, PASSWORD, SECRET, securityWithUsers, testUsers } from '../support/users.js';
import { startSite } from '../support/site.js';

const site = (users) => securityWithUsers(users).formLogin();
const otherOrigin = () => serve(express().use((_req, res) => res.send('<title>Other</title>')));

describe.skipIf(!hasBrowser())('in Chromium', () => {
  let browser;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  async function newPage(options) {
    const context = await browser.newContext(options);
    onTestFinished(() => context.close());
    return context.newPage();
  }

  async function press(page, name) {
    const loaded = page.waitForEvent('load');
    await page.getByRole('button', { name }).click();
    await loaded;
  }

  async function logIn(page, username = 'ada', password = PASSWORD) {
    await page.getByLabel('Username').fill(username);
    await page.getByLabel('Password').fill(password);
    await press(page, 'Log in');
  }

  const shown = async (page) => JSON.parse(await page.textContent('pre'));

  test('a user logs in, returns and logs out, with no JavaScript and a strict CSP', async () => {
    const { url } = await startSite(site().headers({ contentSecurityPolicy: true }));
    const page = await newPage({ javaScriptEnabled: false });
    await page.goto(`${url}/orders?page=2`);
    expect((await page.locator('main').boundingBox()).width).toBe(384);
    await logIn(page, 'ada', 'wrong');
    expect(await page.getByRole('alert').textContent()).toBe('The username or password is wrong.');
    await logIn(page);
    expect([page.url(), await shown(page)]).toEqual([`${url}/orders?page=2`, 'ada']);

    await page.goto(`${url}/logout`);
    await press(page, 'Log out');
    expect(await page.getByRole('status').textContent()).toBe('You have been logged out.');
    await page.goto(`${url}/orders`);
    expect(page.url()).toBe(`${url}/login`);
  });

  test('a username that holds markup shows as text, and fits a phone', async () => {
    const name = `"><img src=x><b>${'w'.repeat(80)}</b>`;
    const users = testUsers();
    users.createUser(
      User.withUsername(name)
        .password(await encoder.encode(PASSWORD))
        .build(),
    );
    const { url } = await startSite(site(users));
    const page = await newPage({ viewport: { width: 320, height: 640 } });
    await page.goto(`${url}/login`);
    await logIn(page, name, 'wrong');
    expect([await page.getByLabel('Username').inputValue(), await page.locator('img, b').count()]).toEqual([
      name,
      0,
    ]);
    await logIn(page, name);
    await page.goto(`${url}/logout`);
    expect([await page.textContent('strong'), await page.locator('img, b').count()]).toEqual([name, 0]);
    expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(320);
  });

  test('remember-me outlasts the session, short of the pages that need a full login', async () => {
    const { url } = await startSite(site().rememberMe());
    const page = await newPage();
    await page.goto(`${url}/orders`);
    await page.getByLabel('Remember me').check();
    await logIn(page);
    expect(await page.evaluate(() => document.cookie)).toBe('');
    await page.context().clearCookies({ name: 'connect.sid' });
    await page.reload();
    expect(await shown(page)).toBe('ada');
    await page.goto(`${url}/settings`);
    expect(page.url()).toBe(`${url}/login`);
    await logIn(page);
    expect(page.url()).toBe(`${url}/settings`);
  });

  test('a plain form uploads a file, and the same form on another origin is refused', async () => {
    const routes = (router) => {
      router.get('/upload', (req, res) =>
        res.send(`<form method="post" action="${url}/upload" enctype="multipart/form-data">
          <input type="hidden" name="_csrf" value="${csrfToken(req)}"><input type="file" name="file"><button>Send</button></form>`),
      );
      router.post('/upload', multer().single('file'), (req, res) => res.json(req.file.size));
    };
    const { url } = await startSite(site(), { routes });
    const page = await newPage();
    const send = async () => {
      await page.setInputFiles('[type=file]', {
        name: 'a.bin',
        mimeType: 'image/png',
        buffer: Buffer.alloc(2e6),
      });
      await press(page, 'Send');
      return shown(page);
    };
    await page.goto(`${url}/upload`);
    await logIn(page);
    const form = await page.content();
    expect(await send()).toBe(2e6);
    await page.goto((await otherOrigin()).url);
    await page.setContent(form);
    expect(await send()).toMatchObject({ status: 403, code: 'ERR_CSRF_ORIGIN' });
  });

  test('a credentialed CORS call works from the allowed origin alone', async () => {
    const [allowed, stranger] = [await otherOrigin(), await otherOrigin()];
    const { url, handled } = await startSite(site().cors({ origins: allowed.url, credentials: true }));
    const page = await newPage();
    await page.goto(`${url}/orders`);
    await logIn(page);
    const pay = async (url) => {
      const token = await (await fetch(`${url}/public/token`, { credentials: 'include' })).json();
      const init = { method: 'POST', credentials: 'include', headers: { 'X-XSRF-TOKEN': token } };
      return (await fetch(`${url}/pay`, init)).json();
    };
    await page.goto(stranger.url);
    await expect(page.evaluate(pay, url)).rejects.toThrow('Failed to fetch');
    await page.evaluate(
      (url) => fetch(`${url}/pay`, { method: 'POST', mode: 'no-cors', credentials: 'include' }).catch(String),
      url,
    );
    expect(handled).not.toContain('POST /pay');
    await page.goto(allowed.url);
    expect(await page.evaluate(pay, url)).toBe('ada');
  });

  test('a single-page app uses tokens in cookies that it cannot read', async () => {
    const builder = securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints({ cookies: true });
    const { url } = await startSite(builder, { session: false });
    const page = await newPage();
    await page.goto(`${url}/public/app`);
    const post = (path, body = {}) =>
      page.evaluate(
        async ([path, body]) => {
          const headers = {
            'Content-Type': 'application/json',
            'X-XSRF-TOKEN': document.cookie.split('=')[1],
          };
          return (await fetch(path, { method: 'POST', headers, body })).status;
        },
        [path, JSON.stringify(body)],
      );
    expect(await post('/api/auth/login', { username: 'ada', password: PASSWORD })).toBe(200);
    expect(await page.evaluate(() => document.cookie)).toMatch(/^XSRF-TOKEN=[\w-]+$/);
    const statuses = [];
    for (const path of ['/api/auth/refresh', '/pay', '/api/auth/logout', '/pay'])
      statuses.push(await post(path));
    expect(statuses).toEqual([200, 200, 204, 401]);
  });

  test('a user signs on at a provider on another site, and logs out there too', async () => {
    const logoutSource = (ctx, form) =>
      void (ctx.body = `${form}<button form="op.logoutForm" name="logout" value="yes">Sign out</button>`);
    const configuration = { features: { rpInitiatedLogout: { enabled: true, logoutSource } } };
    const idp = await startOidcProvider({ accounts: { grace: {} }, configuration });
    onTestFinished(idp.close);
    const company = { issuer: idp.issuer, clientId: 'site', clientSecret: SECRET, providerLogout: true };
    const started = await startSite(site().oauth2Login({ providers: { company } }), {
      session: { cookie: { sameSite: 'lax' } },
    });
    const url = started.url.replace('127.0.0.1', 'localhost');
    await idp.addClient({
      client_id: 'site',
      client_secret: SECRET,
      redirect_uris: [`${url}/login/oauth2/code/company`],
      post_logout_redirect_uris: [`${url}/login?logout`],
    });

    const page = await newPage();
    const leave = () => page.getByRole('link', { name: 'Continue with Company' }).click();
    await page.goto(`${url}/orders`);
    await leave();
    await press(page, 'Deny');
    expect(await page.getByRole('alert').textContent()).toBe('The sign-on was cancelled or refused.');
    await leave();
    await page.fill('[name=login]', 'grace');
    await press(page, 'Sign in');
    expect([page.url(), await shown(page)]).toEqual([`${url}/orders`, `${idp.issuer}|grace`]);

    await page.goto(`${url}/logout`);
    await press(page, 'Log out');
    await press(page, 'Sign out');
    expect(page.url()).toBe(`${url}/login?logout`);
    await leave();
    await page.waitForURL(`${idp.issuer}/interaction/*`);
  });
});
