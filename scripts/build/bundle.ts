import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { isAbsolute, resolve } from 'node:path';
import { transform } from 'esbuild';
import { rollup, type OutputChunk, type Plugin } from 'rollup';
import { entryPoints } from '../entry-points.js';
import { esmOnlyFile, licencesOf } from './packages.js';
import { LOADERS, requiredOnUse } from './required-on-use.js';

export type Format = 'esm' | 'cjs';

const MAIN = resolve('dist/index.js');
const COMMAND_LINE = { cli: 'dist/cli/main.js', 'app-process': 'dist/cli/app-process.js' };
/** What the main entry point may load at once. Run `npm run bench -- import` before you add to it. */
const EAGER = /^(node:.*|jose\/(base64url|errors|decode\/.*|jwt\/decode)|helmet|lru-cache)$/;
const BCRYPTJS = createRequire(import.meta.url).resolve('bcryptjs');

export async function bundle(format: Format): Promise<void> {
  const entries = Object.fromEntries(entryPoints().map(({ name, path }) => [name, `dist/${path}.js`]));
  const build = await rollup({
    input: format === 'esm' ? { ...entries, ...COMMAND_LINE } : entries,
    // The compiler's helpers look at a top-level `this`.
    context: '(void 0)',
    plugins: [format === 'esm' && requiredOnUse, otherPackages(format), embeddedBcryptjs, plainText],
    onwarn({ code, message, ids }) {
      const isForeignCycle =
        code === 'CIRCULAR_DEPENDENCY' && ids?.every((id) => id.includes('node_modules'));
      if (!isForeignCycle) throw new Error(message);
    },
  });
  const { output } = await build.write({
    dir: `dist/${format}`,
    format,
    chunkFileNames: 'chunks/[name].js',
    // Node's cost is mostly per file, so all that the main entry point loads at once goes into one.
    manualChunks: { main: [MAIN] },
    hoistTransitiveImports: false,
    minifyInternalExports: false,
    generatedCode: 'es2015',
    interop: 'auto',
    dynamicImportInCjs: false,
  });
  if (format === 'esm') checkEagerImports(output.find(({ name }) => name === 'main') as OutputChunk);
  writeFileSync(`dist/${format}/LICENSES.txt`, licencesOf([...build.watchFiles, BCRYPTJS]));
  if (format === 'cjs') writeFileSync('dist/cjs/package.json', '{ "type": "commonjs" }\n');
}

function checkEagerImports({ imports }: OutputChunk): void {
  const others = imports.filter((specifier) => specifier !== LOADERS && !EAGER.test(specifier));
  if (others.length === 0) return;
  throw new Error(`Every app would load ${others.join(', ')} as it starts. Use import() where it is needed.`);
}

/** Other packages stay imports, so that apps can update them. CommonJS gets a copy of those it cannot require. */
function otherPackages(format: Format): Plugin {
  return {
    name: 'other-packages',
    resolveId(specifier, importer) {
      if (!importer || specifier.startsWith('.') || isAbsolute(specifier)) return null;
      return (format === 'cjs' && esmOnlyFile(specifier, importer)) || false;
    },
    // A bundler stops at a package that is not installed, unless the import is inside `try`.
    renderDynamicImport: ({ targetModuleId, targetChunk }) =>
      format === 'esm' && targetModuleId && !targetChunk
        ? {
            left: '(async () => { try { return await import(',
            right: '); } catch (error) { throw error; } })()',
          }
        : null,
  };
}

const embeddedBcryptjs: Plugin = {
  name: 'embedded-bcryptjs',
  load: (id) =>
    id === resolve('dist/passwords/bcryptjs-source.js')
      ? `export const bcryptjsSource = () => ${JSON.stringify(readFileSync(BCRYPTJS, 'utf8'))};`
      : null,
};

/** Node parses the code faster in ASCII and without comments. Names and lines stay, for stack traces. */
const plainText: Plugin = {
  name: 'plain-text',
  renderChunk: async (code) => (await transform(code, { charset: 'ascii', legalComments: 'none' })).code,
};
