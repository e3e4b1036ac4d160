// Records what a release stores and declares, as test/released/fixtures/<version>. Run it once for each release:
//   npx tsx scripts/record-release.ts <commit>
// It needs PostgreSQL and Redis. The fixtures of earlier releases never change.
import { execFileSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readFileSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { emitDeclarations, FIXTURES, formatDeclarations } from './api/declarations.js';

const [commit] = process.argv.slice(2);
if (!commit) throw new Error('Name the released commit: npx tsx scripts/record-release.ts <commit>');

const copy = mkdtempSync(join(tmpdir(), 'portcullis-release-'));
try {
  execFileSync('tar', ['-x', '-C', copy], {
    input: execFileSync('git', ['archive', commit], { maxBuffer: 2 ** 28 }),
  });
  const { version } = JSON.parse(readFileSync(join(copy, 'package.json'), 'utf8')) as { version: string };
  const target = resolve(FIXTURES, version);
  if (existsSync(target)) throw new Error(`${version} is already recorded in ${FIXTURES}.`);

  symlinkSync(resolve('node_modules'), join(copy, 'node_modules'));
  for (const folder of ['test/released', 'test/support'])
    cpSync(folder, join(copy, folder), { recursive: true });
  // tsx applies `paths`, which lead to the release's source, only to the files that a tsconfig includes.
  writeFileSync(join(copy, 'record.json'), '{ "extends": "./tsconfig.json", "include": ["src", "test"] }');
  const recorded = join(copy, 'recorded');
  mkdirSync(recorded);
  const record = ['--tsconfig', 'record.json', 'test/released/record.ts', recorded];
  execFileSync('node_modules/.bin/tsx', record, { cwd: copy, stdio: 'inherit' });
  writeFileSync(join(recorded, 'declarations.txt'), formatDeclarations(emitDeclarations(copy)));
  cpSync(recorded, target, { recursive: true });
} finally {
  rmSync(copy, { recursive: true, force: true });
}
