import { resolve } from 'node:path';
import ts from 'typescript';

/** No such folder exists. It is inside the project so that imports of other packages resolve. */
export const ROOT = resolve('virtual-declarations');

const OPTIONS = {
  strict: true,
  module: ts.ModuleKind.NodeNext,
  target: ts.ScriptTarget.ES2023,
  types: ['node'],
};
const libraries = new Map<string, ts.SourceFile | undefined>();

/** Compiles texts as if they were files below ROOT. */
export function virtualProgram(texts: Iterable<readonly [path: string, text: string]>): ts.Program {
  const files = new Map([...texts].map(([path, text]) => [`${ROOT}/${path}`, text]));
  const host = ts.createCompilerHost(OPTIONS, true);
  const { getSourceFile } = host;
  host.fileExists = (path) => files.has(path) || ts.sys.fileExists(path);
  host.readFile = (path) => files.get(path) ?? ts.sys.readFile(path);
  host.directoryExists = (path) => path.startsWith(ROOT) || ts.sys.directoryExists(path);
  host.getSourceFile = (path, version) => {
    if (files.has(path) || !libraries.has(path)) libraries.set(path, getSourceFile(path, version));
    return libraries.get(path);
  };
  return ts.createProgram([...files.keys()], OPTIONS, host);
}

/** Returns what a file exports by name, or undefined if there is no such file. */
export function exportsOf(program: ts.Program, path: string): Map<string, ts.Symbol> | undefined {
  const checker = program.getTypeChecker();
  const module = moduleAt(program, path);
  return (
    module && new Map(checker.getExportsOfModule(module).map((one) => [one.name, resolved(checker, one)]))
  );
}

export function resolved(checker: ts.TypeChecker, symbol: ts.Symbol): ts.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** Returns the names that a file exports at run time. A class behind `export type` is not among them. */
export function valuesOf(program: ts.Program, path: string): Set<string> {
  const module = moduleAt(program, path);
  const values = module ? program.getTypeChecker().getTypeOfSymbol(module).getProperties() : [];
  return new Set(values.filter((value) => !isTypeOnly(value)).map(({ name }) => name));
}

function isTypeOnly(symbol: ts.Symbol): boolean {
  return symbol.declarations?.some(ts.isTypeOnlyImportOrExportDeclaration) === true;
}

function moduleAt(program: ts.Program, path: string): ts.Symbol | undefined {
  const source = program.getSourceFile(`${ROOT}/${path}`);
  return source && program.getTypeChecker().getSymbolAtLocation(source);
}

/** Returns the text of a declaration and of all the declarations below ROOT that it uses. */
export function fullText(checker: ts.TypeChecker, symbol: ts.Symbol): string {
  const nodes = new Set<ts.Node>(symbol.declarations);
  function follow(node: ts.Node): void {
    const used = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
    for (const declaration of (used && resolved(checker, used).declarations) || []) {
      if (declaration.getSourceFile().fileName.startsWith(ROOT)) nodes.add(declaration);
    }
    node.forEachChild(follow);
  }
  for (const node of nodes) follow(node);
  return [...nodes].map((node) => node.getText()).join('\n');
}
