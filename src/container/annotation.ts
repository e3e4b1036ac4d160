// tsc records parameter types only where this is loaded before the classes are.
import 'reflect-metadata';
import { ConfigurationError } from '../core/errors.js';
import { originalOf } from '../method/level.js';

export type Class<T = unknown> = abstract new (...args: never[]) => T;
export type AnyMethod = (...args: never[]) => unknown;

// These signatures accept what either decorator dialect passes.
export type OnClass<Target = Class> = (target: Target, context?: { kind: 'class' }) => void;
export interface OnMethod<Method = AnyMethod> {
  (method: Method, context: { kind: 'method' }): void;
  (prototype: object, name: string | symbol, descriptor: { value?: Method }): void;
}
export interface OnField<Value> {
  <Field>(field: undefined, context: ClassFieldDecoratorContext<never, Field> & Fits<Value, Field>): void;
  (prototype: object, name: string | symbol, descriptor?: undefined): void;
}
export interface OnSetter<Value> {
  (setter: (value: Value) => void, context: { kind: 'setter' }): void;
  (prototype: object, name: string | symbol, descriptor: { set?: (value: Value) => void }): void;
}
export type OnParameter = (target: object, name: string | symbol | undefined, index: number) => void;
type Fits<Value, Field> = [Value] extends [Field] ? unknown : { 'the field does not accept': Value };

type Kind = 'class' | 'method' | 'field' | 'setter' | 'parameter';
export type Member = string | symbol;

/** One use of a decorator. */
export interface Mark<T> {
  readonly value: T;
  readonly kind: string;
  /** Absent for the class itself and its constructor's parameters. */
  readonly member?: Member | undefined;
  readonly index?: number;
  /** Reaches a `#private` field too. */
  readonly set?: ((instance: object, value: unknown) => void) | undefined;
}

const NONE: readonly never[] = [];

/** What one family of decorators has said about classes. It describes code, and stores no bean. */
export class Annotation<T> {
  readonly #marks = new WeakMap<object, Mark<T>[]>();

  /** Makes a decorator that records `value`. The caller states its type. */
  decorator<Decorator>(name: string, kinds: readonly Kind[], value: T): Decorator {
    return ((...args: unknown[]): void => {
      const { owner, ...site } = siteOf(name, args);
      if (!kinds.includes(site.kind as Kind)) {
        throw new ConfigurationError(`${name} goes on a ${kinds.join(' or a ')}, not on a ${site.kind}.`);
      }
      this.#marks.set(owner, [...(this.#marks.get(owner) ?? []), { ...site, value }]);
      decoratorNames.#marks.set(owner, [
        ...(decoratorNames.#marks.get(owner) ?? []),
        { ...site, value: name },
      ]);
    }) as Decorator;
  }

  /** The marks written in this very class. */
  declaredIn(type: Class): readonly Mark<T>[] {
    const legacy = this.#marks.get(originalOf(type)) ?? NONE;
    const metadata = Object.hasOwn(type, Symbol.metadata) ? type[Symbol.metadata] : undefined;
    const standard = metadata && this.#marks.get(metadata);
    return standard ? [...legacy, ...standard] : legacy;
  }

  /** The values on a member, or on the class itself, from the nearest class that has any. */
  valuesOn(type: Class, member?: Member): T[] {
    if (!this.#hasMarksOn(type)) return [];
    for (const ancestor of lineageOf(type)) {
      const marks = this.declaredIn(ancestor).filter(
        (mark) => mark.member === member && mark.kind !== 'parameter',
      );
      if (marks.length > 0) return marks.map(({ value }) => value);
    }
    return [];
  }

  /** The marks on one kind of member, base class first. A subclass's marks replace those on the same member. */
  members(type: Class, kind: 'method' | 'field' | 'setter'): (Mark<T> & { member: Member })[] {
    if (!this.#hasMarksOn(type)) return [];
    return lineageOf(type).reduceRight<Mark<T>[]>((inherited, ancestor) => {
      const own = this.declaredIn(ancestor).filter((mark) => mark.kind === kind);
      const isReplaced = ({ member }: Mark<T>): boolean =>
        !String(member).startsWith('#') && own.some((mark) => mark.member === member);
      return [...inherited.filter((mark) => !isReplaced(mark)), ...own];
    }, []) as (Mark<T> & { member: Member })[];
  }

  // Start-up asks each class about dozens of decorators, and it has few of them. This path allocates nothing.
  #hasMarksOn(type: Class): boolean {
    if (this.declaredIn(type).length > 0) return true;
    const parent = parentOf(type);
    return parent !== undefined && this.#hasMarksOn(parent);
  }
}

