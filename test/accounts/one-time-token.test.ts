import { oneTimeTokenLogin } from 'portcullis-security/accounts';
import { expect, onTestFinished, test, vi } from 'vitest';
import { recordEvents } from '../support/site.js';
import { PASSWORD } from '../support/users.js';
import { NEW_PASSWORD, ORIGIN, pathIn, startAccounts, tokenIn, userNamed } from './site.js';

async function start({ users, options } = {}) {
  const configure = (builder, sendMail) => {
    const extension = oneTimeTokenLogin({ origin: ORIGIN, sendMail, ...options });
    builder.with(extension);
    return extension;
  };
  const site = await startAccounts({ accountStore: options?.accountStore }, { configure, users });
  const linkFor = async (json) => (
    await site.post('/ott/generate', json),
    tokenIn((await site.mails()).at(-1))
  );
  return { ...site, linkFor, redeem: (token) => site.post('/login/ott', { token }) };
}

test('opening a login link changes nothing, and its button works once', async () => {
  const site = await start();
  const logins = recordEvents(site.security, 'authenticationSuccess');
  const [visitor, scanner] = [site.visitor(), site.visitor()];
  expect((await visitor.open('/login')).text).toContain('href="/ott/generate">Continue with an email link');
  await visitor.submit('/ott/generate', { username: 'ada' });
  const [mail] = await site.mails();
  expect((await scanner.open(pathIn(mail))).text).toContain('log in as ada');
  expect((await scanner.send('/login/ott', { form: { token: tokenIn(mail) } })).status).toBe(403);
  expect(await scanner.name()).toBe('anonymousUser');

  await visitor.submit('/login/ott', { token: tokenIn(mail) });
  expect(await visitor.name()).toBe('ada');
  expect(logins).toMatchObject([
    { mechanism: 'ott', authentication: { factors: { ott: expect.any(Number) } } },
  ]);
  await scanner.submit('/login/ott', { token: tokenIn(mail) });
  expect((await scanner.open('/login?error')).text).toContain('The link has expired or was already used.');
});

test('of many requests with one login link, one gets tokens', async () => {
  const site = await start();
  const token = await site.linkFor({ email: 'bob@example.com' });
  const answers = await Promise.all(Array.from({ length: 8 }, () => site.redeem(token)));
  expect(answers.map(({ status }) => status).sort()).toEqual([200, ...Array(7).fill(401)]);
  expect(answers.find(({ status }) => status === 200).body.username).toBe('bob');
});

test("a link logs in its own account, even if that username is someone else's email", async () => {
  const all = [userNamed('ada', 1), userNamed('ada@example.com', 2, { email: 'eve@example.com' })];
  const users = {
    loadUserByUsername: (name) => all.find(({ username, email }) => [username, email].includes(name)),
    loadUserById: (id) => all.find((user) => user.id === id),
  };
  const accountStore = {
    findUsersByEmail: (to) => all.filter(({ email }) => email === to),
    createUser() {},
    updateUser() {},
  };
  const { linkFor, redeem } = await start({ users, options: { accountStore } });
  expect((await redeem(await linkFor({ email: 'eve@example.com' }))).body.username).toBe('ada@example.com');
});

test('asking for a login link reveals no account', async () => {
  const site = await start();
  for (const username of ['ada', 'nobody', '\0', 'a'.repeat(999)]) {
    const { status, text } = await site.post('/ott/generate', { username });
    expect([status, text]).toEqual([202, '']);
  }
  expect(await site.mails()).toMatchObject([{ to: 'ada@example.com' }]);
});

test('a login link ends after five minutes, with a password change, and with its account', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  onTestFinished(() => void vi.useRealTimers());
  const site = await start();
  const expired = await site.linkFor({ username: 'ada' });
  vi.advanceTimersByTime(300_000);
  expect((await site.redeem(expired)).body.code).toBe('ERR_INVALID_LINK');

  const [ada, bob] = [await site.linkFor({ username: 'ada' }), await site.linkFor({ username: 'bob' })];
  await site.post(
    '/password',
    { currentPassword: PASSWORD, newPassword: NEW_PASSWORD },
    await site.tokenOf('ada'),
  );
  site.users.updateUser(userNamed('bob', 2, { enabled: false }));
  expect((await site.redeem(ada)).body.code).toBe('ERR_INVALID_LINK');
  expect((await site.redeem(bob)).body.code).toBe('ERR_ACCOUNT_DISABLED');
});
