export type MaybePromise<T> = T | PromiseLike<T>;

export function isThenable<T>(value: MaybePromise<T>): value is PromiseLike<T> {
  return (
    (typeof value === 'object' || typeof value === 'function') &&
    value !== null &&
    typeof (value as { then?: unknown }).then === 'function'
  );
}

/** Like `then`, but makes no promise when the value is already there. */
export function andThen<T, U>(value: MaybePromise<T>, next: (value: T) => MaybePromise<U>): MaybePromise<U> {
  return isThenable(value) ? Promise.resolve(value).then(next) : next(value);
}

const unchanged = <T>(value: T): T => value;

/** Sends a throw and a rejection alike to `recover`, and makes no promise when `work` makes none. */
export function attempt<T>(
  work: () => MaybePromise<T>,
  recover: (error: unknown) => MaybePromise<T>,
): MaybePromise<T> {
  return settle<T, T>(work, unchanged, recover);
}

/** `attempt` and `andThen` with one promise between them. `recover` receives only the failures of `work`. */
export function settle<T, U>(
  work: () => MaybePromise<T>,
  next: (value: T) => MaybePromise<U>,
  recover: (error: unknown) => MaybePromise<U>,
): MaybePromise<U> {
  let result: MaybePromise<T>;
  try {
    result = work();
  } catch (error) {
    return recover(error);
  }
  return isThenable(result) ? Promise.resolve(result).then(next, recover) : next(result);
}
