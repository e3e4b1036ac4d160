import { httpSecurity, InMemoryUserDetailsManager, securityFilterChains } from 'portcullis-security';
import { accounts } from 'portcullis-security/accounts';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { basic, PASSWORD, securityWithUsers } from '../support/users.js';
import { NEW_PASSWORD, ORIGIN, pathIn, startAccounts, tokenIn, userNamed } from './site.js';

const EVE = { username: 'evelyn', email: 'eve@example.com', password: NEW_PASSWORD };

describe('registration', () => {
  test('creates a user with the configured authorities, whatever is asked for', async () => {
    const site = await startAccounts();
    const { status, body } = await site.post('/register', { ...EVE, authorities: ['ROLE_ADMIN'], id: 1 });
    expect([status, body]).toEqual([
      201,
      { id: expect.any(String), username: 'evelyn', email: EVE.email, enabled: true, roles: ['ROLE_USER'] },
    ]);
    const token = (await site.logIn('evelyn', NEW_PASSWORD)).body.accessToken;
    expect((await site.send('/api/auth/me', { token })).body).toEqual({
      username: 'evelyn',
      roles: ['ROLE_USER'],
    });
    expect(await site.statusOf()).toBe(401);
    expect((await site.post('/register', { ...EVE, username: 'EVELYN' })).status).toBe(409);
  });

  test('rejects a bad field by name', async () => {
    const site = await startAccounts();
    for (const [field, value] of [
      ...['', ' eve', 'e\nve', 'ad\u200ba', 'anonymousUser', 'e'.repeat(255), { $ne: 1 }].map((one) => [
        'username',
        one,
      ]),
      ...['eve', 'a@x.org,b@x.org', 'Eve <a@x.org>', 'a@x.org\nBcc: b@x.org', ['a@x.org']].map((one) => [
        'email',
        one,
      ]),
      ...[undefined, 12345678, 'eight\0chars', 'é'.repeat(37)].map((one) => ['password', one]),
    ]) {
      const { status, body } = await site.post('/register', { ...EVE, [field]: value });
      expect([value, status, body.errors[0].field]).toEqual([value, 400, field]);
    }
    for (const json of [[], null]) expect((await site.post('/register', json)).status).toBe(400);
  });

  test("applies the app's schema, and stores extra fields but no protected one", async () => {
    const schema = z.looseObject({ age: z.coerce.number().min(18) });
    const site = await startAccounts({ registration: { schema } });
    expect((await site.post('/register', { ...EVE, age: 3 })).body.errors).toMatchObject([{ field: 'age' }]);
    expect((await site.visitor().submit('/register', { ...EVE, age: '3' })).text).toContain('age: Too small');
    await site.post('/register', { ...EVE, age: '30', roles: ['ADMIN'], email_verified: true });
    const user = site.users.loadUserByUsername('evelyn');
    expect(user).toMatchObject({ age: 30, emailVerified: false });
    expect(Object.keys(user)).not.toContain('roles');
    expect(Object.keys(user)).not.toContain('email_verified');
  });

  test('a browser registers with extra fields, and keeps what it typed after a mistake', async () => {
    const site = await startAccounts({ registration: { fields: [{ name: 'team', label: 'Team' }] } });
    const visitor = site.visitor();
    expect((await visitor.open('/login')).text).toContain('<a href="/register">Create an account</a>');
    const { status, text } = await visitor.submit('/register', EVE);
    expect([status, text.includes('Team is required.'), text.includes('value="evelyn"')]).toEqual([
      400,
      true,
      true,
    ]);
    expect(text).not.toContain(NEW_PASSWORD);
    expect((await visitor.send('/register', { form: { ...EVE, team: 'a' } })).status).toBe(403);
    expect((await visitor.submit('/register', { ...EVE, team: 'a', other: 'b' })).status).toBe(200);
    expect(site.users.loadUserByUsername('evelyn')).toMatchObject({ team: 'a' });
    expect(site.users.loadUserByUsername('evelyn').other).toBeUndefined();
  });

  test('is limited for each address, and can be turned off', async () => {
    const site = await startAccounts({ registration: { limit: { limit: 1, window: '1h' } } });
    expect((await site.post('/register', EVE)).status).toBe(201);
    expect((await site.post('/register', { ...EVE, username: 'other' })).status).toBe(429);
    const closed = await startAccounts({ registration: false });
    expect((await closed.post('/register', EVE)).status).not.toBe(201);
    expect(closed.users.userExists('evelyn')).toBe(false);
  });
});

