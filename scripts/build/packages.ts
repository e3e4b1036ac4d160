import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, join, resolve } from 'node:path';

/** Returns the file that an import of a package leads to, if the package has no CommonJS version of it. */
export function esmOnlyFile(specifier: string, importer = resolve('package.json')): string | undefined {
  if (isBuiltin(specifier)) return undefined;
  const file = createRequire(importer).resolve(specifier);
  return file.endsWith('.mjs') || (file.endsWith('.js') && typeOfFolder(dirname(file)) === 'module')
    ? file
    : undefined;
}

function typeOfFolder(folder: string): unknown {
  const file = join(folder, 'package.json');
  return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')).type : typeOfFolder(dirname(folder));
}

/** Returns the licences of the packages that these files belong to. */
export function licencesOf(files: readonly string[]): string {
  const folders = files.flatMap(
    (file) => /^.*[\\/]node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0] ?? [],
  );
  const texts = [...new Set(folders)].sort().map((folder) => {
    const { name, version } = JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'));
    const licence = readdirSync(folder).find((file) => /^licen[cs]e/i.test(file));
    if (!licence) throw new Error(`${name} has no licence file, so it cannot be copied into the build.`);
    return `${name} ${version}\n\n${readFileSync(join(folder, licence), 'utf8').trim()}\n`;
  });
  return ['This folder contains code from the packages below.\n', ...texts].join('\n---\n\n');
}
