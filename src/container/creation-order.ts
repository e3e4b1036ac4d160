import type { Definition } from './definition.js';
import { targetsOf, type Graph, type Link } from './graph.js';
import { Walk } from './walk.js';

/**
 * Puts each bean after those that it needs. A bean behind one of the `deferred` kinds of link comes first too,
 * unless it needs a bean that is still waiting.
 */
export class CreationOrder {
  readonly #walk = new Walk<Definition>();
  /** What a deferred target was found to need. Many beans may use one hub lazily, and it is searched only once. */
  readonly #reach = new Map<Definition, ReadonlySet<Definition>>();

  constructor(
    private readonly graph: Graph,
    private readonly deferred: readonly Link['mode'][],
  ) {}

  /** How the bean that was yielded last was reached. */
  get path(): readonly Definition[] {
    return this.#walk.path;
  }

  /** Leaves out the beans that an earlier call has yielded. */
  upTo(last: Definition): Iterable<Definition> {
    return this.#walk.from(last, (definition) => this.#neededBy(definition));
  }

  *#neededBy(definition: Definition): Generator<Definition> {
    const links = this.graph.get(definition);
    yield* targetsOf(links, 'one', 'list');
    for (const target of targetsOf(links, ...this.deferred)) {
      if (!this.#reach.get(target)?.has(definition) && !this.#needsWaitingBean(target)) yield target;
    }
  }

  #needsWaitingBean(start: Definition): boolean {
    const { open, done } = this.#walk;
    const reached = new Set([start]);
    for (const definition of reached) {
      if (open.has(definition) || done.has(definition)) continue;
      for (const target of targetsOf(this.graph.get(definition), 'one', 'list')) reached.add(target);
    }
    const isBlocked = [...reached].some((definition) => open.has(definition));
    if (isBlocked) this.#reach.set(start, reached);
    return isBlocked;
  }
}
