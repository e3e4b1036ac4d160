import { AsyncLocalStorage } from 'node:async_hooks';
import { checkAuthentication, type Authentication } from './authentication.js';
import { registerCopy, rejectContextOfOtherCopy } from './copies.js';
import type { Decision } from './decision.js';
import {
  createEnvironment,
  EMPTY_ENVIRONMENT,
  type Environment,
  type EnvironmentOptions,
} from './environment.js';
import type { HttpError } from './errors.js';
import { warnIfPrefixForgotten } from './roles.js';

/** The request behind a context, as far as the layers that know no HTTP need it. */
export interface Caller {
  readonly chainName: string;
  /** Identifies the request, for request-scoped beans. */
  readonly req: object;
  /** Gives the error to throw for a denial, with the chain's challenge among its headers. */
  refusal(error: HttpError, decision: Decision): HttpError;
}

export interface SecurityContext {
  readonly authentication: Authentication;
  readonly environment: Environment;
  readonly caller?: Caller | undefined;
}

const storage = new AsyncLocalStorage<SecurityContext | undefined>();
registerCopy(storage);

export function currentContext(): SecurityContext | undefined {
  return storage.getStore() ?? rejectContextOfOtherCopy();
}

export function runInContext<T>(context: SecurityContext | undefined, work: () => T): T {
  return storage.run(context, work);
}

/** The caller of the current request or `runAs`; undefined outside both. */
export function currentAuthentication(): Authentication | undefined {
  return currentContext()?.authentication;
}

/** Runs `work` as someone. Rules keep the surrounding beans and hierarchy, unless `environment` gives others. */
export function runAs<T>(authentication: Authentication, work: () => T, environment?: EnvironmentOptions): T {
  const outer = storage.getStore();
  if (environment && environment.rolePrefix === undefined && !outer) warnIfPrefixForgotten();
  const context: SecurityContext = {
    authentication: checkAuthentication('runAs()', authentication),
    environment: environment
      ? createEnvironment(environment, outer?.environment.rolePrefix)
      : (outer?.environment ?? EMPTY_ENVIRONMENT),
    caller: outer?.caller,
  };
  return storage.run(context, work);
}

/** Ties a callback to the present caller, so that a pool or emitter cannot run it as someone else. */
export function bindSecurityContext<This, Args extends unknown[], Result>(
  callback: (this: This, ...args: Args) => Result,
): (this: This, ...args: Args) => Result {
  const context = storage.getStore();
  return function (...args) {
    return storage.run(context, () => callback.apply(this, args));
  };
}
