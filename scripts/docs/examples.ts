// Each `ts` block of a page is a whole program. One fenced as `ts continued` extends the block before it.
import { spawnSync } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';

function programsOf(page: string): Map<string, string> {
  const text = readFileSync(page, 'utf8');
  const programs = new Map<string, string>();
  let file = '';
  for (const block of text.matchAll(/^```ts( continued)?\n(.*?)^```$/gms)) {
    const line = text.slice(0, block.index).split('\n').length;
    if (!block[1]) file = `${basename(page, '.md')}-line-${line}.ts`;
    programs.set(file, `${programs.get(file) ?? 'export {};\n'}${block[2]}`);
  }
  return programs;
}

function succeeds(label: string, args: string[], cwd: string): boolean {
  // PORT 0 lets a program listen; the unref'd server then lets it end.
  const env = { ...process.env, JWT_SECRET: randomBytes(32).toString('base64url'), PORT: '0' };
  const run = spawnSync(process.execPath, args, { cwd, env, encoding: 'utf8', timeout: 180_000 });
  if (run.status !== 0) console.error(`${label} failed\n${run.stdout}${run.stderr}${run.error ?? ''}`);
  return run.status === 0;
}

const UNREF_SERVERS = `import { Server } from 'node:net';
const { listen } = Server.prototype;
Server.prototype.listen = function (...args) { return listen.apply(this, args).unref(); };`;

/** Type-checks and runs the examples of the pages, and prints each failure. */
export function examplesWork(pages: string[]): boolean {
  const programs = pages.flatMap((page) => [...programsOf(page)]);
  mkdirSync('.tmp', { recursive: true });
  const folder = resolve(mkdtempSync('.tmp/docs-'));
  for (const [file, source] of programs) writeFileSync(join(folder, file), source);
  writeFileSync(join(folder, 'unref-servers.js'), UNREF_SERVERS);
  writeFileSync(
    join(folder, 'tsconfig.json'),
    JSON.stringify({ extends: '../../tsconfig.json', include: ['*.ts', '../../src'] }),
  );

  const preload = ['--import', 'tsx', '--import', './unref-servers.js'];
  const results = [
    succeeds('The type check', [resolve('node_modules/typescript/bin/tsc'), '-p', '.'], folder),
    ...programs.map(([file]) => succeeds(file, [...preload, file], folder)),
  ];
  rmSync(folder, { recursive: true });
  if (results.includes(false)) return false;
  console.log(`${programs.length} examples from ${pages.length} pages compile and run.`);
  return true;
}
