// Compiles src/ into dist/, module by module, and bundles that into the two folders that are published:
//   dist/esm  for Node and bundlers, whether the app uses import or require, so that they load one copy
//   dist/cjs  for loaders that cannot require an ES module, such as Jest
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { bundle } from './build/bundle.js';
import { copyTypes } from './build/types.js';
import { entryPoints } from './entry-points.js';
import { manifest } from './manifest.js';

for (const { name } of entryPoints()) {
  const [subpath, esm] = [name === 'index' ? '.' : `./${name}`, `./dist/esm/${name}.js`];
  const wanted = JSON.stringify({
    import: esm,
    module: esm,
    'module-sync': esm,
    require: `./dist/cjs/${name}.js`,
  });
  assert.ok(
    JSON.stringify(manifest.exports[subpath]) === wanted,
    `In package.json, write "${subpath}": ${wanted}`,
  );
}

rmSync('dist', { recursive: true, force: true });
// `npm run typecheck` checks the types.
execFileSync(
  process.execPath,
  ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck'],
  {
    stdio: 'inherit',
  },
);
for (const format of ['esm', 'cjs'] as const) {
  await bundle(format);
  copyTypes(format);
}
