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
  for (const route of routes) {
    if (!/^(\/[\w.~-]+)+$/.test(route.path)) {
      throw new ConfigurationError(
        `The endpoint path '${route.path}' must be a plain path, such as '/api/auth/login'.`,
      );
    }
    byKey.set(keyOf(route.method, route.path), route);
  }
  // Lets most requests pass on one look-up of a segment that is already cut out.
  const lastSegments = new Set(routes.map(({ path }) => foldCase(path.slice(path.lastIndexOf('/') + 1))));

  return ({ req, path, readings }) => {
    if (!lastSegments.has(readings[0].folded.at(-1) ?? '')) return undefined;
    return byKey.get(keyOf(req.method, path)) ?? byKey.get(keyOf(req.method, req.path));
  };
}

function keyOf(method: string, path: string): string {
  return `${method === 'HEAD' ? 'GET' : method} ${foldCase(path).replace(/\/$/, '')}`;
}
