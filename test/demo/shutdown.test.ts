import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { statSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';

import { afterAll, describe, expect, onTestFinished, test } from 'vitest';
import { hasService, startPostgres } from '../support/servers.js';
import { SECRET } from '../support/users.js';
import { cleanUp, newDataDir, PASSWORD, startDemo } from './demo.js';

afterAll(cleanUp);

test(
  'SIGTERM to npm start lets a slow request finish, and then ends the demo',
  { timeout: 90_000 },
  async () => {
    const env = { ...process.env, PORT: '0', ADMIN_PASSWORD: PASSWORD, DATA_DIR: newDataDir() };
    const npm = spawn('npm', ['start'], { env, detached: true, stdio: ['ignore', 'pipe', 'inherit'] });
    let isOver = false;
    const closed = once(npm, 'close').finally(() => (isOver = true));
    onTestFinished(() => void (isOver || process.kill(-npm.pid, 'SIGKILL')));
    let output = '';
    npm.stdout.on('data', (text) => (output += text));
    await expect.poll(() => output, { timeout: 60_000 }).toContain('The demo is at');
    const [, url] = /The demo is at (\S+)/.exec(output);

    const headers = { 'content-type': 'application/json', expect: '100-continue' };
    const login = request(`${url}/api/auth/login`, { method: 'POST', headers });
    await once(login, 'continue');
    npm.kill('SIGTERM');
    await expect.poll(() => fetch(url).then(Boolean, () => false), { timeout: 5000 }).toBe(false);

    const [response] = await once(
      login.end(JSON.stringify({ username: 'admin', password: PASSWORD })),
      'response',
    );
    expect(response.resume().statusCode).toBe(200);
    expect(await closed).toEqual([0, null]);
  },
);

describe.skipIf(!hasService('postgres'))('with PostgreSQL and existing keys', () => {
  // Permissions do not stop root, so this checks that the directory never changes.
  test(
    'the demo writes nothing to DATA_DIR, and its health follows the database',
    { timeout: 90_000 },
    async () => {
      const postgres = await startPostgres();
      onTestFinished(() => postgres.close());
      const directory = newDataDir();
      for (const name of ['signing.key', 'session.key', 'totp.key'])
        writeFileSync(join(directory, name), SECRET);
      const { mtimeMs } = statSync(directory);

      const demo = await startDemo({ DATA_DIR: directory, DATABASE_URL: postgres.url });
      await demo.logIn('admin');
      expect(statSync(directory).mtimeMs).toBe(mtimeMs);
      expect(await demo.status('GET /actuator/health')).toBe(200);
      await postgres.stop();
      expect(await demo.call('GET /actuator/health')).toMatchObject({
        status: 503,
        body: { status: 'DOWN' },
      });
    },
  );
});
