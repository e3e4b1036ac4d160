import { bindSecurityContext, runInContext } from '../core/context.js';
import type { Environment } from '../core/environment.js';
import { ConfigurationError } from '../core/errors.js';
import { andThen, attempt, isThenable, type MaybePromise } from '../core/maybe-promise.js';
import { tieEnvironment } from '../method/call-context.js';
import { inheritGuards } from '../method/inheritance.js';
import { callMember } from './annotation.js';
import { isAspect } from './aspects/advisors.js';
import { Weaver } from './aspects/weaver.js';
import { asyncError, isEager } from './bean-checks.js';
import { BeanStore } from './bean-store.js';
import { CreationOrder } from './creation-order.js';
import type { Definition } from './definition.js';
import { checkLifetimes, cycleError, type Graph, type Link } from './graph.js';
import { lazyProxy } from './lazy-proxy.js';
import { classOf, destroyersOf, initialize, postProcessors } from './lifecycle.js';
import type { Properties } from './properties/properties.js';
import { describePath } from './registry.js';
import { ScopedStores } from './scoped-stores.js';

/** Makes beans and keeps each in its scope. Only start-up waits for one; every later look-up is synchronous. */
export class BeanFactory {
  readonly #singletons = new BeanStore();
  readonly #pending = new Map<Definition, PromiseLike<unknown>>();
  readonly #scoped: ScopedStores;
  readonly #processors: ((bean: unknown, name: string) => unknown)[] = [];
  readonly #initialized = new WeakSet<object>();
  /** The beans under construction in this call stack, outermost first. */
  #making: readonly Definition[] = [];
  /** The bean that would keep what is asked for now. */
  #holder: Definition | undefined;
  #weaver: Weaver | undefined;
  #isClosed = false;

  constructor(
    private readonly graph: Graph,
    private readonly properties: Properties,
    private readonly environment: Environment,
    maxSessions: number,
  ) {
    this.#scoped = new ScopedStores(maxSessions);
  }

