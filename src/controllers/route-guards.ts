import type { Guard } from '../method/guard.js';

/** The controller method behind a route, with every guard that applies to it. */
export interface RouteGuards {
  readonly controller: string;
  readonly method: string;
  readonly guards: Guard[];
  /** The schema of the body, or null if the method takes none. Absent where that is not known. */
  readonly body?: object | null;
  /** The handler leaves some requests to later routes, as one for a single host or version does. */
  readonly mayPassOn?: boolean;
}

const byHandler = new WeakMap<object, RouteGuards>();

export function recordGuards(handler: object, route: RouteGuards): void {
  byHandler.set(handler, route);
}

/** Undefined for a handler that no controller made. */
export function guardsOfHandler(handler: object): RouteGuards | undefined {
  return byHandler.get(handler);
}
