import { ConfigurationError } from '../../core/errors.js';
import { isThenable, settle } from '../../core/maybe-promise.js';
import { warnOnce } from '../../core/warnings.js';
import type { AdviceKind } from './decorators.js';
import type { JoinPoint } from './join-point.js';

/** One advice method of one aspect. */
export interface AdviceMethod {
  readonly kind: AdviceKind;
  /** Such as `AuditLog.record()`. */
  readonly place: string;
  call(...args: unknown[]): unknown;
}

type Proceed = (args: readonly unknown[]) => unknown;

/** Runs the advice, outermost first, and then the method. A call that makes no promise returns none. */
export function runAdvice(
  chain: readonly AdviceMethod[],
  joinPoint: JoinPoint,
  isAsync: boolean,
  method: Proceed,
): unknown {
  function step(index: number, call: JoinPoint): unknown {
    const advice = chain[index];
    if (!advice) return method(call.args);
    const next = (): unknown => step(index + 1, call);

    if (advice.kind === 'Around') {
      const proceed = (args?: readonly unknown[]): unknown => {
        if (args === undefined) return next();
        if (!Array.isArray(args))
          throw new ConfigurationError(
            `${advice.place} must call proceed() with an array of arguments, or with nothing.`,
          );
        return step(index + 1, { ...call, args });
      };
      return advice.call({ ...call, proceed });
    }
    if (advice.kind !== 'Before') return runAfter(advice, call, isAsync, next);

    const outcome = advice.call(call);
    if (!isThenable(outcome)) return next();
    if (isAsync) return Promise.resolve(outcome).then(next);
    outcome.then(undefined, () => undefined);
    throw cannotWait(advice.place, call.signature);
  }
  return step(0, joinPoint);
}

export function cannotWait(place: string, signature: string): Error {
  return new ConfigurationError(
    `${place} is asynchronous, but ${signature} is not, so it cannot wait for the advice. ` +
      "Add 'async' to the method, remove it from the advice, or narrow the pointcut.",
  );
}

function runAfter(advice: AdviceMethod, call: JoinPoint, isAsync: boolean, next: () => unknown): unknown {
  let canWait = isAsync;
  const notify = (skipped: AdviceKind, value: unknown, finish: () => unknown): unknown => {
    if (advice.kind === skipped) return finish();
    const outcome = advice.kind === 'After' ? advice.call(call) : advice.call(call, value);
    if (!isThenable(outcome)) return finish();
    if (canWait) return Promise.resolve(outcome).then(finish);
    outcome.then(undefined, () => warnOfLostError(advice.place, call.signature));
    return finish();
  };
  return settle(
    () => {
      const result = next();
      canWait ||= isThenable(result);
      return result;
    },
    (result) => notify('AfterThrowing', result, () => result),
    (error) =>
      notify('AfterReturning', error, () => {
        throw error;
      }),
  );
}

function warnOfLostError(place: string, signature: string): void {
  warnOnce(
    'PORTCULLIS_ADVICE_FAILED',
    `${place} rejected after ${signature} had returned, so no caller saw the error. ` +
      "Catch it in the advice, or add 'async' to the method.",
    place,
  );
}
