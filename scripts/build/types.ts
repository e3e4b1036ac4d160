import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { entryPoints } from '../entry-points.js';
import type { Format } from './bundle.js';
import { esmOnlyFile } from './packages.js';

/** Each format needs its own declarations, since a peer such as Kysely has different types in each. */
export function copyTypes(format: Format): void {
  for (const file of readdirSync('dist', { recursive: true, encoding: 'utf8' })) {
    if (!file.endsWith('.d.ts') || /^(esm|cjs|cli)\b/.test(file)) continue;
    const [text, target] = [readFileSync(`dist/${file}`, 'utf8'), `dist/${format}/types/${file}`];
    mkdirSync(dirname(target), { recursive: true });
    writeFileSync(target, format === 'cjs' ? forCommonJs(text) : text);
  }
  for (const { name, path } of entryPoints()) {
    writeFileSync(`dist/${format}/${name}.d.ts`, `export * from './types/${path}.js';\n`);
  }
}

/** Under `node16`, CommonJS may import the types of an ES module only if it says so. */
function forCommonJs(text: string): string {
  return text.replace(/^import (?:type )?(.*) from '([^.].*)';$/gm, (line, names: string, from: string) =>
    hasOnlyEsmTypes(from)
      ? `import type ${names.replaceAll('type ', '')} from '${from}' with { 'resolution-mode': 'import' };`
      : line,
  );
}

function hasOnlyEsmTypes(specifier: string): boolean {
  try {
    return esmOnlyFile(specifier) !== undefined;
  } catch {
    // A package of types alone has no file to resolve.
    return false;
  }
}
