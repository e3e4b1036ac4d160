import ts from 'typescript';
import { TypeComparison } from './compare-types.js';
import type { Declarations } from './declarations.js';
import { directionsOf, type Direction } from './directions.js';
import { instancesOf, type Instances } from './instances.js';
import { CONSTRUCTOR, RELEASED, withStrictMethods, withTodaysNames } from './rewrite.js';
import { exportsOf, fullText, ROOT, valuesOf, virtualProgram } from './virtual-program.js';

type Side = 'released' | 'today';

interface Export {
  readonly entry: string;
  readonly name: string;
  readonly file: string;
  readonly symbol: ts.Symbol;
  readonly directions: Iterable<Direction>;
  readonly isUnchanged: boolean;
  readonly instances: readonly Instances[];
}

const { Class, Interface, Type, Value } = ts.SymbolFlags;

/** Lists what would stop a program written against `released` from compiling against `today`. */
export function breakingChanges(released: Declarations, today: Declarations): string[] {
  const todays = filesOf('today', today);
  const releaseds = filesOf('released', released);
  const { kept, problems } = matchExports(virtualProgram([...todays, ...releaseds]), [...released.keys()]);
  const rewritten = releaseds.map(([path, text]) => {
    const imports = kept.filter(({ file }) => `released/${file}` === path);
    const sources = new Map(imports.map(({ name, entry }) => [name, moduleOf('today', entry)]));
    return [path, withTodaysNames(text, sources)] as const;
  });
  const program = virtualProgram([...todays, ...rewritten, ['probes.d.ts', kept.map(probesOf).join('')]]);
  const checker = program.getTypeChecker();
  const probes = exportsOf(program, 'probes.d.ts');
  const compare = new TypeComparison(checker);
  const comparedByCase: string[] = [];

  for (const [index, { name, symbol, directions, isUnchanged, instances }] of kept.entries()) {
    // The checker cannot relate two copies of some conditional types.
    if (isUnchanged) continue;
    const pair = (kind: string) =>
      checker.getTypeArguments(
        checker.getDeclaredTypeOfSymbol(probes?.get(kind + index) as ts.Symbol) as ts.TypeReference,
      ) as [ts.Type, ts.Type];
    for (const { member, typeArguments } of instances) {
      const place = member ? `${name}.${member}` : name;
      const cases = typeArguments.map((one) =>
        compare.whole(`${place}<${one}>`, ...pair(`${member}_${one}`), 'output'),
      );
      problems.push(...cases.flatMap((found) => [...found]));
      comparedByCase.push(`${place} was `);
    }
    if (symbol.flags & Class) {
      problems.push(...compare.whole(`new ${name}`, ...pair('constructor'), 'output'));
      problems.push(...compare.byMembers(name, ...pair('value'), 'output'));
    } else if (symbol.flags & Value) problems.push(...compare.whole(name, ...pair('value'), 'output'));
    for (const direction of symbol.flags & Type ? directions : []) {
      const method = symbol.flags & (Class | Interface) ? 'byMembers' : 'whole';
      problems.push(...compare[method](name, ...pair('type'), direction));
    }
  }
  return [...new Set(problems)]
    .filter((problem) => !comparedByCase.some((start) => problem.startsWith(start)))
    .map((problem) => problem.replaceAll(RELEASED, ''));
}

function filesOf(side: Side, declarations: Declarations) {
  return [...declarations].map(([path, text]) => [`${side}/${path}`, withStrictMethods(text)] as const);
}

function matchExports(program: ts.Program, paths: string[]) {
  const checker = program.getTypeChecker();
  const entries = paths.filter((path) => path.startsWith('entry/'));
  const all = entries.flatMap((entry) => {
    const now = exportsOf(program, `today/${entry}`);
    const before = [...(exportsOf(program, `released/${entry}`) ?? [])];
    const values = valuesOf(program, `today/${entry}`);
    const wasValue = valuesOf(program, `released/${entry}`);
    return before.map(([name, symbol]) => {
      const lostType = symbol.flags & Type && !((now?.get(name)?.flags ?? 0) & Type);
      return {
        entry,
        name,
        symbol,
        today: now?.get(name),
        isGone: lostType || (wasValue.has(name) && !values.has(name)),
      };
    });
  });
  const directions = directionsOf(
    checker,
    all.map(({ symbol }) => symbol),
  );
  const kept: Export[] = [];
  const problems: string[] = [];
  for (const { entry, name, symbol, today, isGone } of all) {
    if (isGone || !today) {
      problems.push(`${name} is gone from the entry point ${entry.slice('entry/'.length, -'.d.ts'.length)}.`);
    } else {
      const file = symbol.declarations?.[0]
        ?.getSourceFile()
        .fileName.slice(`${ROOT}/released/`.length) as string;
      const isUnchanged = fullText(checker, symbol) === fullText(checker, today);
      kept.push({
        entry,
        name,
        file,
        symbol,
        isUnchanged,
        instances: instancesOf(program, symbol),
        directions: directions.get(symbol) ?? ['input', 'output'],
      });
    }
  }
  return { kept, problems };
}

/** Declares the pairs `[released, today]` to compare. */
function probesOf({ entry, name, file, symbol, instances }: Export, index: number): string {
  const [before, now] = [`import('${moduleOf('released', file)}')`, `import('${moduleOf('today', entry)}')`];
  const required = (symbol.declarations ?? [])
    .flatMap((node) => (node as ts.InterfaceDeclaration).typeParameters ?? [])
    .filter((parameter) => !parameter.default);
  const args = required.length > 0 ? `<${required.map(() => 'any').join(', ')}>` : '';
  const cases = instances.flatMap(({ member, typeArguments }) =>
    typeArguments.map((one) => {
      const sides = ['before', 'now'].map(
        (side) => `typeof ${side}${index}${member ? `.${member}` : ''}<${one}>`,
      );
      return `export type ${member}_${one}${index} = [${sides.join(', ')}];`;
    }),
  );
  const subject = `${symbol.flags & Class ? 'type' : 'value'}${index}`;
  return `
    declare const before${index}: ${subject}[0], now${index}: ${subject}[1];
    ${cases.join('')}
    export type type${index} = [${before}.${RELEASED}${name}${args}, ${now}.${name}${args}];
    export type value${index} = [typeof ${before}.${RELEASED}${name}, typeof ${now}.${name}];
    export type constructor${index} = [typeof ${before}.${CONSTRUCTOR}${name}, typeof ${now}.${name}];`;
}

function moduleOf(side: Side, path: string): string {
  return `${ROOT}/${side}/${path.replace(/\.d\.ts$/, '.js')}`;
}
