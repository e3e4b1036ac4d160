// Tests that start processes run compiled code, as users do. Compiling again in each process would take seconds.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { build } from 'esbuild';
import { onTestFinished } from 'vitest';
import manifest from '../../package.json';
import { entryPoints } from '../../scripts/entry-points.js';

const BUNDLE = {
  bundle: true,
  keepNames: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'es2022',
};

/** Bundles a program with the source that it imports. Returns the file, which lasts until the test ends. */
export async function compileProgram(entry) {
  // Inside the checkout, so that it finds node_modules.
  mkdirSync('.tmp', { recursive: true });
  const outfile = join(mkdtempSync('.tmp/program-'), 'main.js');
  onTestFinished(() => rmSync(dirname(outfile), { recursive: true }));
  await build({ ...BUNDLE, entryPoints: [entry], outfile, tsconfig: 'tsconfig.json' });
  return outfile;
}

/** Writes the package into `folder`. Code in that folder can import it by name. */
export async function compilePackage(folder) {
  const entries = entryPoints();
  await build({
    entryPoints: [
      ...entries.map(({ path }) => `src/${path}.ts`),
      'src/cli/main.ts',
      'src/cli/app-process.ts',
    ],
    outdir: join(folder, 'dist'),
    // The command line finds its files relative to the module that asks.
    chunkNames: 'cli/[name]-[hash]',
    splitting: true,
    ...BUNDLE,
  });
  const exports = Object.fromEntries(
    entries.map(({ specifier, path }) => [specifier.replace(manifest.name, '.'), `./dist/${path}.js`]),
  );
  writeFileSync(join(folder, 'package.json'), JSON.stringify({ ...manifest, exports }));
}

/** Copies a folder, and compiles each TypeScript file in it. */
export async function compileFolder(from, to) {
  cpSync(from, to, { recursive: true, filter: (path) => !path.endsWith('.ts') });
  const sources = readdirSync(from, { recursive: true }).filter((file) => file.endsWith('.ts'));
  const entryPoints = sources.map((file) => join(from, file));
  await build({ entryPoints, outbase: from, outdir: to, target: 'es2022' });
}

/** Type-checks and compiles a test's program with tsc. Returns the errors. `npm run typecheck` covers src/. */
export async function compileWithTsc(tsconfig) {
  const { default: ts } = await import('typescript');
  const { config } = ts.readConfigFile(tsconfig, ts.sys.readFile);
  const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, dirname(tsconfig));
  const program = ts.createProgram(fileNames, options);
  const diagnostics = program
    .getSourceFiles()
    .filter(({ fileName }) => relative('.', fileName).startsWith('test'))
    .flatMap((file) => [...ts.getPreEmitDiagnostics(program, file), ...program.emit(file).diagnostics]);
  return [...errors, ...diagnostics].map(
    ({ file, messageText }) => `${file?.fileName}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`,
  );
}
