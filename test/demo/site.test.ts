import { TOTP } from 'otpauth';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { hasBrowser, launchBrowser } from '../support/browser.js';
import { cleanUp, PASSWORD, startDemo } from './demo.js';

describe.skipIf(!hasBrowser())('the demo site', () => {
  let browser, demo;
  beforeAll(async () => {
    [browser, demo] = await Promise.all([launchBrowser(), startDemo()]);
  });
  afterAll(() => Promise.all([browser?.close(), cleanUp()]));

  async function open(path, options) {
    const page = await browser.newPage(options);
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (line) => line.text().includes('Content Security Policy') && faults.push(line.text()));
    onTestFinished(async () => {
      await page.context().close();
      expect(faults).toEqual([]);
    });
    await page.goto(demo.url + path);
    return page;
  }

  async function submit(page, button, username) {
    await page.getByLabel('Username').fill(username);
    await page.getByLabel('Password').fill(PASSWORD);
    if (button === 'Register') await page.getByLabel('Email').fill('a@example.com');
    await page.getByRole('button', { name: button }).click();
  }

  async function callAll(page) {
    await page.getByRole('button', { name: 'Call all' }).click();
    await page.locator('#routes li:last-child summary').waitFor();
    return page.locator('#routes output').allTextContents();
  }

  test('a newcomer registers, sees their token, and sees which rule decided', async () => {
    const page = await open('/');
    expect((await callAll(page)).slice(0, 2)).toEqual(['200 allowed', '401 refused']);

    await submit(page, 'Register', '<img src=x>é');
    await page.getByText('You are <img src=x>é').waitFor();
    expect(await page.locator('#identity img').count()).toBe(0);
    expect(await page.locator('#roles').textContent()).toBe('ROLE_USER');
    expect(await page.locator('#token').textContent()).toContain('"sub": "<img src=x>é"');

    const statuses = (await callAll(page)).map((text) => parseInt(text));
    expect(statuses).toEqual([200, 200, 403, 403, 403, 201, 200, 403, 200, 204, 403, 403]);
    const rules = await page.locator('summary').allTextContents();
    expect(rules[4]).toContain('@productSecurity.isOwner(#id, principal.id)');
    expect(rules[10]).toBe("/api/admin/**: hasRole('ADMIN')");

    await page.getByRole('button', { name: 'Log out', exact: true }).click();
    await page.getByText('You are anonymous').waitFor();
  });

  test('the admin is allowed everything, on a phone without sideways scrolling', async () => {
    const page = await open('/', { viewport: { width: 360, height: 740 } });
    await submit(page, 'Log in', 'admin');
    await page.getByText('You are admin').waitFor();
    expect((await callAll(page)).filter((text) => text.endsWith('allowed'))).toHaveLength(12);
    expect(await page.evaluate('document.documentElement.scrollWidth')).toBe(360);
  });

  test('a refused registration says why', async () => {
    const page = await open('/');
    await submit(page, 'Register', 'ab');
    await page.getByRole('alert').getByText('username:').waitFor();
    expect(await page.locator('#identity').isVisible()).toBe(false);
  });

  test('form login opens the account page but not the API, until the user logs out everywhere', async () => {
    await demo.register('<b>bob');
    const page = await open('/account', { javaScriptEnabled: false });
    await submit(page, /(Log|Sign) in/, '<b>bob');
    expect(await page.getByRole('heading').textContent()).toBe('Hello, <b>bob');
    expect((await page.request.get(`${demo.url}/api/auth/me`)).status()).toBe(401);

    await demo.call('POST /api/auth/logout-all', (await demo.logIn('<b>bob')).token);
    await page.reload();
    expect(page.url()).toBe(`${demo.url}/login`);

    await submit(page, /(Log|Sign) in/, '<b>bob');
    await page.getByRole('button', { name: 'Log out' }).click();
    await page.goto(`${demo.url}/account`);
    expect(page.url()).toBe(`${demo.url}/login`);
  });

  const click = (page, name) => page.getByRole('button', { name, exact: true }).click();
  const follow = (page, name) => page.getByRole('link', { name }).click();

  async function expectVaultOnHomePage(page, username, proveFactor) {
    await page.goto(demo.url);
    await page.getByText('You have a session').waitFor();
    await submit(page, 'Log in', username);
    await proveFactor();
    await page.getByText(`You are ${username}`).waitFor();
    await click(page, 'Call GET /api/vault');
    await page.locator('#factor-routes').getByText('200 allowed').waitFor();
  }

  test('an authenticator app opens the vault, and the home page asks for its code', async () => {
    const { username } = await demo.newUser();
    const page = await open('/account');
    await submit(page, 'Log in', username);
    await follow(page, 'Open the vault');
    expect(await page.content()).not.toContain('flagstone');

    await page.goto(`${demo.url}/account`);
    await follow(page, 'Authenticator app');
    await click(page, 'Set up an authenticator app');
    const app = new TOTP({ secret: (await page.locator('code').textContent()).replaceAll(' ', '') });
    await page.getByLabel('Code from').fill(app.generate());
    await click(page, 'Turn on');
    await click(page, 'Continue');
    await page.goto(`${demo.url}/vault`);
    await page.getByText('flagstone').waitFor();

    await expectVaultOnHomePage(page, username, async () => {
      await page.getByLabel('App code').fill('not a code');
      await click(page, 'Verify');
      await page.getByRole('alert').getByText('The code is wrong').waitFor();
      await page.getByLabel('App code').fill(app.generate({ timestamp: Date.now() + 30_000 }));
      await click(page, 'Verify');
    });
  });

  test('a passkey works at the printed address, on both chains', async () => {
    const { username } = await demo.newUser();
    const page = await open('/account');
    await submit(page, 'Log in', username);
    await follow(page, 'Passkeys');
    const cdp = await page.context().newCDPSession(page);
    await cdp.send('WebAuthn.enable');
    const abilities = { hasResidentKey: true, hasUserVerification: true, isUserVerified: true };
    await cdp.send('WebAuthn.addVirtualAuthenticator', {
      options: { protocol: 'ctap2', transport: 'internal', ...abilities },
    });
    await click(page, 'Add a passkey');
    await page.getByRole('button', { name: 'Remove' }).waitFor();

    await page.goto(`${demo.url}/vault`);
    await click(page, 'Use a passkey');
    await page.getByText('flagstone').waitFor();
    await expectVaultOnHomePage(page, username, () => click(page, 'Use a passkey'));
  });

  test('an admin acts as a user and returns, and each refusal on the way is a page', async () => {
    const { username } = await demo.newUser();
    const page = await open('/account');
    const expectRefusal = async (path) => {
      expect((await page.goto(demo.url + path)).status()).toBe(403);
      expect(await page.getByRole('alert').count()).toBe(1);
    };
    await submit(page, 'Log in', 'admin');
    for (const name of ['Authenticator app', 'Passkeys', 'API keys', 'Switch user']) {
      await follow(page, name);
      await follow(page, 'Back to your account');
    }
    await follow(page, 'Switch user');
    await page.getByLabel('Username').fill(username);
    await click(page, 'Act as this user');
    for (const path of ['/totp', '/webauthn/register', '/account/password']) await expectRefusal(path);

    await page.goto(`${demo.url}/account`);
    await follow(page, 'Return to your account');
    await click(page, 'Return to your own account');
    await follow(page, 'open your account');
    await page.getByText('Hello, admin').waitFor();

    await click(page, 'Log out');
    await submit(page, 'Log in', username);
    await expectRefusal('/login/impersonate');
  });
});
