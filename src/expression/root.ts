import { isIP } from 'node:net';
import { EMPTY_ENVIRONMENT } from '../core/environment.js';
import { ConfigurationError } from '../core/errors.js';
import { andThen } from '../core/maybe-promise.js';
import { DEFAULT_ROLE_PREFIX, roleAuthority, roleUnder, warnIfPrefixForgotten } from '../core/roles.js';
import { compileAddressRange, INVALID_RANGE } from './address-range.js';
import { asString, isCollection } from './built-in-methods.js';
import { fail } from './errors.js';
import { asCondition } from './operators.js';
import { admit, holds, holdsRoles, type Evaluator, type Scope } from './scope.js';

const isAuthenticated = ({ authentication }: Scope): boolean => !authentication.anonymous;
const isAnonymous = ({ authentication }: Scope): boolean => authentication.anonymous;
const isRememberMe = ({ authentication }: Scope): boolean => authentication.rememberMe;
const isFullyAuthenticated = (scope: Scope): boolean => isAuthenticated(scope) && !isRememberMe(scope);
const authentication = (scope: Scope): unknown => scope.authentication;
const principal = (scope: Scope): unknown => scope.authentication.principal;

/** What a bare name means outside a selection. */
export const ROOT_NAMES: ReadonlyMap<string, Evaluator> = new Map(
  Object.entries<Evaluator>({
    authentication,
    principal,
    returnObject: (scope) => admit(scope.returnObject, scope),
    filterObject: (scope) => admit(scope.filterObject, scope),
    request: (scope) => admit(scope.request, scope),
    this: (scope) => admit(scope.target, scope),
    permitAll: () => true,
    denyAll: () => false,
    authenticated: isAuthenticated,
    anonymous: isAnonymous,
    rememberMe: isRememberMe,
    fullyAuthenticated: isFullyAuthenticated,
    read: () => 'read',
    write: () => 'write',
    create: () => 'create',
    delete: () => 'delete',
    admin: () => 'administration',
  }),
);

export interface RootFunction {
  readonly arity: readonly [least: number, most: number];
  /** For a check of roles, scopes or authorities: the authority that an argument stands for. */
  readonly authorityOf?: (name: string, rolePrefix: string) => string;
  /** It runs the app's code, always or in apps that have a function of this name. */
  readonly isOwn?: boolean | 'if defined';
  /** Does the work that depends on the arguments alone. For literals that happens once, when compiling. */
  readonly prepare: (args: readonly unknown[]) => (scope: Scope) => unknown;
}

function withoutArguments(evaluate: (scope: Scope) => unknown): RootFunction {
  return { arity: [0, 0], prepare: () => evaluate };
}

type Needs = 'one' | 'some' | 'every';

function namesIn(args: readonly unknown[], needs: Needs): [string, ...string[]] {
  const given = needs === 'one' ? args : args.flatMap((arg) => (isCollection(arg) ? [...arg] : [arg]));
  const [first = fail('The list of roles or authorities must not be empty.'), ...rest] = given.map(asString);
  return [first, ...rest];
}

export function authorityCheck(toAuthority: (name: string) => string, needs: Needs): RootFunction {
  return {
    arity: [1, needs === 'one' ? 1 : Infinity],
    authorityOf: toAuthority,
    prepare(args) {
      const wanted = namesIn(args, needs).map((name) => toAuthority(name));
      const first = wanted[0] as string;
      if (needs === 'one') return (scope) => holds(scope, first);
      return (scope) => wanted[needs]((authority) => holds(scope, authority));
    },
  };
}

function roleCheck(needs: Needs): RootFunction {
  const underDefault = authorityCheck(roleAuthority, needs);
  return {
    arity: underDefault.arity,
    authorityOf: (role, prefix) => roleUnder(prefix, role),
    prepare(args) {
      const [roles, check] = [namesIn(args, needs), underDefault.prepare(args)];
      return (scope) => {
        const { environment } = scope;
        if (environment === EMPTY_ENVIRONMENT) warnIfPrefixForgotten();
        if (environment.rolePrefix === DEFAULT_ROLE_PREFIX) return check(scope);
        return holdsRoles(scope, roles, needs === 'every' ? needs : 'some');
      };
    },
  };
}

const hasPermission: RootFunction = {
  arity: [2, 3],
  prepare(args) {
    // Any value is handed on. The evaluator's type says string only because most rules pass one.
    const permission = (args.at(-1) ?? fail('A permission cannot be null.')) as string;
    const type = args.length === 3 ? asString(args[1]) : undefined;
    const ask = (scope: Scope): unknown => {
      const evaluator = scope.environment.permissionEvaluator;
      if (!evaluator) {
        throw new ConfigurationError(
          'hasPermission() needs a permissionEvaluator. Pass one to httpSecurity() or runAs().',
        );
      }
      if (type === undefined) return evaluator.hasPermission(scope.authentication, args[0], permission);
      if (!evaluator.hasPermissionById) {
        throw new ConfigurationError(
          'hasPermission(id, type, permission) needs hasPermissionById() in the permissionEvaluator.',
        );
      }
      return evaluator.hasPermissionById(scope.authentication, args[0], type, permission);
    };
    return (scope) => andThen(admit(ask(scope), scope), asCondition);
  },
};

const hasIpAddress: RootFunction = {
  arity: [1, 1],
  prepare([range]) {
    const contains = compileAddressRange(asString(range)) ?? fail(INVALID_RANGE);
    return ({ address = '' }) =>
      isIP(address) ? contains(address) : fail("The caller's address is unknown.");
  },
};

const asWritten = (authority: string): string => authority;

/** The functions whose names an app cannot use for its own. */
export const ROOT_FUNCTIONS: ReadonlyMap<string, RootFunction> = new Map(
  Object.entries({
    hasRole: roleCheck('one'),
    hasAnyRole: roleCheck('some'),
    hasAllRoles: roleCheck('every'),
    hasAuthority: authorityCheck(asWritten, 'one'),
    hasAnyAuthority: authorityCheck(asWritten, 'some'),
    hasAllAuthorities: authorityCheck(asWritten, 'every'),
    hasPermission,
    hasIpAddress,
    permitAll: withoutArguments(() => true),
    denyAll: withoutArguments(() => false),
    isAuthenticated: withoutArguments(isAuthenticated),
    isAnonymous: withoutArguments(isAnonymous),
    isRememberMe: withoutArguments(isRememberMe),
    isFullyAuthenticated: withoutArguments(isFullyAuthenticated),
    getAuthentication: withoutArguments(authentication),
    getPrincipal: withoutArguments(principal),
  }),
);
