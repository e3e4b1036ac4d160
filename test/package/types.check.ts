import { resolve } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { ENTRY_POINTS, installProject, TARBALL } from './project.js';

const RESOLUTIONS = [
  { resolution: 'node10', module: 'commonjs', extension: 'ts' },
  { resolution: 'node16', module: 'node16', extension: 'cts' },
  { resolution: 'node16', module: 'node16', extension: 'mts' },
  { resolution: 'bundler', module: 'esnext', extension: 'mts' },
];

let project;
beforeAll(async () => {
  project = await installProject('types');
  project.linkPeers();
});

test('publint and Are the Types Wrong find nothing', async () => {
  await project.run(`"${resolve('node_modules/.bin/publint')}" --strict "${TARBALL}"`);
  expect((await project.run(`npx attw --no-definitely-typed "${TARBALL}"`)).stdout).toContain(
    'No problems found',
  );
});

test.each(RESOLUTIONS)('a .$extension file compiles under $resolution, and logs in', async (settings) => {
  const { resolution, module, extension } = settings;
  const [app, entries] = [`${resolution}.${extension}`, `entries.${extension}`];
  project.write(
    entries,
    ENTRY_POINTS.map((one, index) => `export * as entry${index} from '${one}';\n`).join(''),
  );
  const flags = `--strict --esModuleInterop --target es2022 --types node --module ${module} --moduleResolution ${resolution}`;
  await project.run(`cp app.ts ${app}; node compile.cjs ${flags} ${app} ${entries}`);
  expect((await project.run(`node ${app.replace(/ts$/, 'js')}`)).stdout).toBe('ada undefined object');
});
