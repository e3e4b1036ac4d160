// `exports` in package.json is the one list of entry points. The build, the tests and the checks read it here.
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/** Where the folder of an entry point may be. `paths` in tsconfig.json searches the same places. */
const PARENTS = ['', 'stores/', 'mechanisms/', 'integrations/'];

/** Returns each entry point's short name, its import specifier, and its module below src/ without an extension. */
export function entryPoints(root = join(import.meta.dirname, '..')) {
  const manifest = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const subpaths = Object.keys(manifest.exports).filter((subpath) => subpath !== './package.json');
  return subpaths.map((subpath) => {
    const name = subpath.slice(2) || 'index';
    const paths = subpath === '.' ? ['index'] : PARENTS.map((parent) => `${parent}${name}/index`);
    const path = paths.find((one) => existsSync(join(root, 'src', `${one}.ts`)));
    if (!path)
      throw new Error(
        `The export ${subpath} needs one of: ${paths.map((one) => `src/${one}.ts`).join(', ')}`,
      );
    return { name, specifier: manifest.name + subpath.slice(1), path };
  });
}
