import { currentContext, decidingContext, runInContext, type SecurityContext } from '../core/context.js';
import { EMPTY_ENVIRONMENT, type Environment } from '../core/environment.js';
import type { Variables } from '../expression/scope.js';

export interface CallContext extends SecurityContext {
  readonly route?: { readonly controller: object; readonly variables: Variables };
}

const environments = new WeakMap<object, Environment>();

/** The guards of `instance` use this environment when the context brings none, as under `runAs` in a job. */
export function tieEnvironment(instance: object, environment: Environment): void {
  environments.set(instance, environment);
}

export function contextFor(receiver: unknown): CallContext | undefined {
  const context = decidingContext();
  if (context?.environment !== EMPTY_ENVIRONMENT) return context;
  const environment = environments.get(receiver as object);
  return environment ? { ...context, environment } : context;
}

/** Lets the guards of `controller`, and of no other object, read these variables during `work`. */
export function withPathVariables<T>(controller: object, variables: Variables, work: () => T): T {
  const outer = currentContext();
  const context: CallContext | undefined = outer && { ...outer, route: { controller, variables } };
  return runInContext(context, work);
}

export function pathVariablesFor(receiver: unknown, context: CallContext | undefined): Variables | undefined {
  const route = context?.route;
  return route !== undefined && route.controller === receiver ? route.variables : undefined;
}
