import ts from 'typescript';

const { factory } = ts;
const printer = ts.createPrinter();

export const RELEASED = 'Released_';
export const CONSTRUCTOR = 'Constructor_';

/** The type checker lets a method's parameters narrow, but not those of a property that is a function. */
export function withStrictMethods(text: string): string {
  return rewrite(text, (node) => {
    if (!ts.isMethodSignature(node) && !ts.isMethodDeclaration(node)) return node;
    const overloads = (node.parent as ts.ClassDeclaration).members.filter(
      (other) => other.kind === node.kind && other.name?.getText() === node.name.getText(),
    ) as (typeof node)[];
    if (node !== overloads[0]) return undefined;
    const type = factory.createTypeLiteralNode(
      overloads.map((one) => factory.createCallSignature(one.typeParameters, one.parameters, one.type)),
    );
    const { modifiers, name, questionToken } = node;
    return ts.isClassDeclaration(node.parent)
      ? factory.createPropertyDeclaration(modifiers, name, questionToken, type, undefined)
      : factory.createPropertySignature(undefined, name, questionToken, type);
  });
}

/**
 * A released program that names a type now gets today's type of that name. So each export in `imports` is
 * imported from today's declarations, and its released declaration is kept under another name to compare with.
 */
export function withTodaysNames(text: string, imports: ReadonlyMap<string, string>): string {
  const added = [...imports].map(
    ([name, from]) => `import { ${name} } from '${from}';\nexport { ${name} };\n`,
  );
  const rewritten = rewrite(text, (node) => {
    if (isHidden(node)) return undefined;
    if (!ts.isIdentifier(node) || !imports.has(node.text) || !declares(node.parent, node)) return node;
    if (ts.isClassDeclaration(node.parent)) added.push(constructorOf(node.parent));
    return factory.createIdentifier(RELEASED + node.text);
  });
  return rewritten + added.join('');
}

/** Private members and brands make a class nominal. Programs cannot use them. */
function isHidden(node: ts.Node): boolean {
  if (!ts.isClassElement(node) || !node.name) return false;
  const isPrivate = ts.getCombinedModifierFlags(node) & ts.ModifierFlags.Private;
  return Boolean(isPrivate) || ts.isPrivateIdentifier(node.name) || /^\[\w+\]$/.test(node.name.getText());
}

function declares(node: ts.Node, name: ts.Identifier): boolean {
  const isTopLevel = ts.isVariableDeclaration(node) || (node.parent && ts.isSourceFile(node.parent));
  return isTopLevel && (node as ts.NamedDeclaration).name === name;
}

/** A class's own constructor is compared as loosely as a method is. */
function constructorOf({ name, members, typeParameters, heritageClauses }: ts.ClassDeclaration): string {
  const list = (nodes: readonly ts.Node[]) => nodes.map((node) => node.getText()).join(', ');
  const declared = members.filter(ts.isConstructorDeclaration).map(({ parameters }) => list(parameters));
  const inherits = heritageClauses?.some(({ token }) => token === ts.SyntaxKind.ExtendsKeyword);
  const signatures = (declared.length > 0 || inherits ? declared : ['']).map(
    (parameters) => `new ${typeParameters ? `<${list(typeParameters)}>` : ''}(${parameters}): unknown;`,
  );
  return `export declare const ${CONSTRUCTOR}${name?.text}: { ${signatures.join(' ')} };\n`;
}

function rewrite(text: string, change: (node: ts.Node) => ts.Node | undefined): string {
  const source = ts.createSourceFile('file.d.ts', text, ts.ScriptTarget.Latest, true);
  const visit = (node: ts.Node): ts.Node | undefined => {
    const changed = change(node);
    return changed && ts.visitEachChild(changed, visit, undefined);
  };
  return printer.printFile(ts.visitEachChild(source, visit, undefined));
}
