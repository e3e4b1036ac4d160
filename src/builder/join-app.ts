import { routerOf, type Layer } from '../web/router-stack.js';
import type { Chain } from './assemble-chain.js';
import { introduceChains } from './neighbours.js';
import { selectorOf } from './selectors.js';

interface App {
  readonly parent?: App;
  path?(): string;
}

const chainsByApp = new WeakMap<App, Set<Chain>>();

/** Introduces chains that are mounted one by one. Those inside a wrapper or a sub-app join as they serve. */
export function joinApp(app: App, own: readonly Chain[]): void {
  const lineage = [app];
  for (let outer = app.parent; outer; outer = outer.parent) lineage.push(outer);
  const root = lineage.at(-1) as App;

  const mounted = lineage.flatMap((one) => place(one, chainsIn(one, new Set())));
  for (const chain of own) place(app, [chain]);
  const known = new Set([...(chainsByApp.get(root) ?? []), ...mounted, ...own]);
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
