import { AuthenticationError, ConfigurationError } from '../core/errors.js';
import { andThen } from '../core/maybe-promise.js';
import type { Exchange } from './exchange.js';
import type { Endpoint, Filter } from './feature.js';
import { foldCase } from './paths/reading.js';

export interface Route extends Endpoint {
  readonly handle: Filter;
}

/** A filter that answers the given routes, at their full path or below the chain's mount point. */
export function serveEndpoints(routes: readonly Route[], { knowsCaller = true } = {}): Filter {
  const find = endpointFinder(routes);
  return (exchange) => {
    const route = find(exchange);
    if (!route) return 'next';
    if (knowsCaller && route.needsLogin && exchange.authentication.anonymous)
      throw exchange.rejectedToken ?? new AuthenticationError();
    return andThen(exchange.chain.csrf?.finishCheck(exchange), () => route.handle(exchange));
  };
}

export function endpointFinder<T extends Endpoint>(
  routes: readonly T[],
): (exchange: Exchange) => T | undefined {
  const byKey = new Map<string, T>();
  const withParams: [T, RegExp][] = [];
  for (const route of routes) {
    if (!/^\/[\w.~-]+(\/[\w.~-]+|\/:\w+)*$/.test(route.path)) {
      throw new ConfigurationError(
        `The endpoint path '${route.path}' must be a plain path, such as '/api/auth/login' or '/api/keys/:id'.`,
      );
    }
    if (route.path.includes(':')) withParams.push([route, patternOf(route)]);
    else byKey.set(keyOf(route.method, route.path), route);
  }
  // Lets most requests pass on one look-up of a segment that is already cut out.
  const lastSegments = new Set(routes.map(({ path }) => foldCase(path.slice(path.lastIndexOf('/') + 1))));

  const find = (key: string) => byKey.get(key) ?? withParams.find(([, pattern]) => pattern.test(key))?.[0];

  return ({ req, path, readings }) => {
    if (withParams.length === 0 && !lastSegments.has(readings[0].folded.at(-1) ?? '')) return undefined;
    return find(keyOf(req.method, path)) ?? find(keyOf(req.method, req.path));
  };
}

/** The values of a route's parameters. They are counted from the end, since a mount point may come first. */
export function paramsOf(template: string, path: string): Record<string, string> {
  const names = template.split('/');
  const values = path.replace(/\/$/, '').split('/').slice(-names.length);
  const params = names.flatMap((name, index) =>
    name.startsWith(':') ? [[name.slice(1), decodeURIComponent(values[index] as string)]] : [],
  );
  return Object.fromEntries(params) as Record<string, string>;
}

/** Whether one request could match both. */
export function endpointsOverlap(one: Endpoint, other: Endpoint): boolean {
  const [ours, theirs] = [one, other].map(({ method, path }) => keyOf(method, path).split('/')) as [
    string[],
    string[],
  ];
  const fits = (segment: string, index: number) =>
    segment === theirs[index] || segment.startsWith(':') || theirs[index]?.startsWith(':');
  return ours.length === theirs.length && ours.every(fits);
}

function patternOf({ method, path }: Endpoint): RegExp {
  return new RegExp(`^${keyOf(method, path).replaceAll('.', '\\.').replace(/:\w+/g, '[^/]+')}$`);
}

function keyOf(method: string, path: string): string {
  return `${method === 'HEAD' ? 'GET' : method} ${foldCase(path).replace(/\/$/, '')}`;
}
