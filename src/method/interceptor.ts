import { ANONYMOUS } from '../core/authentication.js';
import { runInContext } from '../core/context.js';
import { EMPTY_ENVIRONMENT } from '../core/environment.js';
import { andThen, attempt, isThenable } from '../core/maybe-promise.js';
import { authorizeIn } from '../expression/authorize.js';
import { contextFor, pathVariablesFor } from './call-context.js';
import { ENTRY_KINDS, KINDS, type Guard } from './guard.js';
import { checkCall, checkResult, inputFor, recover, type Call } from './guard-checks.js';
import type { Passage } from './passage.js';
import type { Method, Mode } from './signature.js';

/** One call of a method, as advice sees it. */
export interface Invocation {
  /** The receiver: `this` in the method. */
  readonly target: unknown;
  readonly name: string | symbol;
  readonly args: readonly unknown[];
  /** Runs the next advice, or the method, with these arguments or else the same ones. */
  readonly proceed: (args?: readonly unknown[]) => unknown;
}

/** Runs around a method, and returns its result. */
export type Advice = (invocation: Invocation) => unknown;

/** Stands in front of one function: guards first, then advice, the function, and the guards of its result. */
export class Interceptor {
  mode: Mode;
  #body: Method;
  #before: readonly Guard[] = [];
  #after: readonly Guard[] = [];
  /** Most methods have just one guard, which only grants or throws. */
  #onlyGuard: Guard | undefined;
  #hasAdvice = false;

  constructor(body: Method, mode: Mode) {
    this.#body = body;
    this.mode = mode;
  }

  get isEmpty(): boolean {
    return this.#before.length + this.#after.length === 0 && !this.#hasAdvice;
  }

  setGuards(guards: readonly Guard[]): void {
    const ordered = KINDS.flatMap((kind) => guards.filter((guard) => guard.kind === kind));
    this.#before = ordered.filter(({ kind }) => !kind.startsWith('Post'));
    this.#after = ordered.filter(({ kind }) => kind.startsWith('Post'));
    const [first] = ordered;
    const isPlain = first && ENTRY_KINDS.includes(first.kind) && !first.definition.onDenied;
    this.#onlyGuard = isPlain && ordered.length === 1 ? first : undefined;
    if (this.mode === 'sync' && guards.some(({ definition }) => definition.async)) this.mode = 'async';
  }

  addAdvice(name: string | symbol, advice: Advice): void {
    const inner = this.#body;
    this.#hasAdvice = true;
    this.#body = function (...args) {
      return advice({ target: this, name, args, proceed: (next = args) => inner.apply(this, [...next]) });
    };
  }

  invoke(target: unknown, args: unknown[], passage?: Passage): unknown {
    const context = contextFor(target);
    const call: Call = {
      context,
      // Without a context no rule is evaluated.
      authentication: context?.authentication ?? ANONYMOUS,
      environment: context?.environment ?? EMPTY_ENVIRONMENT,
      target,
      args,
      passage,
      variables: pathVariablesFor(target, context),
      canWait: this.mode !== 'sync',
      readers: undefined,
      cannotWait: undefined,
      returnObject: undefined,
      filterObject: undefined,
      request: undefined,
      address: undefined,
      selected: 0,
      trace: undefined,
      lacking: undefined,
    };
    if (passage) return this.#invokeOnPassage(call, passage);
    if (this.mode !== 'sync')
      return this.mode === 'async' ? this.#enterAsync(call) : this.#enterOnFirstRead(call);
    const guard = this.#onlyGuard;
    if (!guard || !context) return this.#enter(call, 0);
    const pending = authorizeIn(guard.rule, context, inputFor(guard, call));
    return pending ? this.#enterAfter(pending, guard, call, 1) : this.#body.apply(target, args);
  }

  #invokeOnPassage(call: Call, passage: Passage): unknown {
    const guards = [...this.#before, ...this.#after];
    passage.arrive(guards, [...call.args]);
    if (this.mode === 'sync') return this.#enter(call, 0);
    if (this.mode === 'async') return this.#enterAsync(call);
    // The generator that is handed back checks its guards itself.
    passage.pass(guards);
    return this.#enterOnFirstRead(call);
  }

  #enterAsync(call: Call): Promise<unknown> {
    try {
      return Promise.resolve(this.#enter(call, 0));
    } catch (error) {
      return Promise.reject(error);
    }
  }

  async *#enterOnFirstRead(call: Call): AsyncGenerator {
    return yield* (await runInContext(call.context, () => this.#enter(call, 0))) as AsyncIterable<unknown>;
  }

  #enter(call: Call, from: number): unknown {
    // With no context the guards of the result are sure to deny, so they do it before the body runs.
    const guards = call.context ? this.#before : [...this.#before, ...this.#after];
    for (let index = from; index < guards.length; index++) {
      const guard = guards[index] as Guard;
      let pending;
      try {
        pending = checkCall(guard, call);
      } catch (error) {
        if (guard.kind === 'PostAuthorize') throw error; // There is no result for `onDenied` to mask.
        return recover(guard, call, error);
      }
      if (pending) return this.#enterAfter(pending, guard, call, index + 1);
    }
    call.passage?.pass(this.#before);
    if (this.#after.length === 0) return this.#body.apply(call.target, call.args);
    return this.#leave(call, 0, this.#runBody(call));
  }

  #runBody({ target, args, passage }: Call): unknown {
    if (!passage) return this.#body.apply(target, args);
    return attempt(
      () => this.#body.apply(target, args),
      (error) => {
        passage.interrupt('error');
        throw error;
      },
    );
  }

  #enterAfter(pending: PromiseLike<void>, guard: Guard, call: Call, next: number): unknown {
    return pending.then(
      () => this.#enter(call, next),
      (error) => recover(guard, call, error),
    );
  }

  #leave(call: Call, index: number, result: unknown): unknown {
    const guard = this.#after[index];
    if (!guard) return result;
    if (isThenable(result)) call.canWait = true;
    return andThen(result, (value) => this.#leave(call, index + 1, checkResult(guard, call, value)));
  }
}
