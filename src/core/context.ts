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
import type { Strictness } from './strictness.js';

/** The request behind a context, as far as the layers that know no HTTP need it. */
export interface Caller {
  readonly chainName: string;
  /** Identifies the request, for request-scoped beans. */
  readonly req: object;
  readonly strictness?: Strictness;
  /** Whether the response is over. */
  readonly hasEnded?: boolean;
  /** Returns the error to throw for a denial, with the chain's challenge among its headers. */
  refusal(error: HttpError, decision: Decision): HttpError;
}

export interface SecurityContext {
  readonly authentication: Authentication;
  readonly environment: Environment;
  readonly caller?: Caller | undefined;
  /** The app chose this context, so it does not end with the response. */
  readonly outlivesRequest?: boolean;
}

const storage = new AsyncLocalStorage<SecurityContext | undefined>();
registerCopy(storage);

/** Under `strict()`, the context of a finished request counts as none. */
export function currentContext(): SecurityContext | undefined {
  const context = storage.getStore();
  return context ? unlessEnded(context) : rejectContextOfOtherCopy();
}

/** The request that the running code descends from, even if it has finished. It must never grant anything. */
export function originatingCaller(): Caller | undefined {
  return storage.getStore()?.caller;
}

/** The context that decides who is calling. Without `strict()`, that of a finished request causes a warning. */
export function decidingContext(): SecurityContext | undefined {
  const context = currentContext();
  if (context && isLeftOver(context)) {
    context.caller?.strictness?.warn(
      'PORTCULLIS_CONTEXT_AFTER_RESPONSE',
      'Code ran as the user of a request that has finished. If a pool, timer or emitter called it, that may be the ' +
        'wrong user. Wrap the callback in bindSecurityContext(), or use runAs().',
    );
  }
  return context;
}

function isLeftOver({ caller, outlivesRequest }: SecurityContext): boolean {
  return !outlivesRequest && caller?.hasEnded === true;
}

function unlessEnded(context: SecurityContext): SecurityContext | undefined {
  return isLeftOver(context) && context.caller?.strictness?.enforces('endContextWithResponse')
    ? undefined
    : context;
}

export function runInContext<T>(context: SecurityContext | undefined, work: () => T): T {
  return storage.run(context, work);
}

/**
 * The caller of the current request or `runAs`; undefined outside both.
 *
 * @example
 * const author = currentAuthentication()?.name;
 */
export function currentAuthentication(): Authentication | undefined {
  return decidingContext()?.authentication;
}

/**
 * Runs `work` as the given user. Rules keep the surrounding beans and hierarchy, unless `environment` sets
 * others.
 *
 * @example
 * const job = createAuthentication({ name: 'nightly-job', authorities: ['ROLE_ADMIN'] });
 * await runAs(job, () => reports.rebuild());
 */
export function runAs<T>(authentication: Authentication, work: () => T, environment?: EnvironmentOptions): T {
  const outer = storage.getStore();
  if (environment && environment.rolePrefix === undefined && !outer) warnIfPrefixForgotten();
  const context: SecurityContext = {
    authentication: checkAuthentication('runAs()', authentication),
    environment: environment
      ? createEnvironment(environment, outer?.environment.rolePrefix)
      : (outer?.environment ?? EMPTY_ENVIRONMENT),
    caller: outer?.caller,
    outlivesRequest: true,
  };
  return storage.run(context, work);
}

/**
 * Ties a callback to the present caller, so that a pool or emitter cannot run it as someone else. The callback keeps
 * that caller after the response. Under `strict()`, bind it before the response ends.
 */
export function bindSecurityContext<This, Args extends unknown[], Result>(
  callback: (this: This, ...args: Args) => Result,
): (this: This, ...args: Args) => Result {
  const stored = storage.getStore();
  const present = stored && unlessEnded(stored);
  const context = present && {
    ...present,
    outlivesRequest: true,
    // A filter may bind a callback before the caller is known.
    get authentication() {
      return present.authentication;
    },
  };
  return function (...args) {
    return storage.run(context, () => callback.apply(this, args));
  };
}
