import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { build } from 'esbuild';
import { afterAll, describe, expect, test } from 'vitest';
import { compileFolder, compileWithTsc } from '../support/compile.js';
import { scenarios } from './dialects/scenarios.js';

const MAIN = resolve('test/method/dialects/main.ts');
const ALL_PASSED = Object.fromEntries(Object.keys(scenarios).map((name) => [name, 'passed']));

// Inside the checkout, so that compiled code finds node_modules.
mkdirSync('.tmp', { recursive: true });
const folder = resolve(mkdtempSync('.tmp/dialects-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function node(args, env = {}) {
  const run = promisify(execFile)(process.execPath, args, { env: { ...process.env, ...env } });
  const { stdout } = await run.catch((error) => expect.fail(`${error.stdout}${error.stderr}`));
  return stdout;
}

describe.each(['standard', 'legacy'])('with %s decorators', (dialect) => {
  const outDir = join(folder, dialect);
  const tsconfig = join(folder, `${dialect}.json`);
  const compilerOptions = {
    experimentalDecorators: dialect === 'legacy',
    noEmit: false,
    rootDir: '../..',
    outDir,
  };
  const include = ['../../test/method/dialects'];
  writeFileSync(tsconfig, JSON.stringify({ extends: '../../tsconfig.json', compilerOptions, include }));

  test('under tsc', { timeout: 180_000 }, async () => {
    expect(await compileWithTsc(tsconfig)).toEqual([]);
    await compileFolder('src', join(outDir, 'src'));
    const output = await node([join(outDir, 'test/method/dialects/main.js'), dialect]);
    expect(JSON.parse(output)).toEqual(ALL_PASSED);
  });

  test('under tsx', async () => {
    const output = await node(['--import', 'tsx', MAIN, dialect], { TSX_TSCONFIG_PATH: tsconfig });
    expect(JSON.parse(output)).toEqual(ALL_PASSED);
  });

  test('in a minified bundle', async () => {
    const outfile = join(folder, `${dialect}.mjs`);
    const target = { platform: 'node', format: 'esm', target: 'node20', packages: 'external' };
    await build({ entryPoints: [MAIN], outfile, tsconfig, bundle: true, minify: true, ...target });
    expect(JSON.parse(await node([outfile, dialect, 'minified']))).toEqual(ALL_PASSED);
  });
});
