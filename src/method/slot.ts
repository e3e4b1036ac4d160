import { layerBehind } from './layer.js';
import type { Key } from './member.js';
import { sourceOf, type Method } from './signature.js';

/** A method in a property: as its value, or behind the getter that a binding decorator has put there. */
export interface Slot {
  readonly method: Method;
  /** It is behind someone else's accessor, whose setter could swap the method unseen. */
  readonly isForeign?: boolean;
  /** The property's attributes with `method` in the place of this one. */
  readonly describe: (method: Method) => PropertyDescriptor;
}

type Getter = (this: unknown) => unknown;

const methodsByGetter = new WeakMap<Getter, Method>();

/** Undefined where the property is no method: an ordinary getter, or a value that is no function. */
export function slotOf(
  owner: object,
  key: Key,
  descriptor = Object.getOwnPropertyDescriptor(owner, key),
): Slot | undefined {
  const { value, get } = (descriptor ?? {}) as { value?: unknown; get?: Getter };
  if (typeof value === 'function')
    return { method: value as Method, describe: (method) => ({ value: method }) };
  const method = get && (methodsByGetter.get(get) ?? methodBehind(get, owner, key));
  if (!method) return undefined;
  const isForeign = !methodsByGetter.has(get);
  return { method, isForeign, describe: (wrapper) => bindingAccessor(owner, key, wrapper) };
}

/** The keys of the methods that `owner` itself defines. A static field that holds a function is not one. */
export function methodKeysOf(owner: object): Key[] {
  return Reflect.ownKeys(owner).filter((key) => {
    const descriptor = Object.getOwnPropertyDescriptor(owner, key);
    const isField = descriptor?.enumerable && typeof owner === 'function';
    return key !== 'constructor' && !isField && slotOf(owner, key, descriptor) !== undefined;
  });
}

export function isBound(method: Method): boolean {
  return String(method.name).startsWith('bound ');
}

function methodBehind(get: Getter, owner: object, key: Key): Method | undefined {
  // A getter in a class body is named `get key`. A decorator's getter is not.
  if (get.name.startsWith('get ') || !/\bbind\b/.test(sourceOf(get))) return undefined;
  const found = peek(get, owner, key);
  if (typeof found !== 'function') return undefined;
  if (!isBound(found as Method)) return found as Method;
  return layerBehind(found as Method)?.wrapper ?? unboundFrom(found as Method, get, key);
}

/** Some decorators never reveal the function that they bind, so each receiver has to ask the getter. */
function unboundFrom(sample: Method, get: Getter, key: Key): Method {
  const byReceiver = new WeakMap<object, Method>();
  function method(this: unknown, ...args: unknown[]): unknown {
    const receiver = this as object;
    if (!byReceiver.has(receiver)) byReceiver.set(receiver, peek(get, receiver, key) as Method);
    return byReceiver.get(receiver)?.apply(receiver, args);
  }
  Object.defineProperties(method, {
    name: { value: sample.name.replace('bound ', '') },
    length: { value: sample.length },
  });
  // The prototype tells whether the function is async.
  return Object.setPrototypeOf(method, Object.getPrototypeOf(sample) as object) as Method;
}

/** Reads a getter, and undoes its caching of the unguarded function on the receiver. */
function peek(get: Getter, receiver: object, key: Key): unknown {
  const before = Object.getOwnPropertyDescriptor(receiver, key);
  // A property that exists stays configurable when the getter defines it again.
  if (!before) Reflect.defineProperty(receiver, key, { value: undefined, configurable: true });
  try {
    return get.call(receiver);
  } catch {
    return undefined; // An ordinary getter, which needs a real instance.
  } finally {
    if (before) Reflect.defineProperty(receiver, key, before);
    else Reflect.deleteProperty(receiver, key);
  }
}

function bindingAccessor(owner: object, key: Key, method: Method): PropertyDescriptor {
  const byReceiver = new WeakMap<object, Method>();
  function get(this: unknown): unknown {
    const receiver = this as object;
    if (receiver === owner && typeof owner !== 'function') return method;
    if (!byReceiver.has(receiver)) byReceiver.set(receiver, method.bind(receiver));
    return byReceiver.get(receiver);
  }
  function set(this: object, value: unknown): void {
    Object.defineProperty(this, key, { value, writable: true, configurable: true });
  }
  methodsByGetter.set(get, method);
  return { get, set };
}
