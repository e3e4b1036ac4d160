import { siteOf, type Class, type ClassSite, type MethodSite } from './decorator-site.js';
import { compileGuardRule, createGuard, type GuardDefinition } from './guard.js';
import { memberOf, sealClassOf } from './inheritance.js';
import { originalOf } from './level.js';
import { allowsPathVariables } from './path-variables.js';
import { sealNow, sealOnInitialization, sealSoon, standInFor } from './sealing-moments.js';
import type { Method } from './signature.js';

type MethodTaking<Args extends unknown[]> = unknown[] extends Args
  ? (...args: never[]) => unknown
  : (...args: [...Args, ...never[]]) => unknown;

/** Decorates a class or a method in either dialect. The method's parameters must begin with `Args`. */
export interface SecurityDecorator<Args extends unknown[] = unknown[]> {
  <Type extends abstract new (...args: never[]) => unknown>(type: Type, context?: { kind: 'class' }): Type;
  <Target extends MethodTaking<Args>>(method: Target, context: { kind: 'method' }): Target;
  <Target extends MethodTaking<Args>>(
    owner: object,
    key: string | symbol,
    descriptor: TypedPropertyDescriptor<Target>,
  ): TypedPropertyDescriptor<Target>;
}

const decorators = new WeakSet<object>();

/** @internal */
export function isSecurityDecorator(value: unknown): boolean {
  return decorators.has(value as object);
}

/** @internal Were `@DenyAll` only a factory, forgetting its parentheses in JavaScript would leave the method open. */
export function withOptionalCall(
  decorator: SecurityDecorator,
): SecurityDecorator & (() => SecurityDecorator) {
  const either = (...args: unknown[]): unknown =>
    args.length === 0 ? decorator : Reflect.apply(decorator, undefined, args);
  decorators.add(either);
  return either as never;
}

/** @internal */
export function createDecorator(
  name: string,
  onClass: (site: ClassSite) => Class,
  onMethod: (site: MethodSite) => Method,
): SecurityDecorator {
  const decorator = (...args: unknown[]): unknown => {
    const site = siteOf(name, args);
    if ('type' in site) return onClass(site);
    const value = onMethod(site);
    return site.describe ? keepOutermost(args[2] as PropertyDescriptor, site.describe(value), site) : value;
  };
  decorators.add(decorator);
  return decorator as SecurityDecorator;
}

/** Most decorators of `experimentalDecorators` assign to `descriptor.value`. Each such wrapper gets ours above it. */
function keepOutermost(
  descriptor: PropertyDescriptor,
  ours: PropertyDescriptor,
  { level, key, original }: MethodSite,
): PropertyDescriptor {
  if (ours.get) return Object.assign(descriptor, ours);
  let value: unknown = ours.value;
  return Object.defineProperty(descriptor, 'value', {
    get: () => value,
    set(next: unknown) {
      value = typeof next === 'function' ? memberOf(level, key, original).wrap(next as Method).wrapper : next;
    },
  });
}

/** @internal */
export function guardDecorator(name: string, definition: GuardDefinition): SecurityDecorator {
  return createDecorator(
    name,
    (site) => declareOnClass(definition, site),
    (site) => declareOnMethod(definition, site),
  );
}

function declareOnMethod(definition: GuardDefinition, site: MethodSite): Method {
  const { level, key, method, original } = site;
  const member = memberOf(level, key, original);
  const guard =
    definition.rule === undefined
      ? undefined
      : createGuard(definition, {
          place: level.placeOf(key),
          parameters: member.parameters,
          isGenerator: member.isGenerator,
          allowsPathVariables: allowsPathVariables([level]),
        });
  const wrapper = member.declare(definition, guard, method);
  level.unseal();
  if (site.context) sealOnInitialization(site, site.context, wrapper);
  else sealNow(site, wrapper);
  return wrapper;
}

function declareOnClass(definition: GuardDefinition, { type, levels }: ClassSite): Class {
  if (definition.rule !== undefined) compileGuardRule(definition, type.name);
  for (const level of levels) {
    level.definitions.unshift(definition);
    level.unseal();
  }
  sealClassOf(type);
  sealSoon(type.prototype as object);
  return originalOf(type) === type ? standInFor(type) : type;
}
