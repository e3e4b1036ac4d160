import { ConfigurationError } from '../core/errors.js';
import { isClass } from './annotation.js';
import {
  isPropertyType,
  type BasicType,
  type PropertyType,
  type PropertyValue,
  type UnitType,
} from './properties/properties.js';
import { checkType, type BeanType } from './token.js';

export interface BeanNeed {
  readonly mode: 'one' | 'list' | 'lazy' | 'provider';
  /** A function, since a lazy dependency may name a class that is declared later. */
  readonly type: () => BeanType | undefined;
  readonly qualifier?: string | undefined;
  readonly optional?: boolean;
}

export interface PropertyNeed {
  readonly mode: 'property';
  readonly expression: string;
  readonly type: PropertyType | undefined;
  readonly optional?: boolean;
}

export type Need = BeanNeed | PropertyNeed;

declare const injectedType: unique symbol;

/** Something to inject, other than the one bean of a type. */
export class Dependency<T> {
  declare readonly [injectedType]: T;
  /** @internal */
  readonly need: Need;

  /** @internal */
  constructor(need: Need) {
    this.need = need;
  }
}

export type Injectable<T = unknown> = BeanType<T> | Dependency<T>;
export type Injected<Given> = Given extends Injectable<infer T> ? T : never;

export function needOf(place: string, given: unknown): Need {
  if (given instanceof Dependency) return given.need;
  const type = checkType(place, given);
  return { mode: 'one', type: () => type };
}

/** The bean with this name or `@Qualifier`. */
export function named<T>(qualifier: string, type: BeanType<T>): Dependency<T> {
  checkType('named()', type);
  return new Dependency({ mode: 'one', type: () => type, qualifier });
}

/** Injects undefined where the bean or property is missing. */
export function optional<T>(dependency: Injectable<T>): Dependency<T | undefined> {
  return new Dependency({ ...needOf('optional()', dependency), optional: true });
}

/** Every matching bean, by `@Order` and then in the order of registration. */
export function all<T>(dependency: Injectable<T>): Dependency<T[]> {
  return inMode('list', 'all()', dependency);
}

/** A function that looks the bean up on each call. It is how a singleton uses a request or session bean. */
export function provider<T>(dependency: Injectable<T>): Dependency<() => T> {
  return inMode('provider', 'provider()', dependency);
}

/** A proxy that looks the bean up on first use. Use it to break a dependency cycle. */
export function lazy<T extends object>(dependency: Injectable<T> | (() => BeanType<T>)): Dependency<T> {
  if (typeof dependency !== 'function' || isClass(dependency)) return inMode('lazy', 'lazy()', dependency);
  return new Dependency({ mode: 'lazy', type: () => checkType('lazy()', dependency()) });
}

/** A property, as `'server.port'` or `'${server.port:8080}'`. */
export function value<Type extends BasicType = StringConstructor>(
  expression: string,
  type?: Type,
): Dependency<PropertyValue<Type>>;
export function value(expression: string, unit: UnitType): Dependency<number>;
export function value(expression: string, type?: PropertyType): Dependency<unknown> {
  return new Dependency(propertyNeed(expression, type));
}

export function propertyNeed(expression: string, type: PropertyType | undefined): PropertyNeed {
  if (typeof expression !== 'string' || (type && !isPropertyType(type))) {
    throw new ConfigurationError(
      "A value takes a key and String, Number, Boolean, Array, Milliseconds or Bytes: ('server.port', Number).",
    );
  }
  return { mode: 'property', expression, type };
}

function inMode<T>(mode: BeanNeed['mode'], place: string, dependency: unknown): Dependency<T> {
  const need = needOf(place, dependency);
  if (need.mode === 'one' && !need.optional) return new Dependency({ ...need, mode });
  throw new ConfigurationError(`${place} takes a class, a Token or named(). Put optional() on the outside.`);
}
