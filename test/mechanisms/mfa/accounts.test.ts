import { accounts, apiKeys, oneTimeTokenLogin } from 'portcullis-security/accounts';
import { InMemoryFactorStore, totp } from 'portcullis-security/mfa';
import { describe, expect, test } from 'vitest';
import { NEW_PASSWORD, ORIGIN, startAccounts, tokenIn } from '../../accounts/site.js';
import { hasService } from '../../support/servers.js';
import { PASSWORD } from '../../support/users.js';
import { codeOf, KEY, MINUTE, pass, refusal, startTotp } from './set-up.js';

async function startEnrolled() {
  function configure(builder, sendMail) {
    const links = oneTimeTokenLogin({ origin: ORIGIN, sendMail });
    builder.with(links).with(totp({ issuer: 'Acme', encryptionKey: KEY, store: new InMemoryFactorStore() }));
    return links;
  }
  const site = await startAccounts({}, { configure });
  const token = await site.tokenOf('ada');
  const { secret } = (await site.post('/totp', {}, token)).body;
  await site.post('/totp/confirm', { code: codeOf(secret) }, token);
  const finish = ({ body: { challenge } }) =>
    site.post('/login/totp', { challenge, code: codeOf(secret, 1) });
  return { ...site, finish };
}

describe.skipIf(!hasService('oathtool'))('with accounts()', () => {
  test('the owner gets a mail about a new factor', async () => {
    const { mails } = await startEnrolled();
    const text = expect.stringContaining('An authenticator app was added');
    expect(await mails()).toMatchObject([{ to: 'ada@example.com', text }]);
  });

  test.each([
    ['creating an API key', '/api-keys', { name: 'ci' }, 201, '/account/api-keys'],
    [
      'changing the email',
      '/email',
      { currentPassword: PASSWORD, newEmail: 'new@example.com' },
      202,
      '/account/email',
    ],
  ])('%s needs a recent second factor', async (_name, path, json, status, page) => {
    const configure = (builder) => builder.with(accounts({ origin: ORIGIN, sendMail() {} })).with(apiKeys());
    const { api, enrol, logIn, visitor } = await startTotp({ configure });
    const [browser, bob] = [visitor(), (await logIn('bob')).accessToken];
    await browser.logIn();
    const { token: passwordOnly, logInFully, next } = await enrol();
    const { accessToken: stale } = await logInFully();
    pass(11 * MINUTE);
    for (const token of [passwordOnly, stale])
      expect((await api(path, json, token)).body).toMatchObject({ code: 'ERR_FACTOR_REQUIRED', maxAge: 600 });
    for (const token of [bob, (await logInFully()).accessToken])
      expect((await api(path, json, token)).status).toBe(status);

    expect((await browser.submit(page, json)).headers.location).toMatch(/^\/login\/factor\?/);
    await browser.open(page);
    expect((await browser.submit('/login/totp', { code: next() })).headers.location).toBe(page);
    expect((await browser.open(page)).status).toBe(200);
  });

  test('after adding a factor, the owner can end the logins that lack it', async () => {
    const { logIn, finish, send, statusOf } = await startEnrolled();
    const { accessToken: token } = (await finish(await logIn())).body;
    const listed = async () => (await send('/api/auth/logins', { token })).body;
    const { id } = (await listed()).find(({ current }) => !current);
    expect((await send(`/api/auth/logins/${id}`, { method: 'DELETE', token })).status).toBe(204);
    expect([await listed(), await statusOf(token)]).toMatchObject([[{ current: true }], 200]);
  });

  test('a one-time link still needs the factor', async () => {
    const { post, mails, finish } = await startEnrolled();
    await post('/ott/generate', { username: 'ada' });
    const answer = await post('/login/ott', { token: tokenIn((await mails()).at(-1)) });
    expect(refusal(answer)).toBe('401 ERR_FACTOR_REQUIRED');
    expect((await finish(answer)).status).toBe(200);
  });

  test('a reset ends a challenge, and keeps the factor', async () => {
    const { post, logIn, resetToken, finish } = await startEnrolled();
    const before = await logIn();
    expect(
      (await post('/reset-password', { token: await resetToken(), newPassword: NEW_PASSWORD })).status,
    ).toBe(204);
    expect(refusal(await finish(before))).toBe('401 ERR_INVALID_CHALLENGE');
    const after = await logIn('ada', NEW_PASSWORD);
    expect(refusal(after)).toBe('401 ERR_FACTOR_REQUIRED');
    expect((await finish(after)).status).toBe(200);
  });

  test('a login with the factor changes the password with no further code', async () => {
    const { post, logIn, finish } = await startEnrolled();
    const { accessToken } = (await finish(await logIn())).body;
    const { status } = await post(
      '/password',
      { currentPassword: PASSWORD, newPassword: NEW_PASSWORD },
      accessToken,
    );
    expect([status < 300, refusal(await logIn('ada', NEW_PASSWORD))]).toEqual([
      true,
      '401 ERR_FACTOR_REQUIRED',
    ]);
  });
});
