import { guardsOfHandler } from '../../controllers/route-guards.js';
import { ConfigurationError } from '../../core/errors.js';
import { ruleOfGuard } from '../../web/guard.js';
import { routerOf } from '../../web/router-stack.js';
import { selectorOf } from '../../builder/selectors.js';
import { callbacksOf, handleOf, handlersOf, interiorOf, layersOf, pathsOfLayer } from './layers.js';
import type { Handler, ParamCallback, Route, Router } from './layers.js';
import { BELOW, locationOf, stepsOf, type Location, type Step } from './location.js';

/** A route or a middleware, wherever in the app it was registered. */
export interface Registration {
  readonly location: Location;
  /** The mount paths of the routers around it. */
  readonly mounts: readonly Step[];
  /** The param callbacks that run before it, those of its mount paths included. */
  readonly callbacks: readonly ParamCallback[];
  /** The app that `req.app` names there. */
  readonly app: object;
  /** The names in `req.params`, if they are known. */
  readonly parameters: readonly string[] | undefined;
  readonly route: Route | undefined;
  readonly handle: Handler;
}

export function rootRouterOf(place: string, app: object): Router {
  const router = typeof app === 'function' ? routerOf(app) : undefined;
  if (router) return router;
  if (typeof app === 'function' && 'lazyrouter' in app) return { stack: [] };
  throw new ConfigurationError(`${place} needs an Express app or router.`);
}

/** Everything in the app, in the order in which a request reaches it. */
export function registrationsOf(root: Router, rootApp: object): Registration[] {
  const found: Registration[] = [];

  function visit(trail: Router[], outer: Omit<Registration, 'location' | 'route' | 'handle'>): void {
    const router = trail.at(-1) as Router;
    const inherited = router.mergeParams ? outer.parameters : [];
    for (const layer of layersOf(router)) {
      const { route } = layer;
      const handle = handleOf(layer);
      const interior = route ? undefined : interiorOf(handle);

      for (const step of stepsOf(pathsOfLayer(layer), router, Boolean(route))) {
        const steps = [...outer.mounts, step];
        const here = {
          ...outer,
          parameters: inherited && step.parameters && [...inherited, ...step.parameters],
          callbacks: [...outer.callbacks, ...callbacksOf(router, step.parameters)],
        };
        if (interior && !trail.includes(interior.router)) {
          visit([...trail, interior.router], { ...here, app: interior.app ?? outer.app, mounts: steps });
        } else {
          found.push({ ...here, location: locationOf(route ? steps : [...steps, BELOW]), route, handle });
        }
      }
    }
  }

  visit([root], { app: rootApp, mounts: [], parameters: [], callbacks: [] });
  return found;
}

export function handlersAt(
  { route, handle }: Pick<Registration, 'route' | 'handle'>,
  method: string,
): Handler[] {
  return route ? handlersOf(route, method) : [handle];
}

/** Whether this is a chain or a guard. */
export function isCheck(handler: Handler): boolean {
  if (selectorOf(handler) ?? ruleOfGuard(handler)) return true;
  if (!('errorHandler' in handler && 'revokeUser' in handler)) return false;
  throw new ConfigurationError(
    "The app's chain cannot be read: it was wrapped, or built by another copy of portcullis-security. " +
      'Audit with the copy that the app imports, and pass the chain itself to use().',
  );
}

/** A function that names `req` or `res`, but no `next`, cannot pass a request on. */
export function isFinal(handler: Handler): boolean {
  const route = guardsOfHandler(handler);
  return route ? !route.mayPassOn : handler.length === 1 || handler.length === 2;
}

/** The position of the handler that responds; -1 where there are only checks. */
export function answeringIndex(handlers: readonly Handler[]): number {
  const final = handlers.findIndex(isFinal);
  return final === -1 ? handlers.findLastIndex((handler) => !isCheck(handler)) : final;
}

export function controllerOf(handler: Handler): string | undefined {
  const mapping = guardsOfHandler(handler);
  return mapping && `${mapping.controller}.${mapping.method}`;
}
