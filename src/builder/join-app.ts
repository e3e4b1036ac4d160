import { routerOf, type Layer } from '../web/router-stack.js';
import type { Chain } from './assemble-chain.js';
import { introduceChains } from './neighbours.js';
import { selectorOf } from './selectors.js';

export interface App {
  readonly parent?: App;
  path?(): string;
  once?(event: 'mount', listener: () => void): unknown;
}

const chainsByApp = new WeakMap<App, Set<Chain>>();
const subAppsByLayer = new WeakMap<Layer, App>();
const subAppsByParent = new WeakMap<App, Set<App>>();

/** Records an app that has a chain, and a parent. Express hides it from the parent in a closure. */
export function noteSubApp(app: App, hasJustMounted: boolean): void {
  const parent = app.parent as App;
  subAppsByParent.set(parent, (subAppsByParent.get(parent) ?? new Set<App>()).add(app));
  const layer = hasJustMounted ? routerOf(parent)?.stack.at(-1) : undefined;
  if (layer) subAppsByLayer.set(layer, app);
}

export function subAppAt(layer: Layer): App | undefined {
  return subAppsByLayer.get(layer);
}

/**
 * Makes separately mounted chains known to each other. A chain inside a wrapper joins at its first request. This
 * waits for the first request, because a realm's name comes from its app's path, which is unknown until all apps
 * are mounted.
 */
export function joinApp(app: App, own: readonly Chain[]): void {
  const lineage = [app];
  for (let outer = app.parent; outer; outer = outer.parent) lineage.push(outer);
  const root = lineage.at(-1) as App;

  const apps = new Set(lineage);
  for (const one of apps) subAppsByParent.get(one)?.forEach((subApp) => apps.add(subApp));

  const mounted = [...apps].flatMap((one) => place(one, chainsIn(one, new Set())));
  for (const chain of own) place(app, [chain]);
  const known = new Set([...(chainsByApp.get(root) ?? []), ...mounted, ...own]);
  for (const { factors } of known) factors.join(root);
  introduceChains([...known]);
  chainsByApp.set(root, known);
}

/** The order of mounting tells apart chains that have the same matcher, and is the same in every process. */
function place(app: App, chains: readonly Chain[]): readonly Chain[] {
  const realms = chains.flatMap(({ tokens }) => tokens?.parts.realm ?? []);
  realms.forEach((realm, index) => realm.place(app.path?.() ?? '', realms.slice(0, index)));
  return chains;
}

function chainsIn(handle: object, seen: Set<object>): Chain[] {
  if (seen.has(handle)) return [];
  seen.add(handle);
  const inLayer = (layer: Layer): Chain[] =>
    layer.route?.stack.flatMap(inLayer) ?? chainsIn(layer.handle, seen);
  return [...(selectorOf(handle)?.chains ?? routerOf(handle)?.stack.flatMap(inLayer) ?? [])];
}