describe('the password policy', () => {
  const policy = { words: ['Portcullis'], isBreached: async (password) => password === 'leaked last spring' };

  test.each([
    ['a short password', 'x7#kq2z', 'ERR_VALIDATION'],
    ['a common password', 'PassWord123', 'ERR_WEAK_PASSWORD'],
    ['a password with the username in it', 'i am Evelyn 4 ever', 'ERR_WEAK_PASSWORD'],
    ['a password with a word of the site in it', 'my portcullis key', 'ERR_WEAK_PASSWORD'],
    ['a breached password', 'leaked last spring', 'ERR_WEAK_PASSWORD'],
  ])('rejects %s at registration, change and reset', async (_name, password, code) => {
    const site = await startAccounts({ passwordPolicy: policy });
    const answers = [await site.post('/register', { ...EVE, password })];
    await site.post('/register', EVE);
    const token = (await site.logIn('evelyn', NEW_PASSWORD)).body.accessToken;
    answers.push(
      await site.post('/password', { currentPassword: NEW_PASSWORD, newPassword: password }, token),
    );
    answers.push(
      await site.post('/reset-password', { token: await site.resetToken(EVE.email), newPassword: password }),
    );
    expect(answers.map(({ status, body }) => [status, body.code])).toEqual(Array(3).fill([400, code]));
  });

  test('can let a common password through with a warning', async () => {
    const site = await startAccounts({ passwordPolicy: { weak: 'warn' } });
    const { status, headers } = await site.post('/register', { ...EVE, password: 'password123' });
    expect([status, headers['password-warning']]).toEqual([201, 'common']);
    expect(
      (await site.post('/register', { ...EVE, username: 'eva' })).headers['password-warning'],
    ).toBeUndefined();
  });

  test('accepts nothing while the breach check is down', async () => {
    const site = await startAccounts({
      passwordPolicy: { isBreached: () => Promise.reject(new Error('down')) },
    });
    expect((await site.post('/register', EVE)).status).toBe(503);
  });

  test('answers in the language of the request, with the same code', async () => {
    const site = await startAccounts();
    const chinese = { 'accept-language': 'zh-TW' };
    const { body } = await site.post('/register', { ...EVE, password: 'short' }, undefined, chinese);
    expect(body).toMatchObject({ code: 'ERR_VALIDATION', message: '密碼至少需要 8 個字元。' });
    await site.post('/register', EVE, undefined, chinese);
    expect(await site.mails()).toMatchObject([{ subject: '請驗證您的電子郵件' }]);
  });
});