/** The name of every decorator in use, for pointcuts. */
export const decoratorNames = new Annotation<string>();

/** Lets a decorator be written with or without parentheses. */
export function bareOrCalled<Args extends unknown[], Decorator>(
  factory: (...args: Partial<Args>) => Decorator,
  { takesClass = false } = {},
): ((...args: Args) => Decorator) & Decorator {
  const make = factory as unknown as (...args: unknown[]) => (...args: unknown[]) => void;
  return ((...args: unknown[]) => {
    const isBare = isStandardContext(args[1]) || args.length === 3 || (!takesClass && isClass(args[0]));
    return isBare ? make()(...args) : make(...args);
  }) as ((...args: Args) => Decorator) & Decorator;
}

/** A decorator that takes no arguments. */
export type Marker<Decorator> = (() => Decorator) & Decorator;

export function marker<Decorator>(
  annotation: Annotation<true>,
  name: string,
  ...kinds: Kind[]
): Marker<Decorator> {
  return bareOrCalled<[], Decorator>(() => annotation.decorator(name, kinds, true));
}

/** The class, then its ancestors. A class and the stand-in that its guard returns count as one. */
export function lineageOf(type: Class): Class[] {
  const parent = parentOf(type);
  return parent ? [type, ...lineageOf(parent)] : [type];
}

function parentOf(type: Class): Class | undefined {
  const parent: unknown = Object.getPrototypeOf(originalOf(type));
  return isClass(parent) ? parent : undefined;
}

export function isClass(value: unknown): value is Class {
  return typeof value === 'function' && typeof value.prototype === 'object';
}

export function callMember(instance: unknown, member: Member, ...args: unknown[]): unknown {
  return Reflect.apply(Reflect.get(instance as object, member) as AnyMethod, instance, args);
}

function isStandardContext(value: unknown): value is DecoratorContext {
  return typeof value === 'object' && value !== null && 'addInitializer' in value;
}

function siteOf(
  name: string,
  [target, second, third]: unknown[],
): Omit<Mark<never>, 'value'> & { owner: object } {
  if (isStandardContext(second)) {
    const owner = second.metadata as object | undefined;
    if (!owner)
      throw new ConfigurationError(`${name} needs decorator metadata. Use TypeScript 5.2 or later.`);
    if (second.kind === 'class') return { owner, kind: 'class' };
    const isHidden = second.private && second.kind !== 'field';
    const kind = `${second.static ? 'static ' : ''}${isHidden ? '#private ' : ''}${second.kind}`;
    return { owner, kind, member: second.name, set: second.kind === 'field' ? second.access.set : undefined };
  }

  const member = second as Member | undefined;
  const owner = originalOf(typeof target === 'function' ? target : (target as object).constructor);
  if (typeof third === 'number') return { owner, kind: 'parameter', member, index: third };
  if (member === undefined) return { owner, kind: 'class' };
  const descriptor = third as PropertyDescriptor | undefined;
  const kind = !descriptor
    ? 'field'
    : 'value' in descriptor
      ? 'method'
      : descriptor.set
        ? 'setter'
        : 'accessor';
  return { owner, kind: typeof target === 'function' ? `static ${kind}` : kind, member };
}
