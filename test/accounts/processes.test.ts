import { EventEmitter, on, once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { SMTPServer } from 'smtp-server';
import { expect, onTestFinished, test } from 'vitest';
import { forkServer } from '../support/forked-server.js';
import { SECRET } from '../support/users.js';
import { NEW_PASSWORD, tokenIn } from './site.js';

async function startSmtp() {
  const inbox = new EventEmitter();
  const arrivals = on(inbox, 'mail');
  const smtp = new SMTPServer({
    authOptional: true,
    disableReverseLookup: true,
    closeTimeout: 1,
    async onData(stream, { envelope }, done) {
      const quoted = Buffer.concat(await stream.toArray()).toString();
      const text = quoted.replaceAll('=\r\n', '').replaceAll('=3D', '=');
      inbox.emit('mail', { to: envelope.rcptTo.map(({ address }) => address), text });
      done();
    },
  });
  // The app's processes are killed in the middle of their last connection.
  smtp.on('error', () => {});
  await once(smtp.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void smtp.close());
  return { port: smtp.server.address().port, next: async () => (await arrivals.next()).value[0] };
}

test('of two processes that race for one mailed link, one wins', { timeout: 120_000 }, async () => {
  const smtp = await startSmtp();
  const folder = mkdtempSync(join(tmpdir(), 'portcullis-accounts-'));
  onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
  const env = { DATABASE: join(folder, 'app.db'), SMTP_PORT: smtp.port, SECRET };
  const apps = await Promise.all([1, 2].map(() => forkServer('test/accounts/instance.ts', { env })));
  const post = (index, path, json) => apps[index % 2].send(`/api/auth${path}`, { json });
  const race = (path, bodyOf) =>
    Promise.all(Array.from({ length: 10 }, (_, index) => post(index, path, bodyOf(index))));
  const statusesOf = (answers) => answers.map(({ status }) => status).sort();
  const user = { username: 'ada', email: 'ada@example.com', password: NEW_PASSWORD };

  expect(statusesOf(await race('/register', () => user))).toEqual([201, ...Array(9).fill(409)]);
  const welcome = await smtp.next();
  expect(welcome.to).toEqual(['ada@example.com']);
  expect(statusesOf(await race('/verify-email', () => ({ token: tokenIn(welcome) })))).toEqual([
    204,
    ...Array(9).fill(400),
  ]);

  await post(0, '/ott/generate', { username: 'ada' });
  const link = await smtp.next();
  const logins = await race('/login/ott', () => ({ token: tokenIn(link) }));
  expect(statusesOf(logins)).toEqual([200, ...Array(9).fill(401)]);
  const token = logins.find(({ status }) => status === 200).body.accessToken;
  expect((await apps[1].send('/api/auth/logins', { token })).body).toMatchObject([{ current: true }]);

  await post(1, '/forgot-password', user);
  const reset = await smtp.next();
  const resets = await race('/reset-password', (index) => ({
    token: tokenIn(reset),
    newPassword: `${NEW_PASSWORD} ${index}`,
  }));
  expect(statusesOf(resets)).toEqual([204, ...Array(9).fill(400)]);
  const password = `${NEW_PASSWORD} ${resets.findIndex(({ status }) => status === 204)}`;
  expect((await post(0, '/login', { username: 'ada', password })).status).toBe(200);
  for (const app of apps) expect((await app.send('/api/auth/me', { token })).status).toBe(401);
  expect((await smtp.next()).text).toContain('Your password was reset');
});
