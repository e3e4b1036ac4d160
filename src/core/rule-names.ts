// A guard is compiled where it is declared, before it belongs to an app. It can still reject a misspelt function or
// constant, because the names that apps define are noted here. What they mean stays in each app's environment.
import type { Authentication } from './authentication.js';
import { ConfigurationError } from './errors.js';
import { isPlainObject } from './frozen-copy.js';

/** What a predicate, or a function of your own, knows about the call or request. */
export interface RuleContext {
  readonly authentication: Authentication;
  /** Path variables, or those given to `evaluate`. */
  readonly variables: Readonly<Record<string, unknown>>;
  readonly request: unknown;
  readonly returnObject: unknown;
  readonly filterObject: unknown;
  /** The receiver of a guarded method. */
  readonly target: unknown;
  /** The arguments of a guarded method. */
  readonly args: readonly unknown[];
  /** Follows the role hierarchy, as does `hasAuthority`. */
  readonly hasRole: (role: string) => boolean;
  readonly hasAuthority: (authority: string) => boolean;
}

/** Functions of your own, by the name that rules call. Each gets the context, then the rule's arguments. */
export type ExpressionFunctions = Readonly<
  Record<string, (context: RuleContext, ...args: never[]) => unknown>
>;

/** Enums, classes or objects of constants, by the simple name that `T(...)` ends in. */
export type ExpressionTypes = Readonly<Record<string, object>>;

/** Checked copies of types. Like checked functions, they have no prototype, so any name is safe to look up. */
export type Constants = Readonly<Record<string, Readonly<Record<string, unknown>>>>;

const MAX_NAMES = 10_000;
const RESERVED =
  /^(has(Role|AnyRole|AllRoles|Authority|AnyAuthority|AllAuthorities|Permission|IpAddress)|(permit|deny)All|is(Authenticated|Anonymous|RememberMe|FullyAuthenticated)|get(Authentication|Principal))$/;

export const definedNames = { functions: new Set<string>(), constants: new Set<string>() };

export function readFunctions(functions: ExpressionFunctions = {}): ExpressionFunctions {
  if (!isPlainObject(functions)) throw new ConfigurationError("'functions' must be an object of functions.");
  for (const [name, call] of Object.entries(functions)) {
    if (typeof call !== 'function') throw new ConfigurationError(`functions.${name} must be a function.`);
    if (RESERVED.test(name)) throw new ConfigurationError(`${name}() is built in. Rename yours.`);
  }
  return lookupOf(Object.entries(functions));
}

/** Takes each type's own values. Its methods, getters and inherited members stay out of reach. */
export function readTypes(types: ExpressionTypes = {}): Constants {
  if (!isPlainObject(types))
    throw new ConfigurationError("'types' must be an object, as in { types: { Level } }.");
  return lookupOf(
    Object.entries(types).map(([typeName, type]) => {
      if (Object(type) !== type || typeName.includes('.')) {
        throw new ConfigurationError(
          `types.${typeName} must be an enum, a class or an object, under its simple name.`,
        );
      }
      const values = Object.keys(type).map((name): [string, unknown] => [
        name,
        Object.getOwnPropertyDescriptor(type, name)?.value,
      ]);
      return [
        typeName,
        lookupOf(values.filter(([, value]) => value !== undefined && typeof value !== 'function')),
      ];
    }),
  );
}

/** Each constant as `Type.NAME`. */
export function constantNames(types: Constants): string[] {
  return Object.entries(types).flatMap(([typeName, type]) =>
    Object.keys(type).map((name) => `${typeName}.${name}`),
  );
}

function lookupOf<Value>(entries: readonly (readonly [string, Value])[]): Readonly<Record<string, Value>> {
  return Object.freeze(Object.setPrototypeOf(Object.fromEntries(entries), null) as Record<string, Value>);
}

function note(defined: Set<string>, names: Iterable<string>): void {
  for (const name of names) {
    if (defined.size >= MAX_NAMES && !defined.has(name)) {
      throw new ConfigurationError(
        `A process defines at most ${MAX_NAMES} rule functions, and as many constants.`,
      );
    }
    defined.add(name);
  }
}

/**
 * Lets guards that are declared from now on call these functions. Pass the result to `httpSecurity().functions()`
 * or to `runAs`.
 *
 * @example
 * export const functions = defineRuleFunctions({
 *   isSelf: ({ authentication }, name: string) => authentication.name === name,
 * });
 */
export function defineRuleFunctions<Functions extends ExpressionFunctions>(functions: Functions): Functions {
  note(definedNames.functions, Object.keys(readFunctions(functions)));
  return functions;
}

/**
 * Lets guards that are declared from now on read these constants, as in `T(com.acme.Level).READ`. Pass the result to
 * `httpSecurity().types()` or to `runAs`.
 */
export function defineRuleTypes<Types extends ExpressionTypes>(types: Types): Types {
  note(definedNames.constants, constantNames(readTypes(types)));
  return types;
}
