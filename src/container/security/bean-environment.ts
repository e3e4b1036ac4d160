import { EMPTY_ENVIRONMENT, type Environment } from '../../core/environment.js';
import { RoleHierarchy } from '../../core/roles.js';
import type { BeanLookup } from './bean-lookup.js';
import { PermissionEvaluator } from './tokens.js';

/** What the guards of a context's beans use outside a request, as under `runAs` in a job. */
export function environmentOf(context: BeanLookup): Environment {
  return {
    ...EMPTY_ENVIRONMENT,
    beans: context,
    events: context.events,
    // Getters, since a @PostConstruct may call a guarded method before these beans are made.
    get roleHierarchy() {
      return context.find(RoleHierarchy) ?? EMPTY_ENVIRONMENT.roleHierarchy;
    },
    get permissionEvaluator() {
      return context.find(PermissionEvaluator);
    },
  };
}
