import { Authentication } from '../core/authentication.js';
import { builtInMethod, isCollection, itemAt, takes, valueIn } from './built-in-methods.js';
import { idText } from './equality.js';
import { fail, kindOf } from './errors.js';

type Callable = (...args: unknown[]) => unknown;

const { hasOwnProperty } = Object.prototype;

/** A member that the object or its class has. What every object inherits, polluted or not, is absent. */
function memberOf(target: object, name: string): unknown {
  if (!Object.hasOwn(target, name) && name in Object.prototype) return undefined;
  return (target as Record<string, unknown>)[name];
}

export function methodOf(target: object, name: string): Callable | undefined {
  if (name === 'constructor') return undefined;
  const hasOwnText =
    name === 'toString' && isOrdinary(target) && target.toString !== Object.prototype.toString;
  const member = hasOwnText ? target.toString : memberOf(target, name);
  return typeof member === 'function' ? (member as Callable) : undefined;
}

/** Objects of the app's own making. Arrays, buffers, `process` and the like all have another tag. */
function isOrdinary(value: unknown): value is object {
  return Object.prototype.toString.call(value) === '[object Object]';
}

function propertyOf(target: unknown, name: string): unknown {
  if (typeof target !== 'object' || target === null) {
    if (typeof target === 'string' && name === 'length') return target.length;
    return undefined;
  }
  if (target instanceof Map) return target.get(name);
  const value = memberOf(target, name);
  if (value === undefined && name === 'authenticated' && Authentication.is(target)) return !target.anonymous;
  return value;
}

/** As in Java, `.empty` may stand for `isEmpty()` and `.name` for `getName()`. */
function fromGetter(target: unknown, name: string): unknown {
  const suffix = name.charAt(0).toUpperCase() + name.slice(1);
  for (const getter of [`get${suffix}`, `is${suffix}`]) {
    const own = isOrdinary(target) ? methodOf(target, getter) : undefined;
    const value = own?.length === 0 ? own.call(target) : undefined;
    if (value !== undefined) return value;
    const builtIn = isOrdinary(target) ? undefined : builtInMethod(target, getter);
    if (builtIn?.length === 1) return builtIn(target as never);
  }
  return fail(`Cannot read '${name}' of ${kindOf(target)}: it is absent.`);
}

/** `.name`. An absent property fails, so that two absent ids never count as equal. */
export function readProperty(target: unknown, name: string): unknown {
  // The common case stands apart, small enough for V8 to inline.
  const isOwn =
    typeof target === 'object' &&
    target !== null &&
    hasOwnProperty.call(target, name) &&
    !(target instanceof Map);
  const value = isOwn ? (target as Record<string, unknown>)[name] : propertyOf(target, name);
  return value === undefined ? fromGetter(target, name) : value;
}

/** `[key]`. An absent key returns undefined, and an index out of range fails. */
export function readIndex(target: unknown, key: unknown): unknown {
  if (typeof target === 'string' || isCollection(target)) return itemAt(target, key);
  if (typeof target !== 'object' || target === null) return fail(`Cannot index ${kindOf(target)}.`);
  if (target instanceof Map) return valueIn(target, key);
  return memberOf(target, idText(key) ?? fail(`A key cannot be ${kindOf(key)}.`));
}

export function callMethod(target: unknown, name: string, args: unknown[]): unknown {
  if (target === null) fail(`Cannot call ${name}() on null.`);
  const own = isOrdinary(target) ? methodOf(target, name) : undefined;
  if (own) return own.apply(target, args);

  const builtIn = builtInMethod(target, name);
  if (builtIn) {
    return takes(builtIn, name, args.length)
      ? builtIn(target as never, ...args)
      : fail(`${name}() got the wrong number of arguments.`);
  }

  // Java's getName() and isActive() read `name` and `active`, or a property of the getter's own name.
  const [, initial, rest] = /^(?:get|is)(\p{Lu})(.*)$/u.exec(name) ?? [];
  if (initial && args.length === 0) {
    for (const property of [initial.toLowerCase() + rest, name]) {
      const value = propertyOf(target, property);
      if (value !== undefined) return value;
    }
  }
  return fail(`A rule cannot call ${name}() on ${kindOf(target)}.`);
}
