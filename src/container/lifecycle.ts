import { ConfigurationError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import {
  Annotation,
  callMember,
  isClass,
  marker,
  type Class,
  type Marker,
  type OnMethod,
} from './annotation.js';

export const initializers = new Annotation<true>();
export const destroyers = new Annotation<true>();
export const postProcessors = new Annotation<true>();

/** Runs once the bean has its dependencies, and before any bean that needs it is created. */
export const PostConstruct: Marker<OnMethod<() => unknown>> = marker(
  initializers,
  '@PostConstruct',
  'method',
);

/** Runs when the bean's scope ends, and before the beans that it needs are destroyed. */
export const PreDestroy: Marker<OnMethod<() => unknown>> = marker(destroyers, '@PreDestroy', 'method');

/** Is called with each bean after its `@PostConstruct`. A result other than undefined replaces the bean. */
export const PostProcessor: Marker<OnMethod<(bean: unknown, name: string) => unknown>> = marker(
  postProcessors,
  '@PostProcessor',
  'method',
);

export function classOf(bean: unknown): Class {
  const type: unknown = (Object.getPrototypeOf(bean) as object | null)?.constructor;
  return isClass(type) ? type : Object;
}

export function initialize(bean: unknown): MaybePromise<unknown> {
  return initializers
    .members(classOf(bean), 'method')
    .reduce<MaybePromise<unknown>>(
      (done, { member }) => andThen(done, () => callMember(bean, member)),
      undefined,
    );
}

/** Turns the `init` or `destroy` option of a `@Bean` into a function. */
export function callbackOf(place: string, given: unknown): ((bean: unknown) => unknown) | undefined {
  if (given === undefined || typeof given === 'function')
    return given as undefined | ((bean: unknown) => unknown);
  return (bean) => {
    if (typeof Reflect.get(Object(bean), String(given)) === 'function')
      return callMember(bean, String(given));
    throw new ConfigurationError(`The bean of ${place} has no method ${String(given)}().`);
  };
}

export function destroyersOf(bean: unknown): (() => unknown)[] {
  return destroyers.members(classOf(bean), 'method').map(
    ({ member }) =>
      () =>
        callMember(bean, member),
  );
}