  async start(definitions: readonly Definition[]): Promise<void> {
    const weaver = (this.#weaver = new Weaver(definitions, (aspect) => this.get(aspect)));
    const early = new CreationOrder(this.graph, []);
    for (const definition of definitions) {
      const methods =
        definition.type && !definition.isGiven ? postProcessors.members(definition.type, 'method') : [];
      if (methods.length === 0) continue;
      await this.#prepare(early, definition);
      const processor = this.get(definition);
      this.#processors.push(...methods.map(({ member }) => callMember.bind(undefined, processor, member)));
    }
    // Aspects come next, since another bean's @PostConstruct may call an advised method.
    for (const aspect of definitions.filter(({ type }) => isAspect(type))) await this.#prepare(early, aspect);
    const rest = new CreationOrder(this.graph, ['lazy', 'provider']);
    for (const definition of definitions) await this.#prepare(rest, definition);
    weaver.check();
  }

  get(definition: Definition): unknown {
    if (this.#isClosed)
      throw new ConfigurationError(`${definition.place} was requested after its context closed.`);
    if (this.#holder) checkLifetimes([this.#holder, definition]);
    const store = this.#storeFor(definition);
    if (store?.beans.has(definition)) return store.beans.get(definition);

    const made =
      this.#pending.get(definition) ??
      // A lazy singleton is shared, so it must not be created as the user who happens to need it first.
      (definition.isLazy
        ? runInContext(undefined, () => this.#make(definition, store))
        : this.#make(definition, store));
    if (!isThenable(made)) return (made as { bean: unknown }).bean;
    // The error below is the one to report, whatever becomes of this bean.
    made.then(undefined, () => undefined);
    if (!isEager(definition)) throw asyncError(definition);
    throw new ConfigurationError(
      `${describePath([...this.#making, definition])} is used before its asynchronous start has ended. Inject it directly.`,
    );
  }

  /** Returns the failures of the callbacks. */
  async close(): Promise<Error[]> {
    await Promise.allSettled(this.#pending.values());
    this.#weaver?.close();
    await this.#scoped.close();
    const failures = await this.#singletons.destroy();
    this.#isClosed = true;
    return failures;
  }

  /** Creates the eager singletons that `start` needs, then `start` itself if it is one. */
  async #prepare(order: CreationOrder, start: Definition): Promise<void> {
    for (const definition of order.upTo(start)) {
      if (!isEager(definition) || this.#singletons.beans.has(definition)) continue;
      await attempt(
        () => this.#pending.get(definition) ?? this.#make(definition, this.#singletons),
        (cause) => {
          const reason = cause instanceof ConfigurationError ? ` ${cause.message}` : '';
          throw new ConfigurationError(`Creating ${describePath(order.path)} failed.${reason}`, { cause });
        },
      );
    }
  }

  #storeFor(definition: Definition): BeanStore | undefined {
    if (definition.scope === 'prototype') return undefined;
    return definition.scope === 'singleton' ? this.#singletons : this.#scoped.storeFor(definition);
  }

  #make(definition: Definition, store: BeanStore | undefined): MaybePromise<{ bean: unknown }> {
    const path = [...this.#making, definition];
    if (this.#making.includes(definition)) throw cycleError(path);
    const made = this.#within(path, store ? definition : this.#holder, () => {
      const values = (this.graph.get(definition) ?? []).map((link) => this.#valueOf(link));
      return andThen(definition.make(values, this.properties), ({ bean }) =>
        this.#finish(definition, bean, store),
      );
    });
    if (isThenable(made) && store === this.#singletons) this.#pending.set(definition, made);
    return made;
  }

  #finish(
    definition: Definition,
    made: unknown,
    store: BeanStore | undefined,
  ): MaybePromise<{ bean: unknown }> {
    if (made === undefined || made === null)
      throw new ConfigurationError(`${definition.place} must return a bean, not ${made}.`);
    // A @Bean method may return another bean, whose callbacks must not run twice.
    const isNew = !definition.isGiven && !this.#initialized.has(made);
    this.#initialized.add(Object(made));
    if (typeof made === 'object') tieEnvironment(inheritGuards(made), this.environment);

    const initialized = andThen(isNew && initialize(made), () => definition.init?.(made));
    return andThen(initialized, () => {
      const { destroy, isGiven, name } = definition;
      const destroyers = isNew ? destroyersOf(made) : [];
      if (destroy && !isGiven) destroyers.push(() => destroy(made));
      store?.destroyLater(definition, destroyers);

      const adviseReplacement = this.#weaver?.advise(definition, made);
      const isProcessed = !isGiven && postProcessors.members(classOf(made), 'method').length === 0;
      const bean = (isProcessed ? this.#processors : []).reduce<unknown>((current, process) => {
        const result = process(current, name) ?? current;
        if (result !== current && result instanceof Promise)
          throw new ConfigurationError('A @PostProcessor cannot be async.');
        return result;
      }, made);
      if (bean !== made) tieEnvironment(Object(bean), this.environment);
      if (bean !== made) adviseReplacement?.(bean);
      store?.beans.set(definition, bean);
      return { bean };
    });
  }

  #valueOf(link: Link): unknown {
    if (link.mode === 'property') return link.value;
    if (link.mode === 'list') return link.targets.map((target) => this.get(target));
    const [target] = link.targets;
    if (!target) return undefined;
    if (link.mode === 'one') return this.get(target);
    if (link.mode === 'provider') return () => this.get(target);
    // The proxy caches the bean. So its look-up is checked against the scope of the bean that has the proxy.
    const holder = this.#holder;
    const find = (): unknown => this.#within(this.#making, holder, () => this.get(target));
    // A prototype that no bean injects can live for any length of time.
    // So its proxy looks only in the request that created it.
    return lazyProxy(holder || target.scope === 'singleton' ? find : bindSecurityContext(find));
  }

  #within<T>(making: readonly Definition[], holder: Definition | undefined, work: () => T): T {
    const outer = [this.#making, this.#holder] as const;
    [this.#making, this.#holder] = [making, holder];
    try {
      return work();
    } finally {
      [this.#making, this.#holder] = outer;
    }
  }
}
