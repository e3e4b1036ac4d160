import { ConfigurationError } from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { callMember, type Class, type Member } from './annotation.js';
import { checkNotCalledBack, checkOnDemand, checkScopeOfClass } from './bean-checks.js';
import { conditions, type Condition } from './conditions.js';
import type { Need } from './dependency.js';
import { beanClass, fieldInjections, parameterNeeds, qualifiers, settersOf } from './injection.js';
import { callbackOf, classOf } from './lifecycle.js';
import { bindProperties } from './properties/bind.js';
import type { Properties } from './properties/properties.js';
import { scopes, type BeanScope } from './scope.js';
import {
  beanMethods,
  components,
  lazyBeans,
  orders,
  primaries,
  providedTypes,
  type BeanMethod,
} from './stereotypes.js';
import { Token, type BeanType } from './token.js';

/** How to make one bean, and what it can be asked for as. */
export interface Definition {
  readonly name: string;
  /** Where it is declared, such as `UserService` or `AppConfig.pool()`. */
  readonly place: string;
  /** Its class, where that is known before it is made. */
  readonly type: Class | undefined;
  readonly provides: readonly BeanType[];
  readonly qualifiers: readonly string[];
  readonly primary: boolean;
  readonly order: number;
  readonly scope: BeanScope;
  /** A singleton that is created on first use. */
  readonly isLazy: boolean;
  readonly conditions: readonly Condition[];
  /** The bean whose method makes this one. It comes first among the values given to `make`. */
  readonly owner?: string | undefined;
  readonly needs: readonly Need[];
  /** It was handed to the context ready made, so it gets no callbacks. */
  readonly isGiven?: boolean;
  /** The box keeps a bean that has a `then` method of its own from being awaited. */
  make(values: readonly unknown[], properties: Properties): MaybePromise<{ bean: unknown }>;
  readonly init?: ((bean: unknown) => unknown) | undefined;
  readonly destroy?: ((bean: unknown) => unknown) | undefined;
}

/** The class's own bean, then those of its `@Bean` methods. */
export function definitionsOf(type: Class): Definition[] {
  const methods = beanMethods.members(type, 'method');
  const owner = classDefinition(type);
  return [owner, ...methods.map(({ member, value }) => methodDefinition(owner, type, member, value))];
}

function methodDefinition(owner: Definition, type: Class, member: Member, options: BeanMethod): Definition {
  const beanType =
    options.type ?? beanClass(Reflect.getMetadata('design:returntype', type.prototype, member));
  const traits = traitsOf(type, member, beanType);
  const place = `${type.name}.${String(member)}()`;
  const statesScope = scopes.valuesOn(type, member).length > 0;
  const definition: Definition = {
    ...traits,
    name: options.name ?? String(member),
    place,
    conditions: [...owner.conditions, ...traits.conditions],
    owner: owner.name,
    needs: parameterNeeds(type, member),
    make: ([instance, ...args]) =>
      andThen(callMember(instance, member, ...args), (bean) => {
        if (bean && !statesScope) checkScopeOfClass(place, traits.scope, classOf(bean));
        if (bean && traits.isLazy) checkNotCalledBack(definition, classOf(bean));
        return { bean };
      }),
    init: callbackOf(place, options.init),
    destroy: callbackOf(place, options.destroy),
  };
  return checkOnDemand(definition, [Reflect.get(type.prototype, member), options.init]);
}

export function givenDefinition(name: string, type: BeanType, bean: unknown): Definition {
  return { ...traitsOf(Object, undefined, type), name, place: type.name, ...readyMade(bean) };
}

export function readyMade(
  bean: unknown,
): Pick<Definition, 'scope' | 'isLazy' | 'owner' | 'needs' | 'isGiven' | 'make' | 'init'> {
  return {
    scope: 'singleton',
    isLazy: false,
    init: undefined,
    owner: undefined,
    needs: [],
    isGiven: true,
    make: () => ({ bean }),
  };
}

/** `DocumentSecurity` becomes `documentSecurity`; as in Spring, `URLService` stays as it is. */
export function defaultName({ name }: BeanType): string {
  return name.replace(/^[A-Z](?![A-Z])/, (initial) => initial.toLowerCase());
}

function classDefinition(type: Class): Definition {
  const details = components.declaredIn(type).map(({ value }) => value);
  const name = details.find((one) => one.name)?.name ?? defaultName(type);
  if (name === '') throw new ConfigurationError("A class with no name needs one: @Component('name').");
  const binding = components.valuesOn(type).find((one) => one.binding)?.binding;
  const parameters = parameterNeeds(type);
  const fields = fieldInjections(type);
  const setters = settersOf(type).map((member) => ({ member, needs: parameterNeeds(type, member) }));
  const definition: Definition = {
    ...traitsOf(type, undefined, type),
    name,
    place: type.name,
    needs: [...parameters, ...fields.map(({ need }) => need), ...setters.flatMap(({ needs }) => needs)],
    make: (values, properties) =>
      andThen(binding && bindProperties(properties, binding.prefix, binding.schema), (bound) => {
        const rest = [...values];
        const bean = Reflect.construct(type, rest.splice(0, parameters.length)) as object;
        for (const field of fields) {
          const value = rest.shift();
          if (value !== undefined) field.set(bean, value);
        }
        Object.assign(bean, bound);
        return setters.reduce<MaybePromise<{ bean: object }>>(
          (done, { member, needs }) =>
            andThen(done, () => callSetter(bean, member, rest.splice(0, needs.length))),
          { bean },
        );
      }),
  };
  return checkOnDemand(
    definition,
    setters.map(({ member }) => Reflect.get(type.prototype, member)),
  );
}

// A method that returns something has probably lost its @Bean. Were that a chain, its rules would not apply.
function callSetter(bean: object, member: Member, args: unknown[]): MaybePromise<{ bean: object }> {
  return andThen(callMember(bean, member, ...args), (result) => {
    if (result === undefined || result === bean) return { bean };
    throw new ConfigurationError(
      `${classOf(bean).name}.${String(member)}() has @Inject and returns a value, so it needs @Bean too. A setter returns nothing.`,
    );
  });
}

function traitsOf(
  host: Class,
  member: Member | undefined,
  beanType: BeanType | undefined,
): Omit<Definition, 'name' | 'place' | 'needs' | 'make'> {
  const type = beanType instanceof Token ? undefined : beanType;
  // A class that says it belongs to one request keeps that scope when a @Bean method makes it.
  const scope = scopes.valuesOn(host, member)[0] ?? (type && scopes.valuesOn(type)[0]) ?? 'singleton';
  return {
    type,
    provides: [
      beanType ?? [],
      providedTypes.valuesOn(host, member),
      type ? providedTypes.valuesOn(type) : [],
    ].flat(),
    qualifiers: qualifiers.valuesOn(host, member),
    primary: primaries.valuesOn(host, member).length > 0,
    order: orders.valuesOn(host, member)[0] ?? Number.MAX_VALUE,
    scope,
    isLazy:
      scope === 'singleton' && [member, undefined].some((at) => lazyBeans.valuesOn(host, at).length > 0),
    conditions: conditions.valuesOn(host, member),
  };
}
