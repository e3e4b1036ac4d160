import { EMPTY_ENVIRONMENT, type Environment } from '../../core/environment.js';
import { RoleHierarchy, warnIfPrefixForgotten } from '../../core/roles.js';
import type { BeanLookup } from './bean-lookup.js';
import { PermissionEvaluator } from './tokens.js';

const chainEnvironments = new WeakMap<BeanLookup, Environment>();

/** From now on, the context's guards use this chain's role prefix, functions and types outside requests too. */
export function followChain(context: BeanLookup, environment: Environment): void {
  chainEnvironments.set(context, environment);
}

/** What the guards of a context's beans use outside a request, as under `runAs` in a job. */
export function environmentOf(context: BeanLookup): Environment {
  const followed = (): Environment => chainEnvironments.get(context) ?? EMPTY_ENVIRONMENT;
  return {
    explain: false,
    beans: context,
    events: context.events,
    // Getters, since a @PostConstruct may call a guarded method before these beans are made.
    get roleHierarchy() {
      return (context.find(RoleHierarchy) ?? EMPTY_ENVIRONMENT.roleHierarchy).under(followed().rolePrefix);
    },
    get rolePrefix() {
      if (!chainEnvironments.has(context)) warnIfPrefixForgotten();
      return followed().rolePrefix;
    },
    get functions() {
      return followed().functions;
    },
    get types() {
      return followed().types;
    },
    get permissionEvaluator() {
      return context.find(PermissionEvaluator);
    },
  };
}
