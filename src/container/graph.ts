import { ConfigurationError } from '../core/errors.js';
import type { Definition } from './definition.js';
import type { BeanNeed } from './dependency.js';
import type { Properties } from './properties/properties.js';
import { readValue } from './properties/read-value.js';
import { describePath, type Registry } from './registry.js';
import { mayHold, scopeName, type BeanScope } from './scope.js';
import { Walk } from './walk.js';

/** A need, with what satisfies it. */
export type Link =
  | { readonly mode: BeanNeed['mode']; readonly targets: readonly Definition[] }
  | { readonly mode: 'property'; readonly targets: readonly []; readonly value: unknown };

export type Graph = ReadonlyMap<Definition, readonly Link[]>;

/** Resolves every need of every bean before any is made, so that no mistake waits for a request. */
export function linkBeans(registry: Registry, properties: Properties): Graph {
  const graph = new Map<Definition, Link[]>();
  const walk = new Walk<Definition>();
  function* link(definition: Definition): Generator<Definition> {
    const owner = definition.owner === undefined ? undefined : registry.named(definition.owner);
    const links: Link[] = owner ? [{ mode: 'one', targets: [owner] }] : [];
    for (const need of definition.needs) {
      links.push(
        need.mode === 'property'
          ? {
              mode: 'property',
              targets: [],
              value: readValue(need, properties, () => describePath(walk.path)),
            }
          : { mode: need.mode, targets: registry.resolve(need, walk.path) },
      );
    }
    graph.set(definition, links);
    for (const target of targetsOf(links, 'one', 'list')) {
      if (walk.open.has(target)) throw cycleError([...walk.path, target]);
      yield target;
    }
  }

  // Starting from the beans that nothing needs makes each reported path a whole one.
  const { definitions } = registry;
  const needed = new Set(
    definitions.flatMap(({ needs }) =>
      needs.flatMap((need) => (need.mode === 'property' ? [] : registry.resolve({ ...need, mode: 'list' }))),
    ),
  );
  for (const definition of [...definitions.filter((one) => !needed.has(one)), ...needed])
    Array.from(walk.from(definition, link));
  checkHolding(graph, definitions);
  return graph;
}

export function targetsOf(links: readonly Link[] = [], ...modes: Link['mode'][]): Definition[] {
  const found: Definition[] = [];
  for (const { mode, targets } of links) if (modes.includes(mode)) found.push(...targets);
  return found;
}

export function cycleError(path: readonly Definition[]): Error {
  return new ConfigurationError(
    `Beans have a circular dependency: ${describePath(path)}. ` +
      'Inject one of them with lazy(), and do not use it in a constructor or @PostConstruct.',
  );
}

/** Rejects a path on which the first bean would keep the last one after its scope has ended. */
export function checkLifetimes(path: readonly Definition[]): void {
  const [holder, held] = [path[0], path.at(-1)] as [Definition, Definition];
  if (mayHold(holder.scope, held.scope)) return;
  throw new ConfigurationError(
    `The ${scopeName(holder.scope)} bean ${holder.place} would keep one ${scopeName(held.scope)}'s ${held.place}: ${describePath(path)}. ` +
      'Inject it with provider(), and call that each time you need the bean.',
  );
}

/** A bean also keeps what its prototypes keep. Each prototype is checked once for each scope of holder. */
function checkHolding(graph: Graph, definitions: readonly Definition[]): void {
  const walks = new Map<BeanScope, Walk<Definition>>();
  for (const holder of definitions.filter(({ scope }) => scope !== 'prototype')) {
    const walk = walks.get(holder.scope) ?? new Walk<Definition>();
    walks.set(holder.scope, walk);
    const prototypesOf = function* (definition: Definition): Generator<Definition> {
      for (const target of targetsOf(graph.get(definition), 'one', 'list', 'lazy')) {
        if (!mayHold(holder.scope, target.scope)) checkLifetimes([...walk.path, target]);
        if (target.scope === 'prototype' && !walk.open.has(target)) yield target;
      }
    };
    Array.from(walk.from(holder, prototypesOf));
  }
}
