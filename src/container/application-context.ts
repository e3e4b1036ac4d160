import type { BeanResolver } from '../core/beans.js';
import { runInContext } from '../core/context.js';
import { ConfigurationError } from '../core/errors.js';
import { SecurityEvents } from '../core/events.js';
import { checkOptions, countOption } from '../core/options.js';
import { isClass, type Class } from './annotation.js';
import { isEager } from './bean-checks.js';
import { BeanFactory } from './bean-factory.js';
import { ContextClosedEvent, ContextRefreshedEvent } from './context-events.js';
import { definitionsOf, givenDefinition, type Definition } from './definition.js';
import { linkBeans } from './graph.js';
import { classOf } from './lifecycle.js';
import { Listeners } from './listeners.js';
import { loadProperties, type PropertyOptions } from './properties/load-properties.js';
import { Properties } from './properties/properties.js';
import { needFor, Registry, type BeanKey } from './registry.js';
import { environmentOf } from './security/bean-environment.js';
import { checkCallbacks } from './security/check-callbacks.js';
import { checkWiring } from './security/check-wiring.js';
import { components } from './stereotypes.js';
import { checkType, type BeanType } from './token.js';

/** Where an `ApplicationContext` reads its properties, and its limits. */
export interface ApplicationContextOptions extends PropertyOptions {
  /** How many sessions keep their beans; the least recently used loses them first. Defaults to 10,000. */
  maxSessions?: number;
}

/**
 * Creates, connects and destroys the beans of one application.
 *
 * @example
 * const context = await new ApplicationContext().register(UserService, SecurityConfig).start();
 * app.use(context.get(WebSecurity));
 */
export class ApplicationContext implements BeanResolver {
  readonly properties: Properties;
  /** The security events that `@EventListener` methods receive. `@EnableWebSecurity` passes it to every chain. */
  readonly events: SecurityEvents = new SecurityEvents();
  readonly #maxSessions: number;
  readonly #classes = new Set<Class>();
  readonly #overrides = new Map<BeanKey, unknown>();
  readonly #listeners = new Listeners();
  readonly #found = new Map<BeanKey, Definition | undefined>();
  #earlyEvents: object[] | undefined = [];
  #running: { registry: Registry; factory: BeanFactory } | undefined;
  #starting: Promise<this> | undefined;
  #closing: Promise<void> | undefined;

  constructor(options: ApplicationContextOptions = {}) {
    checkOptions('ApplicationContext', options, [
      'directory',
      'profiles',
      'additionalProfiles',
      'properties',
      'env',
      'maxSessions',
    ]);
    this.#maxSessions = countOption('maxSessions', options.maxSessions, 10_000);
    this.properties = loadProperties(options);
  }

  /** Adds classes or modules (`import * as services`). From a module, it adds the classes that are marked as beans. */
  register(...sources: readonly (Class | object)[]): this {
    this.#checkUnstarted('register()');
    for (const [index, source] of sources.entries()) {
      const exported = Object.values(source ?? {}).filter(
        (one) => isClass(one) && components.declaredIn(one).length > 0,
      );
      const classes = isClass(source) ? [source] : (exported as Class[]);
      if (classes.length === 0) {
        throw new ConfigurationError(
          `Argument ${index + 1} of register() is neither a class nor a module that exports a @Component.`,
        );
      }
      for (const type of classes) {
        this.#classes.add(type);
        this.register(...components.valuesOn(type).flatMap(({ imports = [] }) => imports));
      }
    }
    return this;
  }

  /** Replaces the bean that has this type or name. The original is never created. */
  override<T>(key: BeanType<T> | string, bean: NoInfer<T extends object ? Partial<T> : T>): this {
    this.#checkUnstarted('override()');
    this.#overrides.set(typeof key === 'string' ? key : checkType('override()', key), bean);
    return this;
  }

  /** Checks all dependencies and creates the singletons. If that fails, it destroys those that it has created. */
  async start(): Promise<this> {
    this.#checkUnstarted('start()');
    // Singletons belong to nobody, even where a request starts the context.
    this.#starting = runInContext(undefined, () => Promise.resolve().then(() => this.#start()));
    try {
      return await this.#starting;
    } catch (error) {
      await this.close().catch((failure: Error) => process.emitWarning(failure));
      throw error;
    }
  }

