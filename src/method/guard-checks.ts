import type { SecurityContext } from '../core/context.js';
import { HttpError, ServiceError } from '../core/errors.js';
import { andThen, attempt, type MaybePromise } from '../core/maybe-promise.js';
import { authorize, authorizeIn } from '../expression/authorize.js';
import type { Scope, VariableReader } from '../expression/scope.js';
import { filter } from './filter.js';
import type { Denial, Guard } from './guard.js';
import type { Passage } from './passage.js';

/** One call on its way through the guards. It doubles as the scope of their rules, to save an allocation. */
export interface Call extends Scope {
  readonly context: SecurityContext | undefined;
  readonly args: unknown[];
  /** Set where someone else's decorator stands above these guards. */
  readonly passage: Passage | undefined;
  canWait: boolean;
  readers: readonly VariableReader[] | undefined;
  cannotWait: string | undefined;
  returnObject: unknown;
}

export function inputFor({ readers, rule }: Guard, call: Call): Call {
  call.readers = readers;
  call.cannotWait = call.canWait ? undefined : rule.place;
  return call;
}

function authorizeCall(guard: Guard, call: Call): MaybePromise<void> {
  const { context } = call;
  return context
    ? authorizeIn(guard.rule, context, inputFor(guard, call))
    : authorize(guard.rule, context, {});
}

export function checkCall(guard: Guard, call: Call): PromiseLike<void> | undefined {
  const { context } = call;
  const done =
    guard.kind === 'PreFilter' && context ? filterArgument(guard, call, context) : authorizeCall(guard, call);
  return done as PromiseLike<void> | undefined;
}

function filterArgument(guard: Guard, call: Call, context: SecurityContext): unknown {
  const { filterPosition, rule } = guard;
  if (filterPosition >= call.args.length) return undefined;
  return andThen(filter(call.args[filterPosition], rule, context, inputFor(guard, call)), (kept) => {
    call.args[filterPosition] = kept;
  });
}

export function checkResult(guard: Guard, call: Call, value: unknown): unknown {
  const { context } = call;
  const pass = (checked: unknown): unknown => {
    call.passage?.pass([guard]);
    return checked;
  };
  if (guard.kind === 'PostFilter' && context)
    return andThen(filter(value, guard.rule, context, inputFor(guard, call)), pass);
  call.returnObject = value;
  return attempt(
    () => andThen(authorizeCall(guard, call), () => pass(value)),
    (error) => recover(guard, call, error),
  );
}

/** `onDenied` answers for its own guard's denial, and never for a failure. */
export function recover(
  { definition }: Guard,
  { args, returnObject, passage }: Call,
  error: unknown,
): unknown {
  passage?.interrupt('refusal', error);
  if (!definition.onDenied || !(error instanceof HttpError) || error instanceof ServiceError) throw error;
  passage?.interrupt('fallback');
  const denial: Denial = { error, args, returnObject };
  return definition.onDenied(denial as never);
}
