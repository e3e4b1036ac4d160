import { join, posix, relative, resolve } from 'node:path';
import ts from 'typescript';
import { entryPoints } from '../entry-points.js';

export const FIXTURES = 'test/released/fixtures';

/** The text of declaration files, by path. `entry/<name>.d.ts` stands for an entry point. */
export type Declarations = ReadonlyMap<string, string>;

const HEADER = /^\/\/ file: (.*)\n/m;

/** Compiles the public declarations of the project in `root`. */
export function emitDeclarations(root: string): Declarations {
  const { config } = ts.readConfigFile(join(root, 'tsconfig.build.json'), ts.sys.readFile);
  const { options, fileNames } = ts.parseJsonConfigFileContent(config, ts.sys, resolve(root));
  const emitted = new Map<string, string>();
  ts.createProgram(fileNames, { ...options, emitDeclarationOnly: true, noCheck: true }).emit(
    undefined,
    (file, text) => emitted.set(relative(join(root, 'dist'), file), text),
  );
  return reachable(root, (path) => emitted.get(path) as string);
}

function reachable(root: string, read: (path: string) => string): Declarations {
  const files = new Map<string, string>();
  for (const { name, path } of entryPoints(root)) {
    files.set(`entry/${name}.d.ts`, `export * from '../${path}.js';\n`);
  }
  const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });
  for (const [path, text] of files) {
    for (const { fileName } of ts.preProcessFile(text).importedFiles) {
      const imported = posix.join(path, '..', fileName).replace(/\.js$/, '.d.ts');
      if (!fileName.startsWith('.') || files.has(imported)) continue;
      files.set(
        imported,
        printer.printFile(ts.createSourceFile(imported, read(imported), ts.ScriptTarget.Latest)),
      );
    }
  }
  return files;
}

export function formatDeclarations(files: Declarations): string {
  return [...files].map(([path, text]) => `// file: ${path}\n${text}`).join('');
}

export function parseDeclarations(text: string): Declarations {
  const [, ...parts] = text.split(HEADER);
  return new Map(parts.flatMap((part, at) => (at % 2 ? [] : [[part, parts[at + 1] as string] as const])));
}