  /** Returns the bean that has this type or name. Throws if there is none, or if several match. */
  get<T>(key: BeanType<T> | string): T {
    const { registry, factory } = this.#started('get()');
    const definition = this.#definitionFor(typeof key === 'string' ? key : checkType('get()', key));
    // Where there is none, resolving again throws the error that says why.
    return factory.get(definition ?? (registry.resolve(needFor(key))[0] as Definition)) as T;
  }

  /** @internal Undefined where there is no such bean. */
  find<T>(type: BeanType<T>): T | undefined {
    return this.#definitionFor(type) && this.get(type);
  }

  /** @internal */
  has(type: BeanType): boolean {
    return this.#started('has()').registry.has(type);
  }

  hasBean(name: string): boolean {
    return this.#started('hasBean()').registry.named(name) !== undefined;
  }

  getBean(name: string): unknown {
    const { registry, factory } = this.#started('getBean()');
    const definition = registry.named(name);
    return definition ? factory.get(definition) : this.get(name);
  }

  /** Awaits each listener for the event's class in turn. An event published during start-up is delivered afterwards. */
  async publish(event: object): Promise<void> {
    if (this.#earlyEvents) this.#earlyEvents.push(event);
    else await this.#listeners.publish(event);
  }

  /** Destroys every bean, dependents first. It rejects with an AggregateError if any callback failed. */
  close(): Promise<void> {
    return (this.#closing ??= this.#close());
  }

  /** @internal */
  get definitions(): Definition[] {
    return this.#started('The list of beans').registry.definitions;
  }

  async #start(): Promise<this> {
    const declared = [
      givenDefinition('applicationContext', ApplicationContext, this),
      givenDefinition('properties', Properties, this.properties),
      givenDefinition('securityEvents', SecurityEvents, this.events),
      ...[...this.#classes].flatMap(definitionsOf),
    ];
    const registry = new Registry(declared, this.#overrides, this.properties);
    const { definitions } = registry;
    definitions.forEach(checkCallbacks);
    const factory = new BeanFactory(
      linkBeans(registry, this.properties),
      this.properties,
      environmentOf(this),
      this.#maxSessions,
    );
    this.#running = { registry, factory };
    await factory.start(definitions);
    checkWiring(this);

    const heard = new Set<unknown>();
    for (const definition of definitions.filter(isEager)) {
      const bean = factory.get(definition);
      const type = classOf(bean) === Object && !definition.isGiven ? definition.type : classOf(bean);
      if (type && !heard.has(bean)) this.#listeners.add(bean, type, this.events);
      heard.add(bean);
    }
    for (const event of this.#earlyEvents ?? []) await this.#listeners.publish(event);
    this.#earlyEvents = undefined;
    await this.#listeners.publish(new ContextRefreshedEvent());
    return this;
  }

  async #close(): Promise<void> {
    await Promise.allSettled([this.#starting]);
    const wasRefreshed = this.#earlyEvents === undefined;
    this.#earlyEvents = undefined;
    const failures = wasRefreshed
      ? await runInContext(undefined, () => this.#listeners.publishToAll(new ContextClosedEvent()))
      : [];
    this.#listeners.clear();
    failures.push(...((await this.#running?.factory.close()) ?? []));
    if (failures.length > 0)
      throw new AggregateError(failures, failures.map(({ message }) => message).join(' '));
  }

  #definitionFor(key: BeanKey): Definition | undefined {
    if (this.#found.has(key)) return this.#found.get(key);
    const [definition] = this.#started('get()').registry.resolve({ ...needFor(key), optional: true });
    // A name may be anyone's text, so its absence is not remembered.
    if (definition || typeof key !== 'string') this.#found.set(key, definition);
    return definition;
  }

  #started(place: string): { registry: Registry; factory: BeanFactory } {
    if (this.#running) return this.#running;
    throw new ConfigurationError(`${place} needs a started context. Call await context.start() first.`);
  }

  #checkUnstarted(place: string): void {
    if (this.#starting || this.#closing) {
      throw new ConfigurationError(
        `${place} came too late: the context has already been started or closed. Create a new ApplicationContext.`,
      );
    }
  }
}
