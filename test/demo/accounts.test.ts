import { once } from 'node:events';
import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { TOTP } from 'otpauth';
import { SMTPServer } from 'smtp-server';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { writeToOutbox } from '../../examples/demo-api/mail/outbox.js';
import { cleanUp, newDataDir, PASSWORD, startDemo } from './demo.js';

const BROWSER = { accept: 'text/html,*/*;q=0.8' };

let demo;
beforeAll(async () => void (demo = await startDemo()));
afterAll(cleanUp);

const post = (path, json, token) => demo.call(`POST /api/auth${path}`, token, json);
const tokenIn = (link) => new URL(link).searchParams.get('token');

test('a link goes to the outbox and the terminal, names localhost, and is not served', async () => {
  await demo.register('ada', { email: 'ada@example.com' });
  await post('/forgot-password', { email: 'ada@example.com' });
  const link = await demo.linkTo('ada@example.com', '/reset-password');
  expect(new URL(link).origin).toBe(`http://localhost:${new URL(demo.url).port}`);
  await expect.poll(demo.output).toContain(link);
  expect(Object.keys(demo.mails()[0])).toEqual(['to', 'subject', 'text']);

  const [file] = readdirSync(demo.outbox);
  expect(statSync(join(demo.outbox, file)).mode & 0o077).toBe(0);
  for (const path of [`/outbox/${file}`, `/assets/outbox/${file}`])
    expect((await demo.send(path)).status).toBeGreaterThan(400);

  const reset = { token: tokenIn(link), newPassword: 'a new passphrase' };
  expect((await post('/reset-password', reset)).status).toBe(204);
  await demo.logIn('ada', reset.newPassword);
  await expect.poll(demo.output).toContain('"type":"registration","user":"ada"');
  await expect.poll(demo.output).toContain('"user":"ada","change":"password-reset"');
});

test('the outbox keeps the newest 1,000 mails', async () => {
  const directory = newDataDir();
  for (let time = 1000; time < 2000; time++) writeFileSync(join(directory, `0${time}.json`), '{}');
  await writeToOutbox(directory, { to: 'a@example.com', subject: 'Hello', text: '' });
  const files = readdirSync(directory).sort();
  expect([files.length, files[0]]).toEqual([1000, '01001.json']);
});

test('with SMTP_URL, mail is sent and no link is printed', async () => {
  const received = [];
  const smtp = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    disabledCommands: ['STARTTLS'],
    closeTimeout: 1,
    async onData(stream, { envelope }, done) {
      const text = Buffer.concat(await stream.toArray()).toString();
      received.push({ to: envelope.rcptTo[0].address, text: text.replaceAll('=\r\n', '') });
      done();
    },
  });
  await once(smtp.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void smtp.close());
  const SMTP_URL = `smtp://127.0.0.1:${smtp.server.address().port}`;
  const mailing = await startDemo({ SMTP_URL, ORIGIN: 'https://demo.example/' });
  await mailing.register('ada');
  // The demo sends what is waiting before it ends.
  await mailing.stop('SIGTERM');
  const text = expect.stringContaining('https://demo.example/verify-email?token=');
  expect(received).toEqual([{ to: 'a@example.com', text }]);
  expect(mailing.output()).not.toContain('token=');
  expect(mailing.mails()).toEqual([]);
});

test('a common password draws only a warning', async () => {
  const { status, headers } = await demo.register('weak', { password: 'password123' });
  expect([status, headers['password-warning']]).toEqual([201, 'common']);
});

test('the vault needs a second factor, which neither a password nor a link skips', async () => {
  await demo.register('tess', { email: 'tess@example.com' });
  const { token } = await demo.logIn('tess');
  expect(await demo.status('GET /api/vault', token)).toBe(401);
  const { secret } = (await post('/totp', {}, token)).body;
  const confirmed = await post('/totp/confirm', { code: new TOTP({ secret }).generate() }, token);

  await post('/ott/generate', { username: 'tess' });
  const byLink = await post('/login/ott', {
    token: tokenIn(await demo.linkTo('tess@example.com', '/login/ott')),
  });
  const byPassword = await demo.tryLogin('tess');
  expect([byLink.body.code, byPassword.body.code]).toEqual(['ERR_FACTOR_REQUIRED', 'ERR_FACTOR_REQUIRED']);

  const [code] = confirmed.body.recoveryCodes;
  const { accessToken } = (await post('/login/recovery', { challenge: byPassword.body.challenge, code }))
    .body;
  expect((await demo.call('GET /api/vault', accessToken)).body.secret).toContain('flagstone');
});

test('an API key acts for its owner until it is revoked', async () => {
  const { token, username } = await demo.newUser();
  const { id, key } = (await post('/api-keys', { name: 'backup' }, token)).body;
  const withKey = (path, json) => demo.send(path, { headers: { 'x-api-key': key }, json });
  expect((await withKey('/api/documents', { title: 'Notes' })).status).toBe(201);
  expect((await withKey('/api/admin/users')).status).toBe(403);
  await expect.poll(demo.output).toContain(`"user":"${username}","via":"api-key","by":"backup"`);
  expect(await demo.status(`DELETE /api/auth/api-keys/${id}`, token)).toBe(204);
  expect((await withKey('/api/documents')).status).toBe(401);
});

test('only an admin acts as a user, cannot change their password, and is named in the log', async () => {
  const [admin, { username }, other] = [
    await demo.logIn('admin'),
    await demo.newUser(),
    await demo.newUser(),
  ];
  expect((await post('/login/impersonate', { username }, other.token)).status).toBe(403);
  const { accessToken } = (await post('/login/impersonate', { username }, admin.token)).body;
  expect((await demo.call('GET /api/auth/me', accessToken)).body.username).toBe(username);
  const change = { currentPassword: PASSWORD, newPassword: 'a new passphrase' };
  expect((await post('/password', change, accessToken)).status).toBe(403);
  await expect.poll(demo.output).toContain(`"user":"${username}","via":"impersonation","by":"admin"`);
});

test('validation messages are plain', async () => {
  const { token } = await demo.logIn('admin');
  const messagesOf = ({ body }) => body.errors.map(({ field, message }) => `${field} ${message}`);
  expect(messagesOf(await post('/register', { username: 'ab', email: 'nobody' }))).toEqual([
    'username must have at least 3 characters',
    'email must be an email address',
    'password is required',
  ]);
  expect(messagesOf(await demo.call('POST /api/products', token, { name: 7, price: -1 }))).toEqual([
    'name must be text',
    'price must be at least 0',
  ]);
});

test('a browser gets a page for an unknown path, and other clients get JSON', async () => {
  const page = await demo.send('/assets/nothing', { headers: BROWSER });
  expect([page.status, page.text]).toEqual([404, expect.stringContaining('<h1>Page not found</h1>')]);
  expect((await demo.send('/assets/nothing')).body).toMatchObject({ status: 404 });
});
