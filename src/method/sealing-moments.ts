// JavaScript tells a class nothing about its subclasses, mixins or later decorators. These are the chances to look.
import type { Class, MethodSite } from './decorator-site.js';
import { guardFields, inheritGuards, seal, sealClassOf } from './inheritance.js';
import { addStandIn, attach, levelOf, lineageOf, originalOf, type Level } from './level.js';
import type { Member } from './member.js';
import type { Method } from './signature.js';

const initialized = new WeakSet<Level>();

/** The initializer of an instance method runs for each new object, also for one of an undecorated subclass. */
export function sealOnInitialization(
  { level, key }: MethodSite,
  context: ClassMethodDecoratorContext,
  wrapper: Method,
): void {
  if (context.private) (level.members.get(key) as Member).privateAccess = context.access;
  // One of a class's initializers is enough to seal it.
  const seals = !initialized.has(level);
  initialized.add(level);
  context.addInitializer(function () {
    if (context.static) {
      attach(level, originalOf(this as object));
      seal(this);
      // A compiler may name the class only after this, so its first use seals it again for the name.
      return level.unseal();
    }
    const hasChanged = seals && sealClassOf(this);
    // A binding decorator's initializer may have copied a method to the object.
    if (hasChanged || Object.hasOwn(this as object, key)) guardFields(this, true);
    if (level.owner) return;

    // Another class decorator has moved the metadata to a constructor that the prototype does not name.
    const holders = lineageOf(this as object).filter((owner) => Object.hasOwn(owner, key));
    const holder = holders.find((owner) => Reflect.get(owner, key) === wrapper) ?? holders[0];
    if (!holder) return;
    attach(level, holder);
    for (const owner of lineageOf(this as object)) levelOf(owner).unseal();
    inheritGuards(this as object);
  });
}

/** `experimentalDecorators` has no initializers, so this may be the last chance to guard the class's overrides. */
export function sealNow({ level, key }: MethodSite, value: Method): void {
  const owner = level.owner as object;
  sealSoon(owner);
  // A class guard further up seals on construction, when it is known which methods replace it.
  if (lineageOf(owner).some((ancestor) => ancestor !== owner && levelOf(ancestor).definitions.length > 0))
    return;
  Object.defineProperty(owner, key, { value, writable: true, configurable: true });
  seal(owner);
  // More decorators may follow.
  level.unseal();
}

/** Decorators above ours, and the mixins that follow a class, have run once the current module has. */
export function sealSoon(owner: object): void {
  queueMicrotask(() => {
    try {
      seal(owner);
    } catch {
      // The class stays unsealed, so its next use throws the same error to a caller.
    }
  });
}

/** A constructor is the only place from which a class can see its subclasses. */
export function standInFor(type: Class): Class {
  function standIn(...args: unknown[]): unknown {
    sealClassOf(new.target);
    const instance: unknown = Reflect.construct(type, args, new.target);
    guardFields(instance, false);
    return instance;
  }
  addStandIn(standIn, type);
  Object.setPrototypeOf(standIn, type);
  Object.defineProperties(standIn, {
    name: { value: type.name },
    length: { value: type.length },
    prototype: { value: type.prototype },
  });
  Object.defineProperty(type.prototype, 'constructor', { value: standIn });
  return standIn as unknown as Class;
}
