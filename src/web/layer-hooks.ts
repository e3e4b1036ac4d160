// Express has no hook between one handler and the next. This adds one to its Layer class, so that a request which
// was rewritten, or whose check was skipped, is checked before it goes on.
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { exchangeOf } from './exchange.js';
import { catchDenialsOnExpress4 } from './express4-denials.js';
import { unwrapped } from './instrumentation.js';
import { routerOf, type Layer } from './router-stack.js';
import { hasOwedChecks, oweCheck, runOwedChecks } from './owed-checks.js';

type HandleRequest = (this: Layer, req: Request, res: Response, next: NextFunction) => void;
type HandleError = (this: Layer, error: unknown, req: Request, res: Response, next: NextFunction) => void;

const hooked = new WeakSet<object>();
const checks = new WeakMap<object, RequestHandler>();

/** Says that `holder`, a middleware or its layer, stands for a check that an error must not skip. */
export function registerCheck(holder: object, check: RequestHandler): void {
  checks.set(holder, check);
}

/** Patches the copy of Express that `app` comes from, once. */
export function hookLayers(app: object): void {
  const sample = routerOf(app)?.stack[0];
  const prototype = sample && (Object.getPrototypeOf(sample) as Record<string, unknown>);
  if (!prototype || hooked.has(prototype)) return;
  hooked.add(prototype);
  // This one goes first, because it hands stand-ins for the layers to whatever it wraps.
  catchDenialsOnExpress4(app);

  const [onRequest, onError] =
    'handleRequest' in prototype ? ['handleRequest', 'handleError'] : ['handle_request', 'handle_error'];
  prototype[onRequest] = checkingRequests(prototype[onRequest] as HandleRequest);
  prototype[onError] = notingSkippedChecks(prototype[onError] as HandleError);
}

function checkingRequests(original: HandleRequest): HandleRequest {
  return function handleRequest(req, res, next) {
    if (!isCleared(req))
      return clear(req, (error) => (error ? next(error) : handleRequest.call(this, req, res, next)));
    const exchange = exchangeOf(req);
    if (exchange?.connection === 'opening' && exchange.clearance && !leadsToChecks(this)) return next();
    original.call(this, req, res, exchange ? checked(req, next) : next);
  };
}

function notingSkippedChecks(original: HandleError): HandleError {
  return function handleError(error, req, res, next) {
    for (const check of checksIn(this)) oweCheck(req, (done) => check(req, res, done));
    original.call(this, error, req, res, exchangeOf(req) || hasOwedChecks(req) ? checked(req, next) : next);
  };
}

/** Checks on the way out of a handler too, because `app.param` callbacks run before the next layer does. */
function checked(req: Request, next: NextFunction): NextFunction {
  return (signal?: unknown) => {
    const isError = Boolean(signal) && signal !== 'route' && signal !== 'router';
    if (isError || isCleared(req)) next(signal);
    else clear(req, (error) => next(error ?? signal));
  };
}

function isCleared(req: Request): boolean {
  return !hasOwedChecks(req) && exchangeOf(req)?.clearance?.covers(req) !== false;
}

function clear(req: Request, done: (error?: unknown) => void): void {
  runOwedChecks(req, (error) => {
    if (error || isCleared(req)) done(error);
    else exchangeOf(req)?.clearance?.renew(done);
  });
}

/** A router that has checks and no routes protects what follows it, and an error skips it whole. */
function checksIn(layer: Layer): RequestHandler[] {
  const own = checks.get(layer) ?? checks.get(unwrapped(layer.handle));
  if (own) return [own];
  const stack = routerOf(layer.handle)?.stack ?? [];
  const isBundle =
    stack.some(({ handle }) => checks.has(unwrapped(handle))) && !stack.some(({ route }) => route);
  return isBundle ? [layer.handle as RequestHandler] : [];
}

function leadsToChecks(layer: Layer): boolean {
  return checksIn(layer).length > 0 || layer.name === 'mounted_app' || routerOf(layer.handle) !== undefined;
}
