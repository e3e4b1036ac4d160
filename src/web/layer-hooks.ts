// Express has no hook between one handler and the next. This adds one to its Layer class, so that a request which
// was rewritten, or whose check was skipped, is checked before it goes on.
import type { NextFunction, Request, RequestHandler, Response } from 'express';
import { exchangeOf } from './exchange.js';
import { catchDenialsOnExpress4 } from './express4-denials.js';
import { checkAt, mayContainChecks, registerCheck } from './layer-checks.js';
import { routerOf, type Layer } from './router-stack.js';
import { hasOwedChecks, oweCheck, runOwedChecks } from './owed-checks.js';

type HandleRequest = (this: Layer, req: Request, res: Response, next: NextFunction) => void;
type HandleError = (this: Layer, error: unknown, req: Request, res: Response, next: NextFunction) => void;

const hooked = new WeakSet<object>();
/** Requests on their way through a router that an error skipped. They meet only its checks. */
const catchingUp = new WeakSet<Request>();
/** The layer whose handler is on the call stack, and its request. */
let runningLayer: Layer | undefined;
let runningRequest: Request | undefined;

/** Called by a chain. If the app has wrapped it in a function, an error must not skip that function from now on. */
export function registerWrapperOf(chain: RequestHandler, req: Request): void {
  const layer = req === runningRequest ? runningLayer : undefined;
  if (layer && layer.handle !== chain && !checkAt(layer))
    registerCheck(layer, layer.handle as RequestHandler);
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
    if (exchange?.connection === 'opening' && exchange.clearance && !isOnWayOfHandshake(this, req))
      return next();
    const onward = catchingUp.has(req) ? catchUpAt(this, req, next) : next;
    if (!onward) return next();
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- Middleware asks which layer is calling it.
    runningLayer = this;
    runningRequest = req;
    original.call(this, req, res, exchange ? checked(req, onward) : onward);
    runningLayer = runningRequest = undefined;
  };
}

function isOnWayOfHandshake(layer: Layer, req: Request): boolean {
  return checkAt(layer) !== undefined || (!layer.route && mayContainChecks(layer, req));
}

/** The `next` for a layer of a skipped router; undefined if the layer is passed over. */
function catchUpAt(layer: Layer, req: Request, next: NextFunction): NextFunction | undefined {
  if (!checkAt(layer)) return mayContainChecks(layer, req) ? next : undefined;
  // A custom filter or a denial handler may be a router, all of whose layers must run.
  catchingUp.delete(req);
  return (signal?: unknown) => {
    catchingUp.add(req);
    next(signal);
  };
}

/** Middleware that runs the checks inside a router or sub-app, and none of its handlers. */
function onlyChecksOf({ handle }: Layer): RequestHandler {
  return (req, res, next) => {
    catchingUp.add(req);
    (handle as RequestHandler)(req, res, (error?: unknown) => {
      catchingUp.delete(req);
      next(error);
    });
  };
}

function notingSkippedChecks(original: HandleError): HandleError {
  return function handleError(error, req, res, next) {
    // The handler that threw is still on the stack, and must not be taken for the wrapper of a chain that runs late.
    runningLayer = runningRequest = undefined;
    const check = checkAt(this) ?? (mayContainChecks(this, req) ? onlyChecksOf(this) : undefined);
    if (check) oweCheck(req, (done) => check(req, res, done));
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
