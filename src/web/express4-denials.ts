// Express 4 drops the promise that a handler returns, so a denial in an async handler would end the process.
// This passes such a denial to `next`, as Express 5 does. Every other rejection stays as it was.
import type { NextFunction } from 'express';
import { runInContext } from '../core/context.js';
import { HttpError } from '../core/errors.js';
import { exchangeOf, type Exchange } from './exchange.js';

type Callback = (...args: unknown[]) => unknown;

interface Layer {
  readonly handle: Callback;
}

interface Router {
  readonly stack: readonly Layer[];
  readonly params: Readonly<Record<string, readonly Callback[]>>;
}

const patched = new WeakSet<object>();
const watchers = [new WeakMap<Callback, Callback>(), new WeakMap<Callback, Callback>()] as const;

/** Patches the copy of Express that `app` comes from, once. Only requests that have passed a chain are affected. */
export function catchDenialsOnExpress4(app: object | undefined): void {
  const router = app && 'lazyrouter' in app ? (app as { _router?: Router })._router : undefined;
  if (!router?.stack[0] || patched.has(Object.getPrototypeOf(router) as object)) return;
  patched.add(Object.getPrototypeOf(router) as object);

  const handleAt = (request: 0 | 1) => (layer: Layer) => ({ handle: watched(layer.handle, request) });
  patch(router.stack[0], 'handle_request', 0, handleAt(0));
  patch(router.stack[0], 'handle_error', 1, handleAt(1));
  patch(router, 'process_params', 2, ({ params }) => ({
    params: Object.fromEntries(
      Object.entries(params).map(([name, callbacks]) => [
        name,
        callbacks.map((callback) => watched(callback, 0)),
      ]),
    ),
  }));
}

/** Runs Express's own method on a stand-in, so that the app's routers stay as the app and the audit know them. */
function patch<Part extends object>(
  sample: Part,
  name: string,
  request: number,
  replace: (part: Part) => object,
): void {
  const prototype = Object.getPrototypeOf(sample) as Record<string, Callback>;
  const original = prototype[name] as Callback;
  prototype[name] = function (this: Part, ...args) {
    if (!exchangeOf(args[request] as object)) return original.apply(this, args);
    return original.apply(Object.assign({}, this, replace(this)), args);
  };
}

/** `request` is the position of `req` among the arguments. `next` comes two later. */
function watched(callback: Callback, request: 0 | 1): Callback {
  let watcher = watchers[request].get(callback);
  if (watcher) return watcher;

  watcher = function (this: unknown, ...args) {
    const next = args[request + 2] as NextFunction;
    let passedOn: unknown;
    args[request + 2] = (error?: unknown) => next((passedOn = error));
    const result = callback.apply(this, args);
    if (!(result instanceof Promise)) return result;

    const exchange = exchangeOf(args[request] as object) as Exchange;
    whenSafeToCatch(callback, exchange, () => {
      result.catch((error: unknown) => {
        if (error instanceof HttpError) {
          // The app, or a library such as express-async-errors, gets the first chance to answer.
          setImmediate(() => {
            if (!passedOn && !exchange.res.writableEnded) runInContext(exchange, () => next(error));
          });
        } else if (isAsync(callback) || passedOn !== error) {
          throw error;
        }
      });
    });
    return result;
  };
  // Express tells an error handler by its number of parameters.
  watchers[request].set(callback, Object.defineProperty(watcher, 'length', { value: callback.length }));
  return watcher;
}

/**
 * Nobody else has the promise of an async function, so to catch and rethrow changes nothing. Another function
 * may return a promise that it has already handled, where a rethrow would add an unhandled rejection. That
 * promise is left alone unless the request has a denial.
 */
function whenSafeToCatch(callback: Callback, exchange: Exchange, attach: () => void): void {
  if (isAsync(callback) || exchange.denial) attach();
  else (exchange.onDenial ??= []).push(attach);
}

/** Unlike `util.types.isAsyncFunction`, this is also true of one that is bound or guarded. */
function isAsync(callback: Callback): boolean {
  return (callback as { [Symbol.toStringTag]?: string })[Symbol.toStringTag] === 'AsyncFunction';
}
