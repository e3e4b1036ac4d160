import type { Environment } from '../core/environment.js';
import { ConfigurationError } from '../core/errors.js';
import { andThen } from '../core/maybe-promise.js';
import { definedNames, readFunctions, type ExpressionFunctions } from '../core/rule-names.js';
import { FACTOR_CHECKS } from './factor-checks.js';
import { callMethod } from './members.js';
import { authorityCheck, ROOT_FUNCTIONS, type RootFunction } from './root.js';
import { admit, ruleContextOf, type Scope } from './scope.js';

export type { ExpressionFunctions };
export type FunctionTable = ReadonlyMap<string, RootFunction>;

const scopeAuthority = (scope: string): string => `SCOPE_${scope}`;

const SCOPE_CHECKS: readonly [string, RootFunction][] = [
  ['hasScope', authorityCheck(scopeAuthority, 'one')],
  ['hasAnyScope', authorityCheck(scopeAuthority, 'some')],
];

/** An app may have functions of these names already. Its own then take their place. */
const REPLACEABLE: FunctionTable = new Map([...SCOPE_CHECKS, ...FACTOR_CHECKS]);

const BUILT_IN: FunctionTable = new Map([
  ...ROOT_FUNCTIONS,
  ...[...REPLACEABLE].map(([name, check]): [string, RootFunction] => [
    name,
    { ...check, isOwn: 'if defined', prepare: (args) => unlessDefined(name, args, check.prepare(args)) },
  ]),
  ...SCOPE_CHECKS.map(([name, check]): [string, RootFunction] => [
    `#oauth2.${name}`,
    { ...check, prepare: (args) => unlessVariable(name, args, check.prepare(args)) },
  ]),
]);

type Evaluate = (scope: Scope) => unknown;

function callOwn(call: ExpressionFunctions[string], args: readonly unknown[], scope: Scope): unknown {
  return admit(call(ruleContextOf(scope), ...(args as never[])), scope);
}

function unlessDefined(name: string, args: readonly unknown[], otherwise: Evaluate): Evaluate {
  return (scope) => {
    const call = scope.environment.functions[name];
    return call ? callOwn(call, args, scope) : otherwise(scope);
  };
}

/** If the app passes its own object as `#oauth2`, that object's methods are used. */
function unlessVariable(name: string, args: readonly unknown[], otherwise: Evaluate): Evaluate {
  return (scope) => {
    const { variables } = scope;
    if (!variables || !Object.hasOwn(variables, 'oauth2')) return otherwise(scope);
    return andThen(admit(variables['oauth2'], scope), (target) =>
      admit(callMethod(target, name, [...args]), scope),
    );
  };
}

export function missingFunction(name: string, place = 'A rule'): ConfigurationError {
  return new ConfigurationError(
    `${place} calls ${name}(), but this app has no such function. Add it to httpSecurity().functions(), or to the functions of runAs().`,
  );
}

function appFunction(name: string): RootFunction {
  const builtIn = REPLACEABLE.get(name);
  return {
    ...builtIn,
    arity: [0, Infinity],
    isOwn: 'if defined',
    prepare: (args) =>
      unlessDefined(name, args, (scope) => {
        if (!builtIn || args.length > builtIn.arity[1]) throw missingFunction(name);
        return builtIn.prepare(args.length < builtIn.arity[0] ? [null] : args)(scope);
      }),
  };
}

/** The built-in functions, those that apps have defined, and the guard's own. The later ones win. */
export function functionTable(functions: ExpressionFunctions | undefined): FunctionTable {
  if (functions === undefined && definedNames.functions.size === 0) return BUILT_IN;
  const table = new Map(BUILT_IN);
  for (const name of definedNames.functions) table.set(name, appFunction(name));
  for (const [name, call] of Object.entries(readFunctions(functions))) {
    table.set(name, {
      arity: [0, Infinity],
      isOwn: true,
      prepare: (args) => (scope) => callOwn(call, args, scope),
    });
  }
  return table;
}

/** Who implements this function in this environment. */
export function originOf(
  name: string,
  table: FunctionTable,
  environment: Environment,
): 'app' | 'built in' | 'missing' {
  const { isOwn } = table.get(name) ?? {};
  if (isOwn === true || (isOwn && name in environment.functions)) return 'app';
  return BUILT_IN.has(name) ? 'built in' : 'missing';
}
