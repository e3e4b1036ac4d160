import type { Authentication } from './authentication.js';
import { toBeanResolver, type BeanResolver, type Beans } from './beans.js';
import { SecurityEvents } from './events.js';
import type { MaybePromise } from './maybe-promise.js';
import { booleanOption, checkMethods, checkOptions } from './options.js';
import {
  checkRolePrefix,
  DEFAULT_ROLE_PREFIX,
  RoleHierarchy,
  type RoleHierarchyDefinition,
} from './roles.js';
import {
  readTypes,
  readFunctions,
  type Constants,
  type ExpressionFunctions,
  type ExpressionTypes,
} from './rule-names.js';

/**
 * Decides `hasPermission(...)` in rules. Only `true` grants. The permission arrives as the rule wrote it, so
 * declare it as `unknown` if your rules pass numbers or objects.
 */
export interface PermissionEvaluator {
  /** `hasPermission(target, permission)` */
  hasPermission(authentication: Authentication, target: unknown, permission: string): MaybePromise<boolean>;
  /** `hasPermission(id, type, permission)` */
  hasPermissionById?(
    authentication: Authentication,
    id: unknown,
    type: string,
    permission: string,
  ): MaybePromise<boolean>;
}

/** What the rules of a job or a test are evaluated with. */
export interface EnvironmentOptions {
  /** What `hasRole` puts before a role. Default `'ROLE_'`; `''` means none. */
  rolePrefix?: string;
  /** Functions for every rule. See `defineRuleFunctions`. */
  functions?: ExpressionFunctions;
  /** Constants for `T(...)` in every rule. See `defineRuleTypes`. */
  types?: ExpressionTypes;
  beans?: Beans;
  roleHierarchy?: RoleHierarchy | RoleHierarchyDefinition;
  permissionEvaluator?: PermissionEvaluator;
  events?: SecurityEvents;
  /** Records the value of each sub-expression on every decision. */
  explain?: boolean;
}

/** What rules are evaluated with. Each app has its own, and it travels with the security context. */
export interface Environment {
  readonly rolePrefix: string;
  readonly functions: ExpressionFunctions;
  readonly types: Constants;
  readonly beans: BeanResolver;
  readonly roleHierarchy: RoleHierarchy;
  readonly permissionEvaluator: PermissionEvaluator | undefined;
  readonly events: SecurityEvents;
  readonly explain: boolean;
}

export function createEnvironment(
  options: EnvironmentOptions,
  defaultPrefix = DEFAULT_ROLE_PREFIX,
): Environment {
  checkOptions('The rule environment', options, [
    'rolePrefix',
    'functions',
    'types',
    'beans',
    'roleHierarchy',
    'permissionEvaluator',
    'events',
    'explain',
  ]);
  const { beans = {}, roleHierarchy, permissionEvaluator, events = new SecurityEvents() } = options;
  const rolePrefix = checkRolePrefix(options.rolePrefix === undefined ? defaultPrefix : options.rolePrefix);
  return {
    rolePrefix,
    functions: readFunctions(options.functions),
    types: readTypes(options.types),
    beans: toBeanResolver(beans),
    roleHierarchy:
      roleHierarchy instanceof RoleHierarchy
        ? roleHierarchy.under(rolePrefix)
        : new RoleHierarchy(roleHierarchy, {}, rolePrefix),
    permissionEvaluator:
      permissionEvaluator && checkMethods('permissionEvaluator', permissionEvaluator, ['hasPermission']),
    events: checkMethods('events', events, ['on', 'publish']),
    explain: booleanOption('explain', options.explain),
  };
}

/** In force where no app has supplied one: no beans, no hierarchy, no listeners. */
export const EMPTY_ENVIRONMENT: Environment = createEnvironment({});
