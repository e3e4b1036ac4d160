import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { emptyProject, installProject, startSignOn } from './project.js';

const ESBUILD = 'npx esbuild $ENTRY --bundle --platform=node';
const REQUIRE =
  "import { createRequire } from 'node:module'; const require = createRequire(import.meta.url);";
const BUNDLERS = [
  { name: 'esbuild', file: 'index.js', command: `${ESBUILD} --minify --outfile=$OUT/index.js` },
  {
    name: 'esbuild-esm',
    file: 'index.mjs',
    command: `${ESBUILD} --format=esm --banner:js="${REQUIRE}" --outfile=$OUT/index.mjs`,
  },
  { name: 'webpack', file: 'index.js', command: 'node webpack.cjs $ENTRY $OUT' },
  { name: 'ncc', file: 'index.mjs', command: 'npx ncc build $ENTRY --out $OUT' },
];

let project;
beforeAll(async () => void (project = await installProject('bundlers')));

/** Returns a project that has the bundle and no node_modules. */
async function bundle(command, ENTRY, OUT) {
  await project.run(command, { ENTRY, OUT });
  const alone = emptyProject();
  cpSync(join(project.root, OUT), join(alone.root, OUT), { recursive: true });
  return alone;
}

test.each(BUNDLERS)('$name: a login works with and without node_modules', async ({ name, file, command }) => {
  for (const place of [await bundle(command, 'bundled.mjs', name), project]) {
    const { stdout, stderr } = await place.run(`node ${name}/${file}`);
    // ncc knows only the conditions `import` and `require`, so an app that uses both is told of two copies.
    expect(stdout).toBe(`${name === 'ncc' ? 'Two copies' : 'One copy'}.\nLogged in as ada.`);
    expect(stderr.includes('PORTCULLIS_TWO_COPIES')).toBe(name === 'ncc');
    expect(stderr).toContain('npm install openid-client');
  }
});

describe('with some of the optional peers', () => {
  beforeAll(() => project.run('npm install express-session@1.19.0 kysely@0.28.20 openid-client@6.9.1'));

  test.each(BUNDLERS)(
    '$name: includes those, and names one that is missing',
    async ({ name, file, command }) => {
      const alone = await bundle(command, 'bundled-peers.mjs', `${name}-peers`);
      const { stdout } = await alone.run(`node ${name}-peers/${file}`, await startSignOn());
      expect(stdout).toContain('Signed on as company:ada.');
      expect(stdout).toContain('npm install pg');
    },
  );
});
