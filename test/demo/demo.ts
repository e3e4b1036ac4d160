import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { compileFolder, compilePackage } from '../support/compile.js';
import { send } from '../support/http.js';

export const PASSWORD = 'a long passphrase';

const leftovers = [];
let accounts = 0;
let compiled;

/** For `afterAll`: ends the demos that this file started, and removes their data. */
export async function cleanUp() {
  for (const remove of leftovers.splice(0).reverse()) await remove();
}

export function newDataDir() {
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-demo-'));
  leftovers.push(() => rmSync(directory, { recursive: true, force: true }));
  return directory;
}

async function compileDemo() {
  // Inside the checkout, so that compiled code finds node_modules.
  mkdirSync('.tmp', { recursive: true });
  const folder = mkdtempSync('.tmp/demo-');
  leftovers.push(() => {
    compiled = undefined;
    rmSync(folder, { recursive: true });
  });
  await Promise.all([compilePackage(folder), compileFolder('examples/demo-api', join(folder, 'demo'))]);
  return join(folder, 'demo/main.js');
}

/** Runs the demo in a process of its own. */
export async function startDemo(env = {}) {
  const { DATA_DIR = newDataDir() } = env;
  const child = spawn(process.execPath, [await (compiled ??= compileDemo())], {
    env: { PORT: '0', ADMIN_PASSWORD: PASSWORD, DATA_DIR, ...env },
  });
  const closed = once(child, 'close');
  const stop = (signal = 'SIGKILL') => (child.kill(signal), closed);
  leftovers.push(stop);

  let output = '';
  const [url, port] = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (text) => {
        output += text;
        const found = /The demo is at (\S+)\nIt listens on \S+:(\d+)/.exec(output);
        if (found) resolve(found.slice(1));
      });
    }
    closed.then(() => reject(new Error(output)));
  });

  const call = (request, token, json) => {
    const [method, path] = request.split(' ');
    return demo.send(path, { method, token, json });
  };
  const outbox = join(DATA_DIR, 'outbox');
  const demo = {
    url,
    stop,
    call,
    output: () => output,
    outbox,
    mails: () =>
      (existsSync(outbox) ? readdirSync(outbox) : []).map((file) =>
        JSON.parse(readFileSync(join(outbox, file), 'utf8')),
      ),
    /** Waits for a mailed link to this path. */
    linkTo(address, path) {
      const links = () =>
        demo.mails().flatMap(({ to, text }) => (to === address && text.match(/^http\S+/gm)) || []);
      return vi.waitUntil(() => links().find((link) => link.includes(path)), 10_000);
    },
    send: (path, options) => send(port, path, options),
    status: async (...args) => (await call(...args)).status,
    register: (username, fields) =>
      call('POST /api/auth/register', undefined, {
        username,
        email: 'a@example.com',
        password: PASSWORD,
        ...fields,
      }),
    tryLogin: (username, password = PASSWORD) =>
      call('POST /api/auth/login', undefined, { username, password }),
    refresh: (refreshToken) => call('POST /api/auth/refresh', undefined, { refreshToken }),
    async logIn(username, password) {
      const { status, body } = await demo.tryLogin(username, password);
      expect(status).toBe(200);
      return { ...body, token: body.accessToken };
    },
    /** Registers someone new and logs them in. */
    async newUser() {
      const username = `user${++accounts}`;
      expect((await demo.register(username)).status).toBe(201);
      return demo.logIn(username);
    },
  };
  return demo;
}
