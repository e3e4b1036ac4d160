// Writes api-report.txt from the built types: each export, and each type that an export exposes.
// With --check it fails instead where the committed report differs.
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import ts from 'typescript';
import { entryPoints } from './entry-points.js';

const REPORT = 'api-report.txt';

const entries = entryPoints().map(({ specifier, path }) => ({
  title: specifier,
  file: resolve(`dist/${path}.d.ts`),
}));

const program = ts.createProgram(
  entries.map(({ file }) => file),
  { module: ts.ModuleKind.NodeNext, types: ['node'] },
);
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true, newLine: ts.NewLineKind.LineFeed });

function resolved(symbol: ts.Symbol): ts.Symbol {
  return symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
}

/** The top-level statements of this package that declare a symbol. */
function statementsOf(symbol: ts.Symbol): ts.Node[] {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent))
    .filter((node) => !node.getSourceFile().fileName.includes('/node_modules/'));
}

function section(title: string, symbols: Iterable<ts.Symbol>): string {
  const texts = [...symbols].map((symbol) => {
    const lines = statementsOf(symbol).map((node) =>
      printer.printNode(ts.EmitHint.Unspecified, node, node.getSourceFile()),
    );
    return `${symbol.name}\0${lines.join('\n').replace(/^(export )?(declare )?| +#private;\n/gm, '')}`;
  });
  const sorted = texts.sort().map((text) => text.split('\0')[1]);
  return `# ${title}\n\n${sorted.join('\n\n')}\n`;
}

const exportedBy = entries.map(({ title, file }) => {
  const source = program.getSourceFile(file);
  const module = source && checker.getSymbolAtLocation(source);
  if (!module) throw new Error(`${title} has no types. Run npm run build.`);
  return { title, symbols: checker.getExportsOfModule(module).map(resolved) };
});

const exported = new Set(exportedBy.flatMap(({ symbols }) => symbols));
const reached = new Set(exported);
function follow(node: ts.Node): void {
  const symbol = ts.isIdentifier(node) ? checker.getSymbolAtLocation(node) : undefined;
  if (symbol && statementsOf(resolved(symbol)).length > 0) reached.add(resolved(symbol));
  node.forEachChild(follow);
}
for (const symbol of reached) statementsOf(symbol).forEach(follow);

const report = [
  'The public API. `npm run api` writes this file.\n',
  ...exportedBy.map(({ title, symbols }) => section(title, symbols)),
  section(
    'Types that the exports use',
    [...reached].filter((symbol) => !exported.has(symbol)),
  ),
].join('\n');

if (!process.argv.includes('--check')) {
  writeFileSync(REPORT, report);
} else if (readFileSync(REPORT, 'utf8') !== report) {
  console.error(`The public API differs from ${REPORT}. Run npm run api, and review the change.`);
  process.exit(1);
}
