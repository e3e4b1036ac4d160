import { types } from 'node:util';
import { ConfigurationError } from '../core/errors.js';
import type { Class } from './annotation.js';
import { initializers, postProcessors } from './lifecycle.js';
import { listeners } from './listeners.js';
import { scopeName, scopes, type BeanScope } from './scope.js';

/** The part of a definition that these checks read. */
interface Declared {
  readonly place: string;
  readonly type: Class | undefined;
  readonly scope: BeanScope;
  readonly isLazy: boolean;
}

/** Whether start-up creates the bean. Every other bean is created synchronously, when it is asked for. */
export function isEager({ scope, isLazy }: Declared): boolean {
  return scope === 'singleton' && !isLazy;
}

export function asyncError({ place, scope, isLazy }: Declared): Error {
  return new ConfigurationError(
    `${place} ${isLazy ? 'is @Lazy' : `has ${scopeName(scope)} scope`}, so its @Bean method and @PostConstruct cannot be async, nor can its setters or init.`,
  );
}

/** Rejects what only an eager singleton can do. `steps` are the other functions that create the bean. */
export function checkOnDemand<Bean extends Declared>(definition: Bean, steps: readonly unknown[]): Bean {
  if (isEager(definition)) return definition;
  const { type = Object } = definition;
  checkNotCalledBack(definition, type);
  const callbacks = initializers
    .members(type, 'method')
    .map(({ member }) => Reflect.get(type.prototype, member));
  if ([...steps, ...callbacks].some(types.isAsyncFunction)) throw asyncError(definition);
  return definition;
}

export function checkNotCalledBack({ place, isLazy }: Declared, type: Class): void {
  if ([listeners, postProcessors].every((annotation) => annotation.members(type, 'method').length === 0))
    return;
  throw new ConfigurationError(
    `${place} has an @EventListener or a @PostProcessor, so it must be a singleton${isLazy ? ' without @Lazy' : ''}.`,
  );
}

/** Behind a Token, a base class or no type at all, a class's own scope is known only once the bean exists. */
export function checkScopeOfClass(place: string, scope: BeanScope, type: Class): void {
  const [own = scope] = scopes.valuesOn(type);
  if (own === scope || own === 'singleton' || own === 'prototype') return;
  const written = typeof own === 'string' ? `@Scope('${own}')` : "the class's @Scope";
  throw new ConfigurationError(
    `The ${scopeName(scope)} bean ${place} would keep one ${scopeName(own)}'s ${type.name}. Write ${written} on the method.`,
  );
}
