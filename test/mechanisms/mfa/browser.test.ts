import { execFileSync } from 'node:child_process';
import express from 'express';
import { authenticationOf, httpSecurity, InMemoryUserDetailsManager } from 'portcullis-security';
import { InMemoryFactorStore, passkeys, totp } from 'portcullis-security/mfa';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { hasBrowser, launchBrowser } from '../../support/browser.js';
import { serve } from '../../support/http.js';
import { hasService } from '../../support/servers.js';
import { sessions } from '../../support/site.js';
import { encoder, PASSWORD, SECRET } from '../../support/users.js';
import { ADA, BOB, codeOf, KEY, refusal } from './set-up.js';

const BAD = '401 ERR_BAD_PASSKEY';

test.each([
  [{ rpId: '127.0.0.1' }, /needs an rpId/],
  [{ rpId: 'https://example.com' }, /needs an rpId/],
  [{ rpId: 'localhost' }, /http:\/\/localhost:3000/],
  [{ allowedOrigins: ['https://badexample.com'] }, /allowedOrigins/],
  [{ allowedOrigins: ['http://example.com'] }, /allowedOrigins/],
  [{ allowedOrigins: ['https://example.com/'] }, /allowedOrigins/],
])('passkeys() rejects %o', (options, message) => {
  expect(() => passkeys({ rpId: 'example.com', store: new InMemoryFactorStore(), ...options })).toThrow(
    message,
  );
});

