import { ConfigurationError } from '../core/errors.js';
import { warnOnce } from '../core/warnings.js';
import { guardMethod } from './guard-method.js';
import { layerBehind, layerOf, type Layer } from './layer.js';
import { levelOf, lineageOf, typeOf, type Level } from './level.js';
import { Member, type Key } from './member.js';
import type { Method } from './signature.js';
import { isBound, methodKeysOf, slotOf } from './slot.js';

/**
 * Puts inherited guards on the overriding methods of an object and its class, or on the static methods of a class.
 * It is needed only for the few overrides that no decorator can see; containers and controllers call it themselves.
 *
 * @example
 * class Archive extends Documents {
 *   override remove = (id: number) => archived.delete(id);
 * }
 * const archive = inheritGuards(new Archive());
 */
export function inheritGuards<Instance extends object>(instance: Instance): Instance {
  guardFields(instance, sealClassOf(instance));
  return instance;
}

/** `inheritGuards` for each value of an object. Getters are not read, since they may create a bean. */
export function inheritGuardsIn(beans: object | undefined): void {
  for (const { value } of Object.values<PropertyDescriptor>(Object.getOwnPropertyDescriptors(beans ?? {}))) {
    if (Object(value) === value) inheritGuards(value as object);
  }
}

/** Seals the class of a receiver: an instance or, for a static method, the class. Returns whether it had to. */
export function sealClassOf(receiver: unknown): boolean {
  if (receiver === null || receiver === undefined) return false;
  const type: unknown = typeof receiver === 'function' ? receiver : receiver.constructor;
  const hasChanged = seal(
    typeof receiver === 'function' ? receiver.prototype : Object.getPrototypeOf(receiver),
  );
  if (typeof type === 'function') seal(type);
  return hasChanged;
}

/** Puts class guards and inherited guards on the methods of `owner` and its ancestors. Returns whether it had to. */
export function seal(owner: unknown): boolean {
  if (Object(owner) !== owner) return false;
  const levels: Level[] = [];
  let hasChanged = false;
  for (const ancestor of lineageOf(owner as object)) {
    const level = levelOf(ancestor);
    const parent = levels.at(-1);
    levels.push(level);
    if (level.isSealedAfter(parent)) continue;
    sealLevel(ancestor, level, levels);
    hasChanged = true;
  }
  return hasChanged;
}

/**
 * Guards the properties of an object that hide guarded methods. With `rebinds`, a decorator may have bound a
 * method before it had all its wrappers, and such a copy is bound again to the outermost one.
 */
export function guardFields(instance: unknown, rebinds: boolean): void {
  if (typeof instance !== 'object' || instance === null) return;
  const prototype = Object.getPrototypeOf(instance) as object | null;
  const keys = Reflect.ownKeys(instance).filter((key) => prototype && key in prototype);
  if (keys.length === 0) return;

  const owners = lineageOf(prototype);
  const levels = owners.map(levelOf);
  for (const key of keys) {
    const hidden = levels.findLast(({ members }) => members.get(key)?.guards.length)?.members.get(key);
    const field: unknown = hidden && Reflect.get(instance, key);
    if (!hidden || typeof field !== 'function') continue;
    const holder = owners.findLast((owner) => Object.hasOwn(owner, key)) as object;
    const method = layerOf(slotOf(holder, key)?.method);
    const layer = layerBehind(field as Method);
    // `this.save = this.save.bind(this)` calls the guarded method already.
    if (layer && (layer === method || layer.member === levelOf(instance).members.get(key))) continue;

    // A field such as `save = repo.save.bind(repo)` has the method's name too, so that name alone proves nothing.
    const isCopyOf = (one: Layer): boolean =>
      (rebinds || one === layer || one.body.name !== key) && isBoundCopy(field as Method, one.body);
    const isStale = method !== undefined && method.route.some(isCopyOf);
    const value: unknown = isStale ? method.wrapper.bind(instance) : field;
    Object.defineProperty(instance, key, { value, writable: true, configurable: true });
    if (isStale) continue;
    // A bound function has no source to read the parameters from.
    if (isBound(field as Method)) memberOf(levelOf(instance), key, hidden.original);
    guardMethod(instance, key, [...levels, levelOf(instance)], memberOf);
  }
}

function isBoundCopy(field: Method, method: Method): boolean {
  return field.name === `bound ${method.name}` && field.length === method.length;
}

export function memberOf(level: Level, key: Key, original: Method): Member {
  const member: Member =
    level.members.get(key) ??
    new Member(key, original, {
      onNewType(receiver) {
        // A decorator may call the method without its `this`.
        seal(level.owner);
        sealClassOf(receiver);
        // Nothing can put a wrapper above the decorators of a #private method.
        const access = Object(receiver) === receiver ? member.privateAccess : undefined;
        if (access?.has(receiver) && access.get(receiver) !== member.outermost)
          warnOfSideEntry(level.placeOf(key));
      },
      onSideEntry(receiver, isLate) {
        guardFields(receiver, true);
        if (isLate && !member.isLazy) warnOfSideEntry(level.placeOf(key));
      },
    });
  level.members.set(key, member);
  return member;
}

function warnOfSideEntry(place: string): void {
  warnOnce(
    'PORTCULLIS_GUARD_NOT_OUTERMOST',
    `${place} can be called through a decorator above its guard, where Portcullis cannot check the result. ` +
      'If that decorator can answer by itself, as a cache does, move it below the guard.',
    place,
  );
}

function sealLevel(owner: object, level: Level, levels: readonly Level[]): void {
  const keys = new Set(
    level.definitions.length > 0 ? lineageOf(owner).flatMap(methodKeysOf) : methodKeysOf(owner),
  );
  for (const key of keys) guardMethod(owner, key, levels, memberOf);
  for (const key of Reflect.ownKeys(owner)) {
    const isGetter = Object.getOwnPropertyDescriptor(owner, key)?.get && !slotOf(owner, key);
    if (
      isGetter &&
      !level.members.has(key) &&
      levels.some(({ members }) => members.get(key)?.guards.length)
    ) {
      throw new ConfigurationError(
        `${level.placeOf(key)} is a getter that hides a guarded method. Make it a method.`,
      );
    }
  }
  for (const [key, member] of level.members)
    member.locate(level.placeOf(key), typeOf(owner), typeof owner === 'function');
  level.markSealed(methodKeysOf(owner));
}
