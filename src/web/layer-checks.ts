// Which of Express's layers are chains or guards, and which have some inside.
import type { Request, RequestHandler } from 'express';
import { exchangeOf } from './exchange.js';
import { unwrapped } from './instrumentation.js';
import { routerOf, type Layer } from './router-stack.js';

const checks = new WeakMap<object, RequestHandler>();
const parentsOfChains = new WeakSet<object>();

/** Says that `holder`, a middleware or its layer, stands for a check that an error must not skip. */
export function registerCheck(holder: object, check: RequestHandler): void {
  checks.set(holder, check);
}

/** Says that a sub-app of `app` has a chain. Express hides a sub-app in a closure. */
export function registerParentOfChain(app: object): void {
  parentsOfChains.add(app);
}

/** The check that a layer stands for. A router that has checks and no routes counts as one. */
export function checkAt(layer: Layer): RequestHandler | undefined {
  const own = checks.get(layer) ?? checks.get(unwrapped(layer.handle));
  if (own) return own;
  const stack = routerOf(layer.handle)?.stack ?? [];
  const isBundle =
    stack.some(({ handle }) => checks.has(unwrapped(handle))) && !stack.some(({ route }) => route);
  return isBundle ? (layer.handle as RequestHandler) : undefined;
}

/** Whether a router, route or sub-app may have a check inside. The sub-apps of an app without a chain have none. */
export function mayContainChecks(layer: Layer, req: Request, seen = new Set<Layer>()): boolean {
  if (layer.name === 'mounted_app') return exchangeOf(req) !== undefined || parentsOfChains.has(req.app);
  if (seen.has(layer)) return false;
  seen.add(layer);
  const stack = (layer.route ?? routerOf(unwrapped(layer.handle)))?.stack ?? [];
  return stack.some((inner) => checkAt(inner) !== undefined || mayContainChecks(inner, req, seen));
}
