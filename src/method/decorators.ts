import { ConfigurationError } from '../core/errors.js';
import { booleanOption, checkOptions } from '../core/options.js';
import { authorityNamed, isBareRole } from '../core/roles.js';
import type { ExpressionFunctions, ExpressionTypes, RulePredicate } from '../expression/rule.js';
import { guardDecorator, withOptionalCall, type SecurityDecorator } from './declare.js';
import type { Denial, GuardDefinition, Kind } from './guard.js';

/** The options that all method guards with a rule accept. */
export interface MethodRuleOptions {
  /** The names of the parameters, in order, where a compiler or another decorator hides them. */
  params?: readonly string[];
  functions?: ExpressionFunctions;
  /** Constants for `T(...)`, as in `{ Level }`. */
  types?: ExpressionTypes;
  /** The method returns a promise without being declared `async`, so its rules may wait. */
  async?: boolean;
}

/** The options of `@PreAuthorize` and `@PostAuthorize`. */
export interface AuthorizeOptions<Args = unknown[], Result = unknown> extends MethodRuleOptions {
  /** Returns the method's result when this guard denies. */
  onDenied?: (denial: Denial<Args, Result>) => unknown;
}

/** The options of `@PreFilter`. */
export interface PreFilterOptions extends MethodRuleOptions {
  /** The parameter to filter, by name or as `p0`. It can be left out where there is only one. */
  filterTarget?: string;
}

/**
 * Runs the method only if the rule returns `true`.
 *
 * @example
 * ```ts
 * class Documents {
 *   @PreAuthorize("hasRole('ADMIN') or #owner == authentication.name")
 *   async list(owner: string) {}
 * }
 * ```
 */
export function PreAuthorize<Args extends unknown[] = unknown[]>(
  rule: string | RulePredicate<{ args: Args }>,
  options: AuthorizeOptions<Args, undefined> = {},
): SecurityDecorator<Args> {
  return ruleDecorator('PreAuthorize', rule, options, ['onDenied']);
}

/**
 * Returns the method's result, `returnObject`, to the caller only if the rule returns `true`.
 *
 * @example
 * ```ts
 * class Documents {
 *   @PostAuthorize('returnObject.owner == authentication.name')
 *   async find(id: number) {
 *     return repository.find(id);
 *   }
 * }
 * ```
 */
export function PostAuthorize<Result = unknown, Args extends unknown[] = unknown[]>(
  rule: string | RulePredicate<{ returnObject: Result; args: Args }>,
  options: AuthorizeOptions<Args, Result> = {},
): SecurityDecorator<Args> {
  return ruleDecorator('PostAuthorize', rule, options, ['onDenied']);
}

/** Passes the method a copy of a collection, with each `filterObject` for which the rule returns `true`. */
export function PreFilter<Item = unknown, Args extends unknown[] = unknown[]>(
  rule: string | RulePredicate<{ filterObject: Item; args: Args }>,
  options: PreFilterOptions = {},
): SecurityDecorator<Args> {
  return ruleDecorator('PreFilter', rule, options, ['filterTarget']);
}

/**
 * Returns a copy of the result, with each `filterObject` for which the rule returns `true`.
 *
 * @example
 * ```ts
 * class Documents {
 *   @PostFilter('filterObject.owner == authentication.name')
 *   async all() {
 *     return repository.all();
 *   }
 * }
 * ```
 */
export function PostFilter<Item = unknown, Args extends unknown[] = unknown[]>(
  rule: string | RulePredicate<{ filterObject: Item; args: Args }>,
  options: MethodRuleOptions = {},
): SecurityDecorator<Args> {
  return ruleDecorator('PostFilter', rule, options, []);
}

/** Needs one of these authorities. As in a role hierarchy, a name in capitals is a role. */
export function Secured(...authorities: (string | readonly string[])[]): SecurityDecorator {
  const names = namesOf('@Secured', authorities);
  const rule = anyOf('hasAnyAuthority', names.map(authorityNamed));
  const [roles, others] = [names.filter(isBareRole), names.filter((name) => !isBareRole(name))];
  const underOtherPrefix = [
    ...(others.length > 0 ? [anyOf('hasAnyAuthority', others)] : []),
    ...(roles.length > 0 ? [anyOf('hasAnyRole', roles)] : []),
  ].join(' or ');
  return guardDecorator('@Secured', { kind: 'Secured', rule, underOtherPrefix });
}

/** Needs one of these roles. */
export function RolesAllowed(...roles: (string | readonly string[])[]): SecurityDecorator {
  const rule = anyOf('hasAnyRole', namesOf('@RolesAllowed', roles));
  return guardDecorator('@RolesAllowed', { kind: 'RolesAllowed', rule });
}

/** Opens a method that its class, or the method it overrides, would guard. It needs no security context. */
export const PermitAll = withOptionalCall(guardDecorator('@PermitAll', { kind: 'RolesAllowed' }));

/** Refuses everyone. */
export const DenyAll = withOptionalCall(
  guardDecorator('@DenyAll', { kind: 'RolesAllowed', rule: 'denyAll' }),
);

function ruleDecorator<Args extends unknown[]>(
  kind: Kind,
  rule: GuardDefinition['rule'],
  options: Omit<GuardDefinition, 'kind' | 'rule'>,
  extraOptions: readonly ('onDenied' | 'filterTarget')[],
): SecurityDecorator<Args> {
  const name = `@${kind}`;
  if (typeof rule !== 'string' && typeof rule !== 'function') {
    throw new ConfigurationError(
      `${name} needs an expression or a predicate, as in ${name}("hasRole('ADMIN')").`,
    );
  }
  checkOptions(name, options, ['params', 'functions', 'types', 'async', ...extraOptions]);
  const { params = [], onDenied } = options;
  if (!Array.isArray(params) || !params.every((param) => typeof param === 'string')) {
    throw new ConfigurationError(`The params of ${name} must be a list of names, such as ['id'].`);
  }
  if (onDenied !== undefined && typeof onDenied !== 'function') {
    throw new ConfigurationError(`The onDenied of ${name} must be a function that returns the fallback.`);
  }
  booleanOption(`The async option of ${name}`, options.async);
  return guardDecorator(name, { ...options, kind, rule }) as SecurityDecorator<Args>;
}

function namesOf(decorator: string, given: readonly (string | readonly string[])[]): string[] {
  const names = given.flat();
  if (names.length === 0 || !names.every((name) => typeof name === 'string' && /^[^\s(]+$/.test(name))) {
    throw new ConfigurationError(
      `${decorator} takes one or more names, as in ${decorator}('ADMIN'). For an expression, use @PreAuthorize.`,
    );
  }
  return names;
}

function anyOf(check: string, names: readonly string[]): string {
  return `${check}(${names.map((name) => `'${name.replaceAll("'", "''")}'`).join(', ')})`;
}