describe('email verification', () => {
  test('can be required before login, and opening the link changes nothing', async () => {
    const site = await startAccounts(
      { requireVerifiedEmail: true },
      { configure: (builder) => builder.httpBasic() },
    );
    await site.post('/register', EVE);
    const [mail] = await site.mails();
    expect((await site.visitor().open(pathIn(mail))).text).toContain('eve@example.com');
    expect((await site.logIn('evelyn', 'a wrong guess')).body.code).toBe('ERR_BAD_CREDENTIALS');
    expect(await site.mails()).toEqual([]);
    expect((await site.logIn('evelyn', NEW_PASSWORD)).body.code).toBe('ERR_EMAIL_NOT_VERIFIED');
    expect(await site.mails()).toMatchObject([{ to: EVE.email, subject: 'Verify your email' }]);
    const headers = { authorization: `Basic ${btoa(`evelyn:${NEW_PASSWORD}`)}` };
    expect((await site.send('/api/auth/me', { headers })).status).toBe(401);

    expect((await site.post('/verify-email', { token: tokenIn(mail) })).status).toBe(204);
    expect((await site.post('/verify-email', { token: tokenIn(mail) })).status).toBe(400);
    expect((await site.logIn('evelyn', NEW_PASSWORD)).status).toBe(200);
  });

  test('is required on another chain of the same users too', async () => {
    const users = new InMemoryUserDetailsManager([
      userNamed('ada', 1),
      userNamed('bob', 2, { emailVerified: true }),
    ]);
    const other = securityWithUsers(users).securityMatcher('/feeds/**').httpBasic().build();
    const wrap = (security) => securityFilterChains(other, security);
    const site = await startAccounts({ requireVerifiedEmail: true }, { users, wrap });
    expect((await site.send('/feeds/1', basic('ada'))).body.code).toBe('ERR_EMAIL_NOT_VERIFIED');
    expect((await site.send('/feeds/1', basic('bob'))).body).toBe('bob');
  });

  test('a user can ask for the link again, three times in five minutes', async () => {
    const site = await startAccounts();
    const token = await site.tokenOf('ada');
    const statuses = [];
    for (let count = 0; count < 4; count++)
      statuses.push((await site.post('/verify-email/resend', {}, token)).status);
    expect(statuses).toEqual([202, 202, 202, 429]);
    expect(await site.mails()).toHaveLength(3);
  });

  test('an email change needs the password and the link, and the old address is told', async () => {
    const site = await startAccounts();
    const token = await site.tokenOf('ada');
    const change = (currentPassword, newEmail) => site.post('/email', { currentPassword, newEmail }, token);
    const resetToken = await site.resetToken();
    expect((await change('a wrong guess', 'new@example.com')).status).toBe(401);
    await change(PASSWORD, 'typo@example.com');
    const [mistyped] = await site.mails();
    expect((await change(PASSWORD, 'new@example.com')).status).toBe(202);
    const [mail] = await site.mails();
    expect([mail.to, site.users.loadUserByUsername('ada').email]).toEqual([
      'new@example.com',
      'ada@example.com',
    ]);

    expect((await site.post('/verify-email', { token: tokenIn(mistyped) })).status).toBe(400);
    expect((await site.visitor().submit('/verify-email', { token: tokenIn(mail) })).status).toBe(200);
    expect(site.users.loadUserByUsername('ada')).toMatchObject({
      email: 'new@example.com',
      emailVerified: true,
    });
    const notices = await site.mails();
    expect(notices.map(({ to }) => to).sort()).toEqual(['ada@example.com', 'new@example.com']);
    expect(notices[0].text).toContain('changed to new@example.com');
    expect(
      (await site.post('/reset-password', { token: resetToken, newPassword: NEW_PASSWORD })).status,
    ).toBe(400);
  });
});

describe('start-up', () => {
  const options = { origin: ORIGIN, sendMail() {} };

  test.each([
    [{ origin: undefined }, 'needs the origin'],
    [{ origin: 'app.example' }, 'needs the origin'],
    [{ sendMail: undefined }, 'sendMail'],
    [{ requireVerifiedMail: true }, "Did you mean 'requireVerifiedEmail'?"],
    [{ resetTtl: 600 }, 'with a unit'],
    [{ registration: { fields: [{ name: 'role', label: 'Role' }] } }, "extra field 'role'"],
    [{ accountStore: { findUsersByEmail() {}, updateUser() {} } }, 'createUser'],
  ])('rejects %j', (wrong, message) => {
    expect(() =>
      securityWithUsers()
        .formLogin()
        .with(accounts({ ...options, ...wrong }))
        .build(),
    ).toThrow(message);
  });

  test("asks for a store for the app's own users", () => {
    const builder = httpSecurity().userDetailsService({ loadUserByUsername: () => null });
    expect(() => builder.formLogin().with(accounts(options)).build()).toThrow('needs an accountStore');
  });

  test('under strict(), production needs an explicit link store', () => {
    vi.stubEnv('NODE_ENV', 'production');
    onTestFinished(() => void vi.unstubAllEnvs());
    const builder = securityWithUsers(new InMemoryUserDetailsManager()).strict().loginThrottle(false);
    expect(() => builder.formLogin().with(accounts(options)).build()).toThrow('accounts({ linkStore })');
  });
});
