import { originatingCaller } from '../core/context.js';
import { isThenable } from '../core/maybe-promise.js';
import { warnOnce } from '../core/warnings.js';
import { GrantedResults } from './granted-results.js';
import type { Guard } from './guard.js';
import { Interceptor } from './interceptor.js';
import { currentPassage, Passage } from './passage.js';
import type { Method } from './signature.js';

/** The parts of a layer that a watch reads. */
interface WatchedLayer {
  readonly member: object;
  readonly body: Method;
  readonly isCovered: boolean;
  readonly interceptor: Interceptor;
  readonly stack: readonly { readonly guards: readonly Guard[] }[];
}

interface WatchedCall {
  readonly target: unknown;
  readonly args: unknown[];
  readonly guards: readonly Guard[];
  readonly passage: Passage;
  readonly outer: Passage | undefined;
  /** The call is the second try, with arguments that `@PreFilter` has reduced. */
  readonly isRetry: boolean;
}

/**
 * Stands above someone else's decorator, and runs the guards below it when a call produces a result without
 * passing them. Checking only then lets a decorator change the arguments, and runs each rule once for each call.
 */
export class Watch {
  readonly body: Method;
  readonly #granted = new GrantedResults();

  constructor(
    private readonly layer: WatchedLayer,
    private readonly inner: WatchedLayer,
  ) {
    const call = this.#call.bind(this);
    this.body = function (...args) {
      return call(this, args, false);
    };
  }

  #call(target: unknown, args: unknown[], isRetry: boolean): unknown {
    const { member, body, isCovered } = this.layer;
    const guards: Guard[] = [];
    for (const layer of this.inner.stack) guards.push(...layer.guards);
    const outer = isCovered ? currentPassage(member) : undefined;
    const passage = new Passage(member, outer);
    const call = { target, args, guards, passage, outer, isRetry };

    const result = passage.run(() => body.apply(target, args));
    if (guards.length === 0) return result;
    // A query builder or a cancellable promise must reach the caller as it is, so it is also recognized as it is.
    const mustWait =
      isThenable(result) &&
      (isPlainPromise(result) ||
        (missingFrom(call).length > 0 && !this.#granted.changesBehind(result, args)));
    if (!mustWait) return this.#judge(call, result, false);
    return Promise.resolve(result).then((value) => this.#judge(call, value, true));
  }

  #judge(call: WatchedCall, result: unknown, canWait: boolean): unknown {
    const { passage, args } = call;
    const missing = missingFrom(call);
    if (missing.length === 0) {
      this.#granted.add(result, args, passage.args);
      return result;
    }

    // A decorator may turn an error into an answer of its own, but not into another caller's result.
    const changes = this.#granted.changesBehind(result, args);
    if (passage.interruption && !changes) {
      if (passage.interruption === 'refusal' && result !== undefined) reportSwallowedDenial(passage, missing);
      return result;
    }

    const { mode } = this.inner.interceptor;
    const argsOf = (guard: Guard): readonly unknown[] => changes?.get(guard) ?? args;
    const check = ([first, ...others]: readonly Guard[]): unknown => {
      if (!first) return result;
      // Guards that saw the same arguments run together, around those that saw others.
      const checkedArgs = argsOf(first);
      const guards = [first, ...others.filter((guard) => argsOf(guard) === checkedArgs)];
      const answer = (...allowed: unknown[]): unknown => {
        const isReduced = guards.some(
          ({ filterPosition: at }) => at >= 0 && isSmaller(allowed[at], checkedArgs[at]),
        );
        // The result was made from items that this caller may not pass.
        if (isReduced && !call.isRetry) return this.#call(call.target, allowed, true);
        return check(others.filter((guard) => !guards.includes(guard)));
      };
      const interceptor = new Interceptor(answer, mode === 'sync' && canWait ? 'async' : mode);
      interceptor.setGuards(guards);
      return interceptor.invoke(call.target, [...checkedArgs], call.outer);
    };
    return check(missing);
  }
}

function missingFrom({ guards, passage }: WatchedCall): Guard[] {
  return guards.filter((guard) => !passage.passed.has(guard));
}

function isPlainPromise(value: object): boolean {
  return Object.getPrototypeOf(value) === Promise.prototype && Object.keys(value).length === 0;
}

/** An iterator has no size, so it may have lost items. */
function isSmaller(filtered: unknown, given: unknown): boolean {
  if (filtered === given) return false;
  const sizeOf = (collection: unknown): unknown =>
    Array.isArray(collection) ? collection.length : (collection as Set<unknown>).size;
  return sizeOf(given) === undefined || sizeOf(filtered) !== sizeOf(given);
}

/** The value may be a stale copy of another caller's result, which nothing tells from a fallback. */
function reportSwallowedDenial({ refusal }: Passage, [guard]: readonly Guard[]): void {
  const strictness = originatingCaller()?.strictness;
  if (strictness?.enforces('rethrowCaughtDenials')) throw refusal;
  if (strictness?.lifts('rethrowCaughtDenials')) return;
  const place = guard?.rule.place;
  warnOnce(
    'PORTCULLIS_DENIAL_SWALLOWED',
    `A decorator above the guard of ${place} caught a denial and returned a value. If that value can come from ` +
      "a cache, move the decorator below the guard. For a fallback, use the guard's onDenied option.",
    place,
  );
}
