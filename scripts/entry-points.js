// `exports` in package.json is the one list of entry points. The build, the tests and the checks read it here.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Returns each entry point's import name, and its path below src/ and dist/ without an extension. */
export function entryPoints(root = join(import.meta.dirname, '..')) {
  const { name, exports } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  return Object.entries(exports).flatMap(([subpath, target]) => {
    const [, path] = /^\.\/dist\/(.*)\.js$/.exec(target.import ?? target) ?? [];
    return path ? [{ subpath, specifier: name + subpath.slice(1), path }] : [];
  });
}
