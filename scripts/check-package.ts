// Installs the package as users do, outside the checkout: from a tarball, and from a git URL of the last commit.
// Each time the README's first program must type-check and guard its routes, under import and under require.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer, type AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';

const manifest = JSON.parse(readFileSync('package.json', 'utf8')) as Record<
  'exports' | 'peerDependenciesMeta',
  object
> & { name: string; version: string };
const TSC = resolve('node_modules/typescript/bin/tsc');
const [, firstProgram = ''] = /^```ts\n(.*?)^```$/ms.exec(readFileSync('README.md', 'utf8')) ?? [];

function run(cwd: string, command: string, ...args: string[]): string {
  return execFileSync(command, args, { cwd, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] }).trim();
}

/** CommonJS has no top-level await, so all that follows the imports moves into a function. */
function asCommonJs(program: string): string {
  const imports = /^import [^;]*;\n/gm;
  return `${program.match(imports)?.join('')}void (async () => {\n${program.replace(imports, '')}})();\n`;
}

async function freePort(): Promise<number> {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address() as AddressInfo;
  await once(server.close(), 'close');
  return port;
}

async function checkServer(cwd: string, file: string): Promise<void> {
  const port = await freePort();
  const env = { ...process.env, PORT: String(port), JWT_SECRET: randomBytes(32).toString('base64url') };
  const server = spawn(process.execPath, [file], { cwd, env, stdio: 'inherit' });
  const call = (path: string, init?: RequestInit) => fetch(`http://127.0.0.1:${port}${path}`, init);
  try {
    for (let tries = 0; tries < 200 && !(await call('/').catch(() => undefined)); tries++) await sleep(100);
    assert.equal((await call('/api/users/bob')).status, 401);
    const body = new URLSearchParams({ username: 'ada', password: 'a long passphrase' });
    const login = await call('/api/auth/login', { method: 'POST', body });
    const { accessToken } = (await login.json()) as { accessToken: string };
    const headers = { authorization: `Bearer ${accessToken}` };
    assert.equal((await call('/api/users/bob', { headers })).status, 200);
  } finally {
    server.kill();
  }
}

async function checkInstall(app: string, source: string, major: 4 | 5): Promise<void> {
  mkdirSync(app);
  writeFileSync(join(app, 'package.json'), '{ "private": true }');
  const packages = [source, `express@${major}`, `@types/express@${major}`, '@types/node@20'];
  run(app, 'npm', 'install', '--no-audit', '--no-fund', ...packages);

  for (const peer of Object.keys(manifest.peerDependenciesMeta).filter((one) => !one.startsWith('@types/'))) {
    assert.ok(!existsSync(join(app, 'node_modules', peer)), `${peer} was installed unasked.`);
  }
  const entries = Object.keys(manifest.exports)
    .filter((path) => !['./sql', './redis', './nestjs', './package.json'].includes(path))
    .map((path, index) => `export * as entry${index} from '${manifest.name}${path.slice(1)}';\n`);
  const sources = {
    'app.mts': firstProgram,
    'app.cts': asCommonJs(firstProgram),
    'entries.mts': entries.join(''),
    'entries.cts': entries.join(''),
  };
  for (const [file, text] of Object.entries(sources)) writeFileSync(join(app, file), text);
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2022', '--types', 'node'];
  execFileSync(process.execPath, [TSC, ...flags, ...Object.keys(sources)], { cwd: app, stdio: 'inherit' });

  for (const extension of ['mjs', 'cjs']) {
    run(app, process.execPath, `entries.${extension}`);
    await checkServer(app, `app.${extension}`);
  }
  assert.equal(run(app, 'node_modules/.bin/portcullis', '--version'), manifest.version);
  console.log(
    `Installed from ${source.startsWith('git') ? 'a git URL' : 'a tarball'}, it works on Express ${major}.`,
  );
}

const folder = mkdtempSync(join(tmpdir(), 'portcullis-package-'));
try {
  const packed = run('.', 'npm', 'pack', '--silent', '--pack-destination', folder).split('\n').at(-1);
  const tarball = join(folder, packed as string);
  console.log(run('.', 'node_modules/.bin/publint', '--strict', tarball));
  await checkInstall(join(folder, 'from-tarball'), tarball, 5);
  const commit = run('.', 'git', 'rev-parse', 'HEAD');
  await checkInstall(join(folder, 'from-git'), `git+${pathToFileURL('.').href}#${commit}`, 4);
} finally {
  rmSync(folder, { recursive: true, force: true });
}
