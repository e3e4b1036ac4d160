import type { StandardSchemaV1 } from '@standard-schema/spec';
import { ConfigurationError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { checkOptions } from '../core/options.js';
import {
  Annotation,
  bareOrCalled,
  marker,
  type Marker,
  type AnyMethod,
  type Class,
  type OnClass,
  type OnMethod,
} from './annotation.js';
import { checkSchema } from './schema.js';
import { checkType, type BeanType } from './token.js';

/** A function that receives the bean, or the name of one of the bean's methods. */
export type BeanCallback<T> = ((bean: T) => unknown) | (keyof T & string);

export interface BeanOptions<T> {
  /** Defaults to the name of the method. */
  name?: string;
  /** Starts an object that cannot carry `@PostConstruct`, such as a client that must connect. */
  init?: BeanCallback<T>;
  /** Closes an object that cannot carry `@PreDestroy`, such as a pool. */
  destroy?: BeanCallback<T>;
}

export type BeanMethod = BeanOptions<never> & { type: BeanType | undefined };

interface ComponentDetails {
  readonly name?: string | undefined;
  readonly binding?: { readonly prefix: string; readonly schema: StandardSchemaV1 };
  /** Further classes that are registered with this one. */
  readonly imports?: readonly Class[];
  /** Set for a controller. */
  readonly basePath?: string;
  readonly isAdvice?: boolean;
}

export const components = new Annotation<ComponentDetails>();
export const beanMethods = new Annotation<BeanMethod>();
export const providedTypes = new Annotation<BeanType>();
export const primaries = new Annotation<true>();
export const lazyBeans = new Annotation<true>();
export const orders = new Annotation<number>();

export type Stereotype = ((name?: string) => OnClass) & OnClass;

export function stereotype(decorator: string, details: (argument?: string) => ComponentDetails): Stereotype {
  return bareOrCalled<[argument?: string], OnClass>((argument) => {
    if (argument !== undefined && typeof argument !== 'string') {
      throw new ConfigurationError(
        `${decorator} takes a string or nothing. Dependencies go in @Inject(...).`,
      );
    }
    return components.decorator(decorator, ['class'], details(argument));
  });
}

/** Marks a class as a bean, named `documentSecurity` for `DocumentSecurity` unless a name is given. */
export const Component: Stereotype = stereotype('@Component', (name) => ({ name }));
/** A `@Component` that contains business logic. */
export const Service: Stereotype = stereotype('@Service', (name) => ({ name }));
/** A `@Component` that reads and writes data. */
export const Repository: Stereotype = stereotype('@Repository', (name) => ({ name }));
/** A `@Component` whose `@Bean` methods create further beans. */
export const Configuration: Stereotype = stereotype('@Configuration', (name) => ({ name }));

type Fields<Instance> = {
  [Key in keyof Instance as Instance[Key] extends AnyMethod ? never : Key]: Instance[Key];
};

/** A bean whose fields are the properties below `prefix`, checked by `schema` at start-up. */
export function ConfigurationProperties<Output extends object>(
  prefix: string,
  schema: StandardSchemaV1<unknown, Output>,
): <Instance>(
  target: Class<Instance> & (Output extends Fields<Instance> ? unknown : { 'the schema gives': Output }),
  context?: { kind: 'class' },
) => void {
  if (typeof prefix !== 'string' || !/^\w[\w.-]*$/.test(prefix)) {
    throw new ConfigurationError("@ConfigurationProperties needs a prefix such as 'app.mail'.");
  }
  const binding = { prefix, schema: checkSchema('@ConfigurationProperties', schema) };
  return components.decorator('@ConfigurationProperties', ['class'], { binding });
}

type Makes<T> = OnMethod<(...args: never[]) => MaybePromise<T>>;

/** Registers what a method returns as a bean of `type`. Without a type, it can be found only by name. */
export const Bean = bareOrCalled(
  (first?: unknown, second: BeanOptions<never> = {}): OnMethod => {
    const isTyped = first !== undefined && typeof first !== 'string';
    if ('initMethod' in Object(second) || 'destroyMethod' in Object(second)) {
      throw new ConfigurationError("@Bean calls Spring's initMethod and destroyMethod 'init' and 'destroy'.");
    }
    checkOptions('@Bean', second, ['name', 'init', 'destroy']);
    return beanMethods.decorator('@Bean', ['method'], {
      name: isTyped ? undefined : first,
      ...second,
      type: isTyped ? checkType('@Bean', first) : undefined,
    });
  },
  { takesClass: true },
) as {
  <T>(type: BeanType<T>, options?: BeanOptions<T>): Makes<NoInfer<T>>;
  (name?: string): OnMethod;
} & OnMethod;

/** Lets the bean be injected as `type` too: the Token of an interface that it implements. */
export function Provides<T>(type: BeanType<T>): Makes<T> & OnClass<Class<T>> {
  return providedTypes.decorator('@Provides', ['class', 'method'], checkType('@Provides', type));
}

/** Marks the bean to inject when several beans match. */
export const Primary: Marker<OnClass & OnMethod> = marker(primaries, '@Primary', 'class', 'method');

/** Creates a singleton on first use instead of at start-up. On a class, it covers the `@Bean` methods too. */
export const Lazy: Marker<OnClass & OnMethod> = marker(lazyBeans, '@Lazy', 'class', 'method');

/** The bean's place in lists, lowest first. Beans without one come last. */
export function Order(order: number): OnClass & OnMethod {
  if (!Number.isFinite(order)) throw new ConfigurationError('@Order needs a number.');
  return orders.decorator('@Order', ['class', 'method'], order);
}
