import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, extname, isAbsolute, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { ConfigurationError } from '../../core/errors.js';

export type Format = 'properties' | 'yaml' | 'tree';

export interface ConfigFile {
  readonly path: string;
  readonly format: Format;
  readonly isProfileSpecific: boolean;
}

/** What a location is resolved against. */
export interface Search {
  /** The key that names the location, for errors. */
  readonly place: string;
  /** Stands for both Spring's class path and its working directory. */
  readonly root: string;
  /** The folder of the importing file. */
  readonly base: string;
  /** File names without an extension, usually `application`. */
  readonly names: readonly string[];
}

const FORMATS = new Map<string, Format>([
  ['.yaml', 'yaml'],
  ['.yml', 'yaml'],
  ['.properties', 'properties'],
]);

/** The files of a group of locations (`a/;b/`), and then their variants for each profile. Later files win. */
export function filesIn(group: string, search: Search, profiles: readonly string[]): ConfigFile[] {
  const locations = group.split(';').flatMap((location) => location.trim() || []);
  return [undefined, ...profiles].flatMap((profile) =>
    locations.flatMap((one) => filesAt(one, search, profile)),
  );
}

function filesAt(location: string, search: Search, profile: string | undefined): ConfigFile[] {
  const [, optional, prefix, written = '', hint] =
    /^(optional:)?(?:([a-z][a-z\d*-]+):)?(.*?)(?:\[(\.\w+)\])?$/s.exec(location) ?? [];
  const path = pathOf(prefix, written, search);
  const isFolder = /[/\\]$/.test(written);
  const suffix = profile === undefined ? '' : `-${profile}`;
  const [folder, name] = isFolder || prefix === 'configtree' ? [path, ''] : [dirname(path), basename(path)];
  const folders = basename(folder) === '*' ? foldersIn(dirname(folder)) : [folder].filter(isDirectory);

  let files: Omit<ConfigFile, 'isProfileSpecific'>[];
  if (prefix === 'configtree') {
    files = profile === undefined ? folders.map((tree) => ({ path: tree, format: 'tree' })) : [];
  } else if (isFolder) {
    files = folders.flatMap((one) => search.names.flatMap((stem) => inEachFormat(join(one, stem + suffix))));
  } else {
    const format = FORMATS.get((hint ?? extname(name)).toLowerCase());
    if (!format) {
      throw new ConfigurationError(
        `${search.place} names ${path}, which is not a .properties, .yml or .yaml file. End a folder with /, or add a hint such as [.properties].`,
      );
    }
    const extension = hint ? '' : extname(name);
    const variant = basename(name, extension) + suffix + extension;
    files = folders.map((one) => ({ path: join(one, variant), format })).filter((file) => isFile(file.path));
  }

  if (!optional && profile === undefined && (isFolder ? folders : files).length === 0) {
    throw new ConfigurationError(
      `${search.place} names ${path}, which does not exist. If it may be missing, put optional: before it.`,
    );
  }
  return files.map((file) => ({ ...file, isProfileSpecific: profile !== undefined }));
}

function pathOf(prefix: string | undefined, written: string, { place, root, base }: Search): string {
  if (prefix === 'classpath') return join(root, written);
  if (prefix !== undefined && prefix !== 'file' && prefix !== 'configtree') {
    // The rest of a URL may hold a password.
    throw new ConfigurationError(
      `${place} has a ${prefix}: location, but only file:, classpath: and configtree: are supported. Load those values yourself, and pass them in the properties option.`,
    );
  }
  if (prefix === 'file' && written.startsWith('///')) return fileURLToPath(`file:${written}`);
  return isAbsolute(written) ? join(written) : join(prefix ? root : base, written);
}

function inEachFormat(stem: string): { path: string; format: Format }[] {
  const found = [...FORMATS]
    .map(([extension, format]) => ({ path: stem + extension, format }))
    .filter(({ path }) => isFile(path));
  if (found.filter(({ format }) => format === 'yaml').length < 2) return found;
  throw new ConfigurationError(`${stem}.yml and ${basename(stem)}.yaml both exist. Keep one.`);
}

/** Sorted. Kubernetes keeps copies of a volume's files in folders whose names start with two dots. */
export function childrenOf(folder: string): string[] {
  return readdirSync(folder)
    .filter((name) => !name.startsWith('..'))
    .sort()
    .map((name) => join(folder, name));
}

function foldersIn(parent: string): string[] {
  return isDirectory(parent) ? childrenOf(parent).filter(isDirectory) : [];
}

export function isDirectory(path: string): boolean {
  return existsSync(path) && statSync(path).isDirectory();
}

export function isFile(path: string): boolean {
  return existsSync(path) && !statSync(path).isDirectory();
}
