import { ConfigurationError } from '../core/errors.js';
import { checkMethods, checkOptions, countOption, suggest } from '../core/options.js';
import { Annotation, type OnClass, type OnMethod } from './annotation.js';

const SCOPES = ['prototype', 'request', 'session', 'websocket', 'singleton'] as const;
const DEFAULT_MAX_KEYS = 10_000;

/** A scope of your own. It has one bean for each key, such as a tenant's id or a job object. */
export interface CustomScope<Key = unknown> {
  /** Used in error messages. */
  readonly name: string;
  /** Returns the key of the current tenant or job, or undefined outside one. */
  current(): Key | undefined;
  /** Called when a key gets its first bean. Arrange for `end` to be called when that key's beans must be destroyed. */
  onEnd?(key: Key, end: () => void): unknown;
  /** How many keys keep their beans; the least recently used loses them first. Defaults to 10,000. */
  readonly maxKeys?: number;
}

export type BeanScope = (typeof SCOPES)[number] | CustomScope;

export const scopes = new Annotation<BeanScope>();

/**
 * Says how long a bean lives, and who shares it. The default is `'singleton'`.
 *
 * @example
 * @Scope('request')
 * class Cart {}
 */
export function Scope<Key>(scope: (typeof SCOPES)[number] | CustomScope<Key>): OnClass & OnMethod {
  if (typeof scope === 'object' && scope !== null) {
    checkOptions('A custom scope', scope, ['name', 'current', 'onEnd', 'maxKeys']);
    checkMethods('A custom scope', scope, scope.onEnd === undefined ? ['current'] : ['current', 'onEnd']);
    if (typeof scope.name !== 'string') throw new ConfigurationError('A custom scope needs a name.');
    maxKeysOf(scope);
  } else if (!SCOPES.includes(scope)) {
    throw new ConfigurationError(
      `There is no scope '${scope}'. ${suggest(String(scope), SCOPES)} For a scope of your own, pass { name, current }.`,
    );
  }
  return scopes.decorator('@Scope', ['class', 'method'], scope);
}

export function scopeName(scope: BeanScope): string {
  return typeof scope === 'string' ? scope : scope.name;
}

export function maxKeysOf({ name, maxKeys }: CustomScope): number {
  return countOption(`The maxKeys of the scope '${name}'`, maxKeys, DEFAULT_MAX_KEYS);
}

/** Whether `held` is sure to live as long as `holder`. A prototype lives as long as the bean that keeps it. */
export function mayHold(holder: BeanScope, held: BeanScope): boolean {
  if (holder === held || holder === 'prototype' || held === 'prototype' || held === 'singleton') return true;
  return holder === 'request' && held === 'session';
}

export function outOfScope({ place, scope }: { place: string; scope: BeanScope }, needed: string): Error {
  return new ConfigurationError(
    `${place} has ${scopeName(scope)} scope, so it can be used only within ${needed}.`,
  );
}
