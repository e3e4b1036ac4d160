import { TOTP } from 'otpauth';
import { oneTimeTokenLogin } from 'portcullis-security/accounts';
import { InMemoryFactorStore, totp } from 'portcullis-security/mfa';
import { expect, test } from 'vitest';
import { SECRET } from '../support/users.js';
import { NEW_PASSWORD, ORIGIN, startAccounts, tokenIn } from './site.js';

test('neither a reset nor a login link skips the second factor', async () => {
  const configure = (builder, sendMail) => {
    const links = oneTimeTokenLogin({ origin: ORIGIN, sendMail });
    builder
      .with(totp({ issuer: 'Acme', encryptionKey: SECRET, store: new InMemoryFactorStore() }))
      .with(links);
    return links;
  };
  const site = await startAccounts({}, { configure });
  const token = await site.tokenOf('ada');
  const { secret } = (await site.post('/totp', {}, token)).body;
  const { recoveryCodes } = (
    await site.post('/totp/confirm', { code: new TOTP({ secret }).generate() }, token)
  ).body;
  expect(await site.mails()).toMatchObject([{ to: 'ada@example.com', subject: 'Your account was changed' }]);

  const visitor = site.visitor();
  const { status } = await visitor.submit('/reset-password', {
    token: await site.resetToken(),
    newPassword: NEW_PASSWORD,
  });
  expect([status, await visitor.name()]).toEqual([200, 'anonymousUser']);
  expect((await site.logIn('ada', NEW_PASSWORD)).body.code).toBe('ERR_FACTOR_REQUIRED');

  const link = async () => {
    await site.mails();
    await site.post('/ott/generate', { username: 'ada' });
    return { token: tokenIn((await site.mails())[0]) };
  };
  await visitor.submit('/login/ott', await link());
  expect(await visitor.name()).toBe('anonymousUser');
  const { code, challenge } = (await site.post('/login/ott', await link())).body;
  expect(code).toBe('ERR_FACTOR_REQUIRED');
  expect((await site.post('/login/recovery', { challenge, code: recoveryCodes[0] })).body.username).toBe(
    'ada',
  );
});
