import ts from 'typescript';

/** A generic function, or a method if it has a `member`, with each type argument that a program could give it. */
export interface Instances {
  readonly member: string | undefined;
  readonly typeArguments: readonly string[];
}

/**
 * The checker cannot relate two conditional results while their type parameter is open. Where that parameter is
 * one of a few built-in types, such as `String` or `Number`, each case can be compared instead.
 */
export function instancesOf(program: ts.Program, symbol: ts.Symbol): Instances[] {
  const checker = program.getTypeChecker();
  const isClass = symbol.flags & ts.SymbolFlags.Class;
  const callables = isClass ? checker.getDeclaredTypeOfSymbol(symbol).getProperties() : [symbol];
  const isBuiltIn = (type: ts.Type) =>
    type.getSymbol()?.declarations?.some((node) => program.isSourceFileDefaultLibrary(node.getSourceFile()));

  return callables.flatMap((callable) => {
    const signatures = checker.getTypeOfSymbol(callable).getCallSignatures();
    const parameters = signatures.flatMap((signature) => signature.typeParameters ?? []);
    const constraint = signatures.length === 1 && parameters.length === 1 && parameters[0]?.getConstraint();
    if (!constraint || !constraint.isUnion() || !constraint.types.every(isBuiltIn)) return [];
    const typeArguments = constraint.types.map((type) => checker.typeToString(type));
    return { member: isClass ? callable.name : undefined, typeArguments };
  });
}
