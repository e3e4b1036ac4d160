import { execFile } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { promisify } from 'node:util';
import { afterAll, describe, expect, it } from 'vitest';
import { compilePackage, compileWithTsc } from '../support/compile.js';

const ANSWERS = [[7, 'ada', 3, true], { text: 'a' }, 400, 403, 403, 403];

// Inside the checkout, so that compiled code finds node_modules.
mkdirSync('.tmp', { recursive: true });
const folder = resolve(mkdtempSync('.tmp/container-'));
afterAll(() => rmSync(folder, { recursive: true }));

async function node(args, env = {}) {
  const run = promisify(execFile)(process.execPath, args, {
    env: { ...process.env, ...env },
    timeout: 240_000,
  });
  return (await run.catch((error) => expect.fail(`${error.stdout}${error.stderr}`))).stdout;
}

describe.each([
  { dialect: 'standard', legacy: false, programs: ['explicit'] },
  { dialect: 'legacy', legacy: true, programs: ['explicit', 'metadata'] },
])('an app with $dialect decorators', ({ dialect, legacy, programs }) => {
  const outDir = join(folder, dialect);
  const tsconfig = join(folder, `${dialect}.json`);
  const compilerOptions = {
    experimentalDecorators: legacy,
    emitDecoratorMetadata: legacy,
    noEmit: false,
    rootDir: '../..',
    outDir,
  };
  const include = ['run', ...programs].map((name) => `../../test/container/dialects/${name}.ts`);
  writeFileSync(tsconfig, JSON.stringify({ extends: '../../tsconfig.json', compilerOptions, include }));

  it('compiles and runs under tsc', { timeout: 300_000 }, async () => {
    expect(await compileWithTsc(tsconfig)).toEqual([]);
    await compilePackage(outDir);
    for (const name of programs)
      expect(JSON.parse(await node([join(outDir, `test/container/dialects/${name}.js`)]))).toEqual(ANSWERS);
  });

  it('runs under tsx', async () => {
    const output = await node(['--import', 'tsx', 'test/container/dialects/explicit.ts'], {
      TSX_TSCONFIG_PATH: tsconfig,
    });
    expect(JSON.parse(output)).toEqual(ANSWERS);
  });
});
