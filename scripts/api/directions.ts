import ts from 'typescript';
import { resolved, ROOT } from './virtual-program.js';

/** Programs supply an input, so it may only widen. They receive an output, so it may only narrow. */
export type Direction = 'input' | 'output';

/** Programs hand these back to the library, but get them only from it, so they may gain members. */
const MADE_BY_LIBRARY = [
  'Security',
  'SecurityEvent',
  'SecurityFilterChains',
  'Audit',
  'RequestExplanation',
  'RequestRules',
];

/** Follows the exported values through their signatures, to find how programs use each named type. */
export function directionsOf(
  checker: ts.TypeChecker,
  exported: Iterable<ts.Symbol>,
): Map<ts.Symbol, Set<Direction>> {
  const found = new Map<ts.Symbol, Set<Direction>>();

  function reach(symbol: ts.Symbol, direction: Direction): void {
    const isOurs = symbol.flags & ts.SymbolFlags.Class || MADE_BY_LIBRARY.includes(symbol.name);
    const directions = found.get(symbol) ?? new Set();
    if ((isOurs && direction === 'input') || directions.has(direction)) return;
    found.set(symbol, directions.add(direction));
    for (const node of symbol.declarations ?? []) {
      if (node.getSourceFile().fileName.startsWith(ROOT)) visit(node, direction);
    }
  }

  function visit(node: ts.Node, outer: Direction): void {
    const direction = ts.isParameter(node) ? (outer === 'input' ? 'output' : 'input') : outer;
    const name = ts.isTypeReferenceNode(node)
      ? node.typeName
      : ts.isExpressionWithTypeArguments(node) && node.expression;
    const symbol = name && checker.getSymbolAtLocation(name);
    if (symbol) reach(resolved(checker, symbol), direction);
    node.forEachChild((child) => visit(child, direction));
  }

  for (const symbol of exported) if (symbol.flags & ts.SymbolFlags.Value) reach(symbol, 'output');
  return found;
}
