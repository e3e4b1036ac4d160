import type { Authentication } from '../core/authentication.js';
import type { Environment } from '../core/environment.js';
import { ConfigurationError } from '../core/errors.js';
import { FACTOR_AUTHORITIES, timeOfFactor, type FactorNeed } from '../core/factors.js';
import { isThenable } from '../core/maybe-promise.js';
import { DEFAULT_ROLE_PREFIX, roleAuthority, roleUnder } from '../core/roles.js';
import type { RuleContext } from '../core/rule-names.js';
import { warnOnce } from '../core/warnings.js';
import { fail } from './errors.js';
import type { Node } from './syntax.js';

export type { RuleContext };

export type Variables = Readonly<Record<string, unknown>>;

/** Takes one `#variable` from a call, so that no object of variables is built for each call. */
export type VariableReader = (scope: Scope) => unknown;

/** What a rule is asked about. */
export interface RuleInput {
  readonly variables?: Variables | undefined;
  readonly request?: object | undefined;
  /** The caller's IP address, for `hasIpAddress`. */
  readonly address?: string | undefined;
  readonly returnObject?: unknown;
  readonly filterObject?: unknown;
  /** The receiver of a guarded method: `this` in a rule. */
  readonly target?: unknown;
  readonly args?: readonly unknown[] | undefined;
  /** By slot. They take the place of `variables`. */
  readonly readers?: readonly VariableReader[] | undefined;
  /** The name of the sync method that needs the result, and so cannot wait for a promise. */
  readonly cannotWait?: string | undefined;
}

/** One evaluation. */
export interface Scope extends RuleInput {
  readonly authentication: Authentication;
  readonly environment: Environment;
  filterObject: unknown;
  /** How many elements its selections have visited. */
  selected: number;
  /** The value of each sub-expression, while explaining. */
  trace: Map<Node, unknown> | undefined;
  /** The first factor that the rule needed and the caller lacked. */
  lacking: FactorNeed | undefined;
}

/** Returns a value, or a native promise of it. `element` is `#this` inside a selection. */
export type Evaluator = (scope: Scope, element?: unknown) => unknown;

// Every field is set, so that all scopes have one shape and reading them stays fast.
export function createScope(
  authentication: Authentication,
  environment: Environment,
  input: RuleInput,
): Scope {
  return {
    authentication,
    environment,
    variables: input.variables,
    request: input.request,
    address: input.address,
    returnObject: input.returnObject,
    filterObject: input.filterObject,
    target: input.target,
    args: input.args,
    readers: input.readers,
    cannotWait: input.cannotWait,
    selected: 0,
    trace: undefined,
    lacking: undefined,
  };
}

export function holds(scope: Scope, authority: string): boolean {
  if (scope.environment.roleHierarchy.grants(scope.authentication.authorities, authority)) return true;
  const factor = FACTOR_AUTHORITIES.get(authority);
  return factor !== undefined && holdsFactor(scope, factor);
}

/** `maxAge` is in milliseconds. */
export function holdsFactor(scope: Scope, factor: string, maxAge?: number): boolean {
  const time = timeOfFactor(scope.authentication, factor);
  if (time !== undefined && (maxAge === undefined || Date.now() - time <= maxAge)) return true;
  const reason = time === undefined ? 'missing' : 'expired';
  scope.lacking ??= { factor, reason, ...(maxAge !== undefined && { maxAge: Math.floor(maxAge / 1000) }) };
  return false;
}

export function holdsRoles(scope: Scope, roles: readonly string[], needs: 'some' | 'every'): boolean {
  const { rolePrefix } = scope.environment;
  const holdsRole = (role: string): boolean => holds(scope, roleUnder(rolePrefix, role));
  if (roles[needs](holdsRole)) return true;
  // User.roles() and the issuer presets write ROLE_. A plain false would let that caller pass `not hasRole(...)`.
  const isMisspelt =
    rolePrefix !== DEFAULT_ROLE_PREFIX &&
    roles[needs]((role) => holdsRole(role) || holds(scope, roleAuthority(role)));
  if (!isMisspelt) return false;
  const problem = `The role prefix is '${rolePrefix}', but the caller has the role with ${DEFAULT_ROLE_PREFIX}.`;
  warnOnce(
    'PORTCULLIS_ROLE_PREFIX_MISMATCH',
    `${problem} Such requests are denied. User.roles() always writes ${DEFAULT_ROLE_PREFIX}, so use authorities() ` +
      "with the full name. Use the same prefix for an issuer's authorities. For anonymous callers, use isAnonymous().",
  );
  return fail(problem);
}

export function ruleContextOf(scope: Scope): RuleContext {
  const { authentication, variables = {}, request, returnObject, filterObject, target, args = [] } = scope;
  return {
    authentication,
    variables,
    request,
    returnObject,
    filterObject,
    target,
    args,
    hasRole: (role) => holdsRoles(scope, [role], 'some'),
    hasAuthority: (authority) => holds(scope, authority),
  };
}

/** Every value from outside enters an expression here. That keeps functions and thenables out of it. */
export function admit(value: unknown, scope: Scope): unknown {
  if (typeof value !== 'object') {
    return typeof value === 'function'
      ? fail('A function is not a value. Call it with ().')
      : (value ?? null);
  }
  if (!isThenable(value)) return value === globalThis ? fail('A rule cannot use global objects.') : value;

  const settled = Promise.resolve(value);
  if (scope.cannotWait === undefined) return settled.then((result) => admit(result, scope));
  settled.catch(() => {}); // Nobody waits for it, and an unhandled rejection would end the process.
  throw new ConfigurationError(
    `A rule of ${scope.cannotWait} got a promise, which a sync method cannot wait for. Add 'async' to the ` +
      'method, or pass { async: true } to the guard if the method returns a promise already.',
  );
}
