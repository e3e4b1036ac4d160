import { callbacksOf, handleOf, interiorOf, layersOf, pathsOfLayer } from './layers.js';
import type { Handler, Layer, Match, ParamCallback, Route, Router } from './layers.js';
import { stepsOf } from './location.js';

/** A route or middleware that one request reaches, with the values that `req` would have there. */
export interface Stop {
  readonly label: string;
  readonly app: object;
  readonly baseUrl: string;
  /** The path below `baseUrl`. */
  readonly path: string;
  readonly params: Record<string, string>;
  readonly callbacks: readonly ParamCallback[];
  readonly route: Route | undefined;
  readonly handle: Handler;
}

type Origin = Omit<Stop, 'route' | 'handle'>;

/** Routes a path with Express's own matchers, as if every handler passed it on. */
export function* stopsOf(router: Router, origin: Origin, trail: readonly Router[] = []): Generator<Stop> {
  for (const layer of layersOf(router)) {
    const { route } = layer;
    const handle = handleOf(layer);
    const match = !route && handle.length > 3 ? undefined : matchOf(layer, origin.path);
    if (!match) continue;

    const labels = stepsOf(pathsOfLayer(layer), router, Boolean(route)).map(({ label }) => label);
    const here = {
      ...origin,
      label: origin.label + (labels.length === 1 ? labels[0] : `(${labels.join('|')})`),
      params: { ...(router.mergeParams && origin.params), ...match.params },
      callbacks: [...origin.callbacks, ...callbacksOf(router, Object.keys(match.params))],
    };
    if (route) {
      yield { ...here, route, handle };
      continue;
    }

    const rest = origin.path.slice(match.path.length);
    if (!origin.path.startsWith(match.path) || !(match.path === '' || /^(\/|$)/.test(rest))) continue;
    const below = { ...here, baseUrl: origin.baseUrl + match.path.replace(/\/$/, ''), path: rest || '/' };
    const interior = interiorOf(handle);
    if (interior && !trail.includes(interior.router)) {
      yield* stopsOf(interior.router, { ...below, app: interior.app ?? origin.app }, [...trail, router]);
    } else {
      yield { ...below, route, handle };
    }
  }
}

function matchOf(layer: Layer, path: string): Match | undefined {
  const match = layer.match(path);
  if (typeof match === 'object') return match;
  return match ? { path: layer.path ?? '', params: layer.params ?? {} } : undefined;
}
