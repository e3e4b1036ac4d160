import { ConfigurationError } from '../../core/errors.js';
import { Annotation, bareOrCalled, type Class, type OnClass, type OnMethod } from '../annotation.js';

/** A decorator for classes and methods, written with a value or without parentheses. */
export type CustomAnnotation<Value = void> = ((value: Value) => OnClass & OnMethod) & OnClass & OnMethod;

const annotations = new WeakMap<object, Annotation<unknown>>();

/**
 * Creates a decorator that does nothing by itself, for the pointcuts `@annotation(name)` and `@within(name)`.
 *
 * @example
 * const Audited = defineAnnotation<string>('Audited');
 *
 * class Users {
 *   @Audited('user.remove') remove(id: number) {}
 * }
 */
export function defineAnnotation<Value = void>(name: string): CustomAnnotation<Value> {
  if (typeof name !== 'string' || !/^[\w$]+$/.test(name)) {
    throw new ConfigurationError("defineAnnotation() needs a name without the @, such as 'Audited'.");
  }
  const annotation = new Annotation<unknown>();
  const decorator = bareOrCalled<[value: Value], OnClass & OnMethod>((value) =>
    annotation.decorator(`@${name}`, ['class', 'method'], value),
  );
  annotations.set(decorator, annotation);
  return decorator;
}

export function annotationValue<Value>(
  decorator: CustomAnnotation<Value>,
  type: Class,
  method: string,
): Value | undefined {
  const annotation = annotations.get(decorator);
  if (!annotation) throw new ConfigurationError('annotation() takes a decorator from defineAnnotation().');
  return [...annotation.valuesOn(type, method), ...annotation.valuesOn(type)][0] as Value | undefined;
}
