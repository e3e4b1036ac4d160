import { types } from 'node:util';
import type { Guard, GuardDefinition } from './guard.js';
import type { Advice } from './interceptor.js';
import { Layer, layerOf, type LayerHooks } from './layer.js';
import { modeInClass, modeOf, parametersOf, type Binding, type Method, type Mode } from './signature.js';

export type Key = string | symbol;

/** One method of one class, with the guards that were declared on it and those that reach it from elsewhere. */
export class Member {
  readonly key: Key;
  /** The method as it was written, or the nearest thing to it. */
  readonly original: Method;
  readonly parameters: readonly Binding[];
  readonly isGenerator: boolean;
  /** Those declared on the method itself, from top to bottom. */
  readonly definitions: GuardDefinition[] = [];
  /** The class does not define the method: it is there to put the class's guards before `inherited`. */
  forwards = false;
  inherited: Method | undefined;
  /** Reads a `#private` method, as its decorators have left it. */
  privateAccess: ClassMethodDecoratorContext['access'] | undefined;
  /** Outermost first. */
  readonly #layers: Layer[] = [];
  /** The layers before functions that took the method's place. Each runs all the guards. */
  readonly #replacements = new Set<Layer>();
  readonly #hooks: LayerHooks;
  readonly #mode: Mode;
  #received: { readonly layer: Layer; readonly guards: readonly Guard[] } | undefined;

  constructor(key: Key, original: Method, hooks: LayerHooks) {
    const layer = layerOf(original);
    this.key = key;
    this.original = layer?.member.original ?? original;
    this.parameters = parametersOf(this.original);
    this.isGenerator = types.isGeneratorFunction(this.original);
    this.#mode = layer?.interceptor.mode ?? modeOf(original);
    this.#hooks = hooks;
  }

  get ownGuards(): Guard[] {
    return this.#layers.flatMap(({ declared }) => declared);
  }

  get guards(): Guard[] {
    return [...(this.#received?.guards ?? []), ...this.ownGuards];
  }

  /** An async generator meets its guards when it is read, long after the call. */
  get isLazy(): boolean {
    return this.#mode === 'asyncGenerator';
  }

  get outermost(): Method | undefined {
    return this.#layers[0]?.wrapper;
  }

  /** Our wrapper of `method`, which is `method` itself when our decorators are next to each other. */
  wrap(method: Method): Layer {
    const known = layerOf(method);
    if (known?.member !== this) return this.#addLayer(method, this.#layers[0]);
    known.isCovered = false;
    return known;
  }

  /** Puts all the guards before a function that does not call the method it replaces. */
  replaceWith(method: Method): Method {
    const layer = this.#addLayer(method, undefined);
    layer.isGuarding = true;
    this.#replacements.add(layer);
    this.#update();
    return layer.wrapper;
  }

  /** Returns the function to install in place of `method`. */
  declare(definition: GuardDefinition, guard: Guard | undefined, method: Method): Method {
    const layer = this.wrap(method);
    layer.isGuarding = true;
    this.definitions.unshift(definition);
    if (guard) layer.declared.unshift(guard);
    this.#update();
    return layer.wrapper;
  }

  /** Sets the guards that come from the class or from an overridden method. Returns the function to install. */
  receive(guards: readonly Guard[], method: Method): Method {
    const outermost = this.wrap(method);
    const layer = this.#received?.layer ?? outermost;
    layer.isGuarding ||= guards.length > 0;
    if (layer.isGuarding) this.#received = { layer, guards };
    this.#update();
    return outermost.wrapper;
  }

  /** Adds advice below every guard. Returns the function to install in place of `method`. */
  advise(advice: Advice, method: Method): Method {
    const outermost = this.wrap(method);
    const layer = outermost.stack.findLast(({ isGuarding }) => isGuarding) ?? outermost;
    layer.interceptor.addAdvice(this.key, advice);
    return outermost.wrapper;
  }

  /** A standard decorator learns of its class only later. The class gives the place, and tells what is async. */
  locate(place: string, type: unknown, isStatic: boolean): void {
    for (const { declared, interceptor, body } of this.#layers) {
      for (const guard of declared) guard.rule = { ...guard.rule, place };
      if (interceptor.mode === 'sync' && !this.forwards)
        interceptor.mode = modeInClass(type, this.key, isStatic, body);
    }
  }

  #addLayer(method: Method, inner: Layer | undefined): Layer {
    const layer = new Layer(this, method, inner, this.#hooks);
    if (layer.interceptor.mode === 'sync') layer.interceptor.mode = this.#mode;
    this.#layers.unshift(layer);
    return layer;
  }

  #update(): void {
    for (const layer of this.#layers) {
      const received = this.#received?.layer === layer ? this.#received.guards : [];
      layer.guards = this.#replacements.has(layer) ? this.guards : [...received, ...layer.declared];
    }
  }
}
