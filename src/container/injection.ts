import { ConfigurationError } from '../core/errors.js';
import { originalOf } from '../method/level.js';
import {
  Annotation,
  isClass,
  lineageOf,
  type AnyMethod,
  type Class,
  type Member,
  type OnClass,
  type OnField,
  type OnMethod,
  type OnParameter,
  type OnSetter,
} from './annotation.js';
import { needOf, propertyNeed, type Injectable, type Injected, type Need } from './dependency.js';
import {
  isPropertyType,
  type BasicType,
  type PropertyType,
  type PropertyValue,
  type UnitType,
} from './properties/properties.js';
import { beanMethods } from './stereotypes.js';

const injections = new Annotation<readonly Need[]>();
export const qualifiers = new Annotation<string>();

type Arguments<Given extends readonly unknown[]> = { -readonly [At in keyof Given]: Injected<Given[At]> };

/**
 * Lists what a constructor, a `@Bean` method or a setter method receives. On a field, a `set` accessor or a
 * parameter, it takes one dependency.
 *
 * @example
 * @Inject(UserRepository, optional(Mailer))
 * class SignUps {
 *   constructor(users: UserRepository, mailer?: Mailer) {}
 * }
 */
export function Inject<const Given extends readonly Injectable[]>(
  ...dependencies: Given
): OnField<Injected<Given[0]>> &
  OnParameter &
  OnSetter<Injected<Given[0]>> &
  OnMethod<(...args: Arguments<Given>) => unknown> &
  OnClass<abstract new (...args: Arguments<Given>) => unknown> {
  const needs = dependencies.map((dependency, index) =>
    needOf(`Argument ${index + 1} of @Inject`, dependency),
  );
  return injections.decorator('@Inject', ['class', 'method', 'field', 'setter', 'parameter'], needs);
}

type Receives<T> = OnField<T> & OnParameter & OnSetter<T> & OnMethod<(value: T) => unknown>;

/** Injects a property into a field, a setter or a parameter: `@Value('${server.port:8080}', Number)`. */
export function Value<Type extends BasicType = StringConstructor>(
  expression: string,
  type?: Type,
): Receives<PropertyValue<Type>>;
export function Value(expression: string, unit: UnitType): Receives<number>;
export function Value(expression: string, type?: PropertyType): unknown {
  return injections.decorator(
    '@Value',
    ['method', 'field', 'setter', 'parameter'],
    [propertyNeed(expression, type)],
  );
}

/** Adds a further name to a bean, for `named()`. On a parameter, it chooses the bean with that name. */
export function Qualifier(qualifier: string): OnClass & OnMethod & OnParameter {
  return qualifiers.decorator('@Qualifier', ['class', 'method', 'parameter'], qualifier);
}

export interface FieldInjection {
  readonly need: Need;
  set(instance: object, value: unknown): void;
}

export function fieldInjections(type: Class): FieldInjection[] {
  return [...injections.members(type, 'field'), ...injections.members(type, 'setter')].map(
    ({ member, value: needs, set }) => ({
      need: withType(
        only(`${type.name}.${String(member)}`, needs),
        Reflect.getMetadata('design:type', type.prototype, member),
      ),
      set: set ?? ((instance, bean) => Object.assign(instance, { [member]: bean })),
    }),
  );
}

/** The methods that have `@Inject` or `@Value` and are not `@Bean` methods. */
export function settersOf(type: Class): Member[] {
  const factories = new Set(beanMethods.members(type, 'method').map(({ member }) => member));
  return injections.members(type, 'method').flatMap(({ member }) => (factories.has(member) ? [] : [member]));
}

/** What the constructor, or the named method, is called with. */
export function parameterNeeds(type: Class, member?: Member): readonly Need[] {
  for (const ancestor of lineageOf(type)) {
    const holder: object = member === undefined ? originalOf(ancestor) : ancestor.prototype;
    if (member !== undefined && !Object.hasOwn(holder, member)) continue;
    const { length } = (member === undefined ? holder : Reflect.get(holder, member)) as AnyMethod;
    const emitted = Reflect.getOwnMetadata('design:paramtypes', holder, member as Member) as
      unknown[] | undefined;
    const marks = injections.declaredIn(ancestor).filter((mark) => mark.member === member);
    // A class that says nothing and takes no parameters is built like its parent.
    if (marks.length === 0 && !emitted && length === 0) continue;

    const place =
      member === undefined ? `the constructor of ${ancestor.name}` : `${ancestor.name}.${String(member)}()`;
    const listed = marks.find(({ kind }) => kind !== 'parameter')?.value ?? [];
    const count = Math.max(
      length,
      listed.length,
      emitted?.length ?? 0,
      ...marks.map(({ index = -1 }) => index + 1),
    );
    return Array.from({ length: count }, (_, index): Need => {
      const own = marks.find((mark) => mark.index === index);
      const given = own ? only(place, own.value) : listed[index];
      const qualifier = qualifiers
        .declaredIn(ancestor)
        .find((mark) => mark.member === member && mark.index === index)?.value;
      if (given)
        return withType(
          qualifier && given.mode !== 'property' ? { ...given, qualifier } : given,
          emitted?.[index],
        );

      const known = beanClass(emitted?.[index]);
      // A parameter with a default value, which `length` leaves out, keeps it where no bean fits.
      if (known || qualifier)
        return { mode: 'one', type: () => known, qualifier, optional: !qualifier && index >= length };
      if (index >= length) return { mode: 'one', type: () => undefined, optional: true };
      throw new ConfigurationError(
        `No dependency is declared for parameter ${index + 1} of ${place}. ` +
          (emitted
            ? 'Its type is not a class at run time: put @Inject(aToken) or @Value(key) on it.'
            : 'List every dependency in @Inject(First, Second), or compile with experimentalDecorators and emitDecoratorMetadata.'),
      );
    });
  }
  return [];
}

/** Leaves out what tsc emits for an interface, a union, a primitive or a promise. */
export function beanClass(emitted: unknown): Class | undefined {
  const vague: unknown[] = [Object, Function, Promise, Symbol, BigInt];
  return isClass(emitted) && !isPropertyType(emitted) && !vague.includes(emitted) ? emitted : undefined;
}

function withType(need: Need, emitted: unknown): Need {
  return need.mode === 'property' && !need.type && isPropertyType(emitted)
    ? { ...need, type: emitted }
    : need;
}

function only(place: string, [need, ...others]: readonly Need[]): Need {
  if (need && others.length === 0) return need;
  throw new ConfigurationError(`@Inject on a field or parameter takes one dependency (${place}).`);
}
