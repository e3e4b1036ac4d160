import type { GuardDefinition } from './guard.js';
import type { Key, Member } from './member.js';

// Compilers hand standard decorators a metadata object only where this symbol exists, and Node lacks it.
(Symbol as { metadata?: symbol }).metadata ??= Symbol.for('Symbol.metadata');

/** What a prototype or constructor looked like when it was sealed. */
interface Seal {
  readonly time: number;
  readonly size: number;
  readonly methods: readonly (readonly [Key, unknown])[];
}

let clock = 0;

/** What one class declares for one of its sides: its prototype, or its constructor for static methods. */
export class Level {
  /** Those on the class, from top to bottom. */
  readonly definitions: GuardDefinition[] = [];
  readonly members = new Map<Key, Member>();
  /** The class is a controller, so a `#name` may be a path variable. */
  hasRoutes = false;
  /** The prototype or constructor. A standard decorator does not know it. */
  owner: object | undefined;
  #seal: Seal | undefined;

  get wasSealed(): boolean {
    return this.#seal !== undefined;
  }

  /** Notes that these methods now carry every guard that applies to them. */
  markSealed(keys: readonly Key[]): void {
    const owner = this.owner as object;
    const methods = keys.map((key) => [key, functionAt(owner, key)] as const);
    this.#seal = { time: ++clock, size: Reflect.ownKeys(owner).length, methods };
  }

  /** A level must be sealed again after each new declaration. */
  unseal(): void {
    this.#seal = undefined;
  }

  /** False once a mixin or a decorator has added or replaced a method, here or in the parent. */
  isSealedAfter(parent: Level | undefined): boolean {
    const seal = this.#seal;
    const owner = this.owner as object;
    if (!seal || (parent && (parent.#seal?.time ?? Infinity) > seal.time)) return false;
    return (
      Reflect.ownKeys(owner).length === seal.size &&
      seal.methods.every(([key, method]) => functionAt(owner, key) === method)
    );
  }

  placeOf(key: Key): string {
    const type = this.owner && typeOf(this.owner);
    const name = typeof key === 'symbol' ? `[${key.description}]` : key;
    return typeof type === 'function' && type.name ? `${type.name}.${name}` : name;
  }
}

interface Sides {
  readonly instance: Level;
  readonly static: Level;
}

const byOwner = new WeakMap<object, Level>();
const byMetadata = new WeakMap<object, Sides>();
const originals = new WeakMap<object, object>();

/** Notes a constructor that takes the place of a class, and shares its prototype. */
export function addStandIn(standIn: object, original: object): void {
  originals.set(standIn, original);
}

export function originalOf<Type extends object>(type: Type): Type {
  return (originals.get(type) ?? type) as Type;
}

/** The class that a prototype or constructor belongs to. */
export function typeOf(owner: object): unknown {
  const type: unknown = typeof owner === 'function' ? owner : ownValue(owner, 'constructor');
  return typeof type === 'function' ? originalOf(type) : undefined;
}

export function ownValue(owner: object, key: Key): unknown {
  return Object.getOwnPropertyDescriptor(owner, key)?.value;
}

function functionAt(owner: object, key: Key): unknown {
  const descriptor = Object.getOwnPropertyDescriptor(owner, key);
  return descriptor?.value ?? descriptor?.get;
}

export function levelsOfMetadata(metadata: object): Sides {
  const sides = byMetadata.get(metadata) ?? { instance: new Level(), static: new Level() };
  byMetadata.set(metadata, sides);
  return sides;
}

/** Joins a level to its owner, unless it has one. */
export function attach(level: Level, owner: object): void {
  if (level.owner) return;
  level.owner = owner;
  byOwner.set(owner, level);
}

export function levelOf(owner: object): Level {
  const known = byOwner.get(owner);
  if (known?.definitions.length || known?.members.size) return known;

  const isStatic = typeof owner === 'function';
  const type: unknown = isStatic ? owner : ownValue(owner, 'constructor');
  const metadata = typeof type === 'function' ? ownValue(type, Symbol.metadata) : undefined;
  const declared = byMetadata.get(metadata as object)?.[isStatic ? 'static' : 'instance'];
  const level = declared && !declared.owner ? declared : (known ?? new Level());
  attach(level, owner);
  return level;
}

/** `owner` and its ancestors, base first, without the roots that all objects and functions share. */
export function lineageOf(owner: object | null): object[] {
  if (owner === null || owner === Object.prototype || owner === Function.prototype) return [];
  const ancestors = lineageOf(Object.getPrototypeOf(owner) as object | null);
  return originals.has(owner) ? ancestors : [...ancestors, owner];
}
