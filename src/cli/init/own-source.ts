import { existsSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join, relative, resolve } from 'node:path';

export const PACKAGE = 'portcullis-security';

type Manifest = Partial<Record<'dependencies' | 'devDependencies', Record<string, string>>>;

/**
 * How a package.json in `directory` names the source of the running copy. The package is on no registry, so a bare
 * version could install someone else's code.
 */
export function ownSource(directory: string): string {
  const root = dirname(createRequire(import.meta.url).resolve(`${PACKAGE}/package.json`));
  const project = resolve(root, '../..');
  const source = declaredIn(join(project, 'package.json')) ?? `file:${root}`;
  if (!source.startsWith('file:')) return source;
  return `file:${relative(directory, resolve(project, source.slice('file:'.length))).replaceAll('\\', '/')}`;
}

function declaredIn(file: string): string | undefined {
  if (!existsSync(file)) return undefined;
  const { dependencies, devDependencies } = JSON.parse(readFileSync(file, 'utf8').trim()) as Manifest;
  return dependencies?.[PACKAGE] ?? devDependencies?.[PACKAGE];
}
