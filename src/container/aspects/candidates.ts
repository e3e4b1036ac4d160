import { layerOf } from '../../method/layer.js';
import { levelOf, lineageOf, typeOf, type Level } from '../../method/level.js';
import { modeOf, parametersOf, type Method } from '../../method/signature.js';
import { methodKeysOf, slotOf, type Slot } from '../../method/slot.js';
import { decoratorNames, type Class } from '../annotation.js';
import { postProcessors } from '../lifecycle.js';
import { beanMethods } from '../stereotypes.js';

/** One class in the ancestry of a bean. */
export interface Ancestor {
  readonly name: string;
  readonly definesMethod: boolean;
  /** The names of the decorators on the class, without the @. */
  readonly decorators: readonly string[];
}

/** A method of a bean, as pointcuts see it. */
export interface Candidate {
  readonly beanName: string;
  readonly name: string;
  readonly parameterCount: number;
  readonly isAsync: boolean;
  /** The bean's class first. */
  readonly ancestors: readonly Ancestor[];
  /** The names of the decorators on the method, and on those that it overrides. */
  readonly decorators: readonly string[];
}

/** `holder` has the methods: it is the prototype of `type`, or a bean that is a plain object. */
export function candidatesOf(beanName: string, type: Class, holder: object): Candidate[] {
  const owners = lineageOf(holder).reverse();
  // These run while beans are created, when an aspect may not exist yet.
  const wiring = [beanMethods, postProcessors].flatMap((one) =>
    one.members(type, 'method').map(({ member }) => member),
  );
  const names = owners.flatMap(methodKeysOf).filter((key) => typeof key === 'string');

  return [...new Set(names)].flatMap((name) => {
    const slot = slotOf(owners.find((owner) => Object.hasOwn(owner, name)) as object, name);
    if (!slot || wiring.includes(name)) return [];
    const ancestors = owners.map((owner) => ({
      name: (typeOf(owner) as Class | undefined)?.name ?? 'Object',
      definesMethod: Object.hasOwn(owner, name) && !levelOf(owner).members.get(name)?.forwards,
      decorators: decoratorsOn(owner, undefined),
    }));
    const decorators = owners.flatMap((owner) => decoratorsOn(owner, name));
    return { beanName, name, ancestors, decorators, ...shapeOf(slot) };
  });
}

function shapeOf({ method }: Slot): Pick<Candidate, 'parameterCount' | 'isAsync'> {
  const layer = layerOf(method);
  const original: Method = layer?.member.original ?? method;
  const modes = [modeOf(method), ...(layer?.route.map(({ interceptor }) => interceptor.mode) ?? [])];
  return { parameterCount: parametersOf(original).length, isAsync: modes.includes('async') };
}

function decoratorsOn(owner: object, method: string | undefined): string[] {
  const type = Object.hasOwn(owner, 'constructor') ? (owner.constructor as Class) : undefined;
  const marks = (type ? decoratorNames.declaredIn(type) : []).filter(
    ({ member, kind }) => member === method && kind !== 'parameter',
  );
  return [...marks.map(({ value }) => value.slice(1)), ...guardNames(levelOf(owner), method)];
}

function guardNames(level: Level, method: string | undefined): string[] {
  const definitions = method === undefined ? level.definitions : level.members.get(method)?.definitions;
  return (definitions ?? []).map(({ kind, rule }) => {
    if (rule === undefined) return 'PermitAll';
    return kind === 'RolesAllowed' && rule === 'denyAll' ? 'DenyAll' : kind;
  });
}