describe.skipIf(!hasBrowser() || !hasService('oathtool', 'zbarimg'))(
  'in Chromium',
  { timeout: 90_000 },
  () => {
    let browser;
    beforeAll(async () => {
      browser = await launchBrowser();
    }, 90_000);
    afterAll(() => browser?.close());

    /** A site, and a browser with a virtual authenticator. It answers autofill at once, so that is off by default. */
    async function start({ options, device, autofill = false } = {}) {
      const app = express();
      const { url, send } = await serve(app);
      const origin = url.replace('127.0.0.1', 'localhost');
      const [store, users] = [new InMemoryFactorStore(), new InMemoryUserDetailsManager([ADA, BOB])];
      const security = httpSecurity()
        .strict()
        .userDetailsService(users)
        .passwordEncoder(encoder)
        .formLogin()
        .jwt({ secret: SECRET })
        .tokenEndpoints()
        .with(totp({ issuer: 'Acme', encryptionKey: KEY, store }))
        .with(passkeys({ rpId: 'localhost', allowedOrigins: [origin], store, ...options }))
        .build();
      app.use(sessions(), security, (req, res) => {
        const { name, factors } = authenticationOf(req);
        res.send(`<p id="who">${name}: ${Object.keys(factors).sort()}</p>`);
      });

      const context = await browser.newContext({ baseURL: origin });
      onTestFinished(() => context.close());
      if (!autofill)
        await context.addInitScript(
          'PublicKeyCredential.isConditionalMediationAvailable = async () => false',
        );
      const page = await context.newPage();
      const cdp = await context.newCDPSession(page);
      await cdp.send('WebAuthn.enable');
      const authenticator = await cdp.send('WebAuthn.addVirtualAuthenticator', {
        options: {
          protocol: 'ctap2',
          transport: 'internal',
          hasResidentKey: true,
          hasUserVerification: true,
          isUserVerified: true,
          ...device,
        },
      });
      const press = (name) =>
        Promise.all([page.waitForEvent('load'), page.getByRole('button', { name, exact: true }).click()]);
      async function logIn(path) {
        await context.clearCookies();
        await page.goto(path);
        await page.fill('#username', 'ada');
        await page.fill('#password', PASSWORD);
        await press('Log in');
      }

      const api = (path, json = {}, token, method) => send(`/api/auth${path}`, { json, token, method });
      const password = async (username = 'ada') =>
        (await api('/login', { username, password: PASSWORD })).body;
      const create = async (json, token) =>
        page.evaluate(
          async (options) =>
            (
              await navigator.credentials.create({
                publicKey: PublicKeyCredential.parseCreationOptionsFromJSON(options),
              })
            ).toJSON(),
          (await api('/passkeys/options', json, token)).body,
        );
      const sign = async (json, changes) =>
        page.evaluate(
          async (options) =>
            (
              await navigator.credentials.get({
                publicKey: PublicKeyCredential.parseRequestOptionsFromJSON(options),
              })
            ).toJSON(),
          { ...(await api('/login/webauthn/options', json)).body, ...changes },
        );
      async function register(username) {
        const { accessToken: token } = await password(username);
        await page.goto('/login');
        const credential = await create({}, token);
        return { token, credential, ...(await api('/passkeys', { credential }, token)).body };
      }
      const who = () => page.textContent('#who');
      return {
        app,
        page,
        context,
        cdp,
        authenticator,
        users,
        send,
        press,
        logIn,
        who,
        api,
        password,
        create,
        sign,
        register,
      };
    }

    test('the QR code on the page scans, and its codes log in', async () => {
      const { page, press, logIn, who } = await start();
      await logIn('/totp');
      await press('Set up an authenticator app');
      const input = await page.locator('img').screenshot();
      const uri = new URL(
        execFileSync('zbarimg', ['--quiet', '--raw', '--nodbus', 'png:-'], { input, encoding: 'utf8' }),
      );
      expect(uri.href).toMatch(/^otpauth:\/\/totp\/Acme:ada\?secret=/);
      const secret = uri.searchParams.get('secret');
      await page.getByLabel('Code from').fill(codeOf(secret));
      await press('Turn on');
      expect((await page.textContent('code')).split('\n')).toHaveLength(10);
      await press('Continue');
      expect(await who()).toBe('ada: password,totp');

      await logIn('/page');
      await page.getByLabel('Code from').fill(codeOf(secret, 1));
      await press('Verify');
      expect([await who(), new URL(page.url()).pathname]).toEqual(['ada: password,totp', '/page']);
    });

    test('a passkey is added, named, used alone and as a second factor, and removed', async () => {
      const { page, context, press, logIn, who } = await start();
      await logIn('/webauthn/register');
      await page.getByLabel('Name').fill('<b>Laptop</b>');
      await press('Add a passkey');
      expect(await page.textContent('tbody td')).toBe('<b>Laptop</b>');
      await press('Rename');
      await page.getByLabel('Name').fill('Phone');
      await press('Rename');
      expect(await page.textContent('tbody td')).toBe('Phone');

      await context.clearCookies();
      await page.goto('/page');
      await press('Use a passkey');
      expect(await who()).toBe('ada: mfa,webauthn');

      await logIn('/page');
      expect(await page.textContent('h1')).toBe('Confirm who you are');
      await press('Use a passkey');
      expect(await who()).toBe('ada: mfa,password,webauthn');

      await page.goto('/webauthn/register');
      await press('Remove');
      await context.clearCookies();
      await page.goto('/page');
      await press('Use a passkey');
      expect(await page.textContent('[role=alert]')).toMatch(/not accepted/);
      await logIn('/page');
      expect(await who()).toBe('ada: password');
    });

    test('autofill offers the passkey on the login page', async () => {
      const { page, register, who } = await start({ autofill: true });
      await page.route('**/passkeys.js', (route) => route.abort(), { times: 1 });
      await register();
      await page.goto('/page', { waitUntil: 'commit' });
      expect(await who()).toBe('ada: mfa,webauthn');
    });

    test('a signature works once, for its own account, origin and challenge', async () => {
      const { app, page, api, sign, register, password, send, users } = await start();
      const [bob, ada] = [await register('bob'), await register()];
      const asAda = (changes) =>
        sign({}, { allowCredentials: [{ type: 'public-key', id: ada.id }], ...changes });
      const logIn = (credential, challenge) => api('/login/webauthn', { credential, challenge });
      const changed = (credential, response) => ({
        ...credential,
        response: { ...credential.response, ...response },
      });

      expect(refusal(await api('/passkeys', { credential: ada.credential }, ada.token))).toBe(
        '400 ERR_BAD_PASSKEY',
      );
      expect(refusal(await api('/passkeys', { credential: ada.credential }, bob.token))).toBe(
        '400 ERR_BAD_PASSKEY',
      );
      expect((await api(`/passkeys/${ada.id}`, {}, bob.token, 'DELETE')).status).toBe(404);
      expect((await api(`/passkeys/${ada.id}`, { name: 'a\nb' }, ada.token, 'PATCH')).status).toBe(400);

      const credential = await asAda();
      const bobs = await sign({ challenge: (await password('bob')).challenge });
      const posing = changed(credential, { userHandle: bobs.response.userHandle });
      expect(refusal(await logIn(posing))).toBe(BAD);
      expect(refusal(await logIn(posing, (await password()).challenge))).toBe(BAD);
      expect(refusal(await logIn(bobs, (await password()).challenge))).toBe(BAD);
      expect(refusal(await logIn(changed(credential, { signature: bobs.response.signature })))).toBe(BAD);
      expect(refusal(await logIn(await asAda({ challenge: 'A'.repeat(86) })))).toBe(BAD);
      for (const junk of [undefined, '{', { id: 'a', response: {} }])
        expect((await logIn(junk)).status).toBe(400);

      const raced = await Promise.all([logIn(credential), logIn(credential)]);
      expect(raced.map(({ status }) => status).sort()).toEqual([200, 401]);
      const { challenge: spent } = JSON.parse(Buffer.from(credential.response.clientDataJSON, 'base64url'));
      expect(refusal(await logIn(await asAda({ challenge: spent })))).toBe(BAD);
      expect((await send('/api/auth/passkeys', { token: ada.token })).body).toEqual([
        {
          id: ada.id,
          name: 'Passkey',
          createdAt: ada.createdAt,
          lastUsedAt: expect.any(String),
          backedUp: false,
        },
      ]);

      const [late, orphaned] = [await asAda(), await asAda()];
      vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 301_000 });
      expect(refusal(await logIn(late).finally(() => vi.useRealTimers()))).toBe(BAD);
      await page.goto(`${(await serve(app)).url.replace('127.0.0.1', 'localhost')}/login`);
      expect(refusal(await logIn(await asAda()))).toBe(BAD);
      users.deleteUser('ada');
      users.createUser({ ...ADA, id: 3 });
      expect((await logIn(orphaned)).status).toBe(401);
    });

    test('a cloned authenticator is noticed by its counter', async () => {
      const { api, sign, register, cdp, authenticator } = await start();
      await register();
      const [credential] = (await cdp.send('WebAuthn.getCredentials', authenticator)).credentials;
      expect((await api('/login/webauthn', { credential: await sign() })).status).toBe(200);
      await cdp.send('WebAuthn.clearCredentials', authenticator);
      await cdp.send('WebAuthn.addCredential', { ...authenticator, credential });
      expect(refusal(await api('/login/webauthn', { credential: await sign() }))).toBe(BAD);
    });

    test('a key that does not verify its user is only a second factor', async () => {
      const { api, sign, register, password, cdp, authenticator } = await start();
      await register();
      await cdp.send('WebAuthn.setResponseOverrideBits', { ...authenticator, isBadUV: true });
      expect(refusal(await api('/login/webauthn', { credential: await sign() }))).toBe(
        '401 ERR_USER_NOT_VERIFIED',
      );
      const { challenge, factors } = await password();
      expect(factors).toEqual(['webauthn']);
      expect(
        (await api('/login/webauthn', { challenge, credential: await sign({ challenge }) })).status,
      ).toBe(200);
    });

    test('secondFactor: false leaves the password enough, unless a role needs more', async () => {
      const { page, api, create, register, password } = await start({
        options: { secondFactor: false, requiredFor: ['ADMIN'] },
      });
      await register('bob');
      expect(await password('bob')).toHaveProperty('accessToken');

      const [{ challenge, enroll }, spare] = [await password(), await password()];
      expect(enroll).toEqual(['totp', 'webauthn']);
      await page.goto('/login');
      const { body } = await api('/passkeys', { challenge, credential: await create({ challenge }) });
      expect((await api('/login/webauthn', { challenge: body.challenge })).status).toBe(200);
      expect((await password()).factors).toEqual(['webauthn']);
      expect(refusal(await api('/totp', { challenge: spare.challenge }))).toBe('401 ERR_INVALID_CHALLENGE');
    });
  },
);
