import { unwrapped } from '../web/instrumentation.js';
import { routerOf, type Layer } from '../web/router-stack.js';
import type { Chain } from './assemble-chain.js';
import { subAppAt, type App } from './join-app.js';
import { selectorOf } from './selectors.js';

/** A layer on the way to a chain, with the layers that come before it in its router. */
interface Step {
  readonly layer: Layer;
  readonly ahead: readonly Layer[];
}

/** Express 5 marks a layer at the root with `slash`, and Express 4 with `fast_slash`. */
interface Matching {
  readonly slash?: boolean;
  readonly regexp?: { readonly fast_slash?: boolean };
  match(path: string): boolean;
}

/** Middleware that apps attach to single routes ahead of everything else, and that serves no data. */
const PASSIVE = /^(?:(?:json|urlencoded|raw|text)Parser|corsMiddleware|rateLimit)$/;

/** Reports the routes of `app` that requests reach without passing `middleware`. */
export function checkPlacement(app: App, middleware: object, chains: readonly Chain[]): void {
  const steps = stepsTo(middleware, app, new Set());
  if (!steps) return;
  if (steps.some(({ ahead }) => ahead.some(isRootChain))) return;
  const isUnderPrefix = steps.some(({ layer }) => !isAtRoot(layer)) || hasUnseenPrefix(app);
  // Under a prefix, most earlier layers serve other paths. The warning about the prefix already covers those.
  const ahead = steps.flatMap(({ layer, ahead }) =>
    isAtRoot(layer) ? ahead : ahead.filter(({ route }) => matches(layer, route?.path)),
  );
  const exposed = firstExposed(ahead, new Set());

  for (const { policy } of chains) {
    if (exposed) {
      policy.strictness.report(
        'requireChainFirst',
        'PORTCULLIS_ROUTE_AHEAD',
        `${exposed} is registered ahead of the security middleware, so no rule protects it. ` +
          'Move it below app.use(security). If it is public, add a permitAll() rule for it.',
      );
    }
    if (isUnderPrefix) {
      policy.strictness.report(
        'requireRootMount',
        'PORTCULLIS_MOUNTED_UNDER_PREFIX',
        'The security middleware is mounted under a path prefix. It does not see other paths, or other spellings ' +
          'of its own. Call app.use(security) on the main app, and divide the paths with securityMatcher().',
      );
    }
  }
}

/** Reports a chain that is hidden in one of the app's functions, if an error handler could resume what skipped it. */
export function checkWrapping(app: App, middleware: object, chains: readonly Chain[]): void {
  const stack = routerOf(app)?.stack ?? [];
  if (stack.some(isRootChain) || stepsTo(middleware, app, new Set())) return;
  const takesErrors = ({ handle }: Layer): boolean => (unwrapped(handle) as () => void).length > 3;
  const first = stack.findIndex((layer) => takesErrors(layer) && layer.name !== 'securityErrorHandler');
  if (first === -1 || stack.slice(first).every(takesErrors)) return;
  for (const { policy } of chains) {
    policy.strictness.report(
      'requireChainFirst',
      'PORTCULLIS_WRAPPED_CHAIN',
      'The security middleware is called by another function, so an error can skip it, and an error handler can then ' +
        'pass the request on to a route. Call app.use(security), or move the error handlers below all routes.',
    );
  }
}

/** An app that was mounted before it got its chain cannot be found among its parent's layers. */
function hasUnseenPrefix(app: App): boolean {
  const stack = (app.parent && routerOf(app.parent)?.stack) ?? [];
  const isKnown = stack.some((layer) => subAppAt(layer) === app || isRootChain(layer));
  return !isKnown && /[^/]/.test(app.path?.() ?? '');
}

function stepsTo(middleware: object, holder: object, seen: Set<object>): Step[] | undefined {
  if (seen.has(holder)) return undefined;
  seen.add(holder);
  const stack = routerOf(holder)?.stack ?? [];
  for (const [index, layer] of stack.entries()) {
    const rest =
      unwrapped(layer.handle) === middleware
        ? []
        : stepsTo(middleware, subAppAt(layer) ?? layer.handle, seen);
    if (rest) return [{ layer, ahead: stack.slice(0, index) }, ...rest];
  }
  return undefined;
}

function firstExposed(layers: readonly Layer[], seen: Set<object>): string | undefined {
  for (const layer of layers) {
    const { route, name, handle } = layer;
    if (isRootChain(layer)) return undefined;
    if (
      route &&
      !route.stack.every((one) => PASSIVE.test(one.name)) &&
      !selectorOf(route.stack[0]?.handle ?? {})
    )
      return `The route '${String(route.path)}'`;
    if (name === 'serveStatic') return 'A static folder';
    const inner = subAppAt(layer) ?? handle;
    if (name === 'mounted_app' && inner === handle) return 'A sub-app';
    if (seen.has(inner)) continue;
    const exposed = firstExposed(routerOf(inner)?.stack ?? [], seen.add(inner));
    if (exposed) return exposed;
  }
  return undefined;
}

function isRootChain(layer: Layer): boolean {
  return selectorOf(unwrapped(layer.handle)) !== undefined && isAtRoot(layer);
}

function isAtRoot(layer: Layer): boolean {
  const { slash, regexp } = layer as Layer & Matching;
  return (slash ?? regexp?.fast_slash) === true || (matches(layer, '/') && matches(layer, '/any/path'));
}

/** Asks a copy, because a layer keeps its latest match and a request may be using that. */
function matches(layer: Layer, path: unknown): boolean {
  return typeof path === 'string' && (Object.create(layer) as Matching).match(path.replaceAll('%', ''));
}
