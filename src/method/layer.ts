import type { Guard } from './guard.js';
import { Interceptor } from './interceptor.js';
import { currentPassage } from './passage.js';
import { modeOf, type Method } from './signature.js';
import { Watch } from './watch.js';

/** What a layer knows of the method that it belongs to. */
export interface WrappedMethod {
  readonly key: string | symbol;
  readonly original: Method;
  readonly forwards: boolean;
  readonly inherited: Method | undefined;
}

/** What a wrapper tells the code that seals classes. */
export interface LayerHooks {
  /** The first call on an object of some class. */
  onNewType(receiver: unknown): void;
  /** A call skipped the wrapper above this one. `isLate` is false for the call that installed that wrapper. */
  onSideEntry(receiver: unknown, isLate: boolean): void;
}

/** Part of reflect-metadata's API, where an app has loaded it. */
interface MetadataReflection {
  getOwnMetadataKeys?(target: object): unknown[];
  getOwnMetadata(key: unknown, target: object): unknown;
  defineMetadata(key: unknown, value: unknown, target: object): void;
}

const byWrapper = new WeakMap<object, Layer>();
const byPrototype = new WeakMap<object, Layer>();

/** One of our wrappers of a method. A method has several where other decorators stand above or between ours. */
export class Layer {
  readonly interceptor: Interceptor;
  readonly wrapper: Method;
  /** This layer and those below it, outermost first. */
  readonly stack: readonly Layer[];
  /** The guards that were written directly above `body`. */
  readonly declared: Guard[] = [];
  /** A guard or `@PermitAll` was written here, or guards of the class or of an overridden method run here. */
  isGuarding = false;
  /** Another layer stands above this one, with someone else's decorator between them. */
  isCovered = false;
  #guards: readonly Guard[] = [];
  readonly #watch: Watch | undefined;

  constructor(
    readonly member: WrappedMethod,
    readonly body: Method,
    /** The next of our layers that `body` is expected to call. */
    readonly inner: Layer | undefined,
    private readonly hooks: LayerHooks,
  ) {
    this.stack = [this, ...(inner?.stack ?? [])];
    this.#watch = inner && new Watch(this, inner);
    this.interceptor = new Interceptor(this.#watch?.body ?? body, modeOf(body));
    this.wrapper = this.#createWrapper();
    byWrapper.set(this.wrapper, this);
    byPrototype.set(Object.getPrototypeOf(this.wrapper) as object, this);
    if (inner) inner.isCovered = true;
  }

  /** The guards that this layer runs. */
  get guards(): readonly Guard[] {
    return this.#guards;
  }

  set guards(guards: readonly Guard[]) {
    this.#guards = guards;
    this.interceptor.setGuards(guards);
  }

  /** The stack, and then that of the inherited method which it forwards to. */
  get route(): Layer[] {
    const { forwards, inherited } = this.member;
    return [...this.stack, ...((forwards && layerOf(inherited)?.route) || [])];
  }

  #createWrapper(): Method {
    const { interceptor, hooks } = this;
    // eslint-disable-next-line @typescript-eslint/no-this-alias -- the wrapper has a `this` of its own
    const layer = this;
    const seenTypes = new WeakSet<object>();
    let lastType: unknown = null;

    function wrapper(this: unknown, ...args: unknown[]): unknown {
      const type = typeof this === 'function' ? this : (this as object | undefined)?.constructor;
      const wasCovered = layer.isCovered;
      if (type !== lastType) {
        if (!seenTypes.has(type as object)) hooks.onNewType(this);
        if (typeof type === 'function') seenTypes.add(type);
        lastType = type;
      }
      if (!layer.isCovered && !layer.inner) return interceptor.invoke(this, args);
      return layer.#callInStack(this, args, wasCovered);
    }
    return imitate(this.body, wrapper);
  }

  #callInStack(target: unknown, args: unknown[], wasCovered: boolean): unknown {
    const passage = this.isCovered ? currentPassage(this.member) : undefined;
    if (this.isCovered && !passage) this.hooks.onSideEntry(target, wasCovered);
    // With nothing of its own to run, the layer must not make a promise of what the decorator returns.
    if (this.#watch && this.interceptor.isEmpty) return this.#watch.body.apply(target, args);
    return this.interceptor.invoke(target, args, passage);
  }
}

/** The layer whose wrapper `method` is. */
export function layerOf(method: unknown): Layer | undefined {
  return byWrapper.get(method as object);
}

/** Also finds the layer of a bound wrapper: each wrapper has a prototype of its own, and `bind` passes that on. */
export function layerBehind(method: Method): Layer | undefined {
  return byPrototype.get(Object.getPrototypeOf(method) as object);
}

/** Frameworks read a handler's name, length, kind and metadata. What `method` gains later is inherited. */
export function imitate(method: Method, wrapper: Method): Method {
  const { prototype, arguments: _, caller, ...properties } = Object.getOwnPropertyDescriptors(method);
  Object.defineProperties(wrapper, properties);
  Object.setPrototypeOf(wrapper, Object.create(method) as object);
  return withMetadataOf(method, wrapper);
}

/** reflect-metadata stores by identity, so not even a proxy has the metadata of its target. */
export function withMetadataOf(method: Method, wrapper: Method): Method {
  const reflection = Reflect as unknown as MetadataReflection;
  for (const key of reflection.getOwnMetadataKeys?.(method) ?? []) {
    reflection.defineMetadata(key, reflection.getOwnMetadata(key, method), wrapper);
  }
  return wrapper;
}
