import { applicable } from './applicable.js';
import { createGuard, inheritGuard } from './guard.js';
import { layerOf, withMetadataOf } from './layer.js';
import { levelOf, lineageOf, type Level } from './level.js';
import type { Key, Member } from './member.js';
import { allowsPathVariables } from './path-variables.js';
import { sourceOf, type Method } from './signature.js';
import { slotOf } from './slot.js';

/** Finds or creates the record of a method. */
export type MemberFinder = (level: Level, key: Key, original: Method) => Member;

/** Makes our wrapper the outermost one of a method, with every guard that applies. `owner` has the last level. */
export function guardMethod(owner: object, key: Key, levels: readonly Level[], memberOf: MemberFinder): void {
  const level = levels.at(-1) as Level;
  const known = level.members.get(key);
  const own = slotOf(owner, key);
  // An inherited method enforces its own guards, so only this class's are missing.
  const forwards =
    !Object.hasOwn(owner, key) || (known?.forwards === true && layerOf(own?.method)?.member === known);
  const holder = forwards
    ? lineageOf(owner).findLast((one) => one !== owner && Object.hasOwn(one, key))
    : owner;
  const slot = holder && slotOf(holder, key);
  if (!slot || (known && isTestDouble(slot.method))) return;

  const { fromClasses, fromMethods } = applicable(key, forwards ? [level] : levels);
  const inherited = fromMethods.filter((guard) => !known?.ownGuards.includes(guard));
  if (fromClasses.length + inherited.length === 0 && !known) return;

  const member = memberOf(level, key, levelOf(holder).members.get(key)?.original ?? slot.method);
  const site = {
    place: level.placeOf(key),
    parameters: member.parameters,
    isGenerator: member.isGenerator,
    allowsPathVariables: allowsPathVariables(levels),
  };
  const guards = [
    ...fromClasses.map((definition) => createGuard(definition, site)),
    ...inherited.map((guard) => inheritGuard(guard, member.parameters)),
  ];

  member.forwards = forwards;
  if (forwards) member.inherited = slot.method;
  let method = own?.method ?? forwarderOf(member, slot.method);
  if (member.outermost && layerOf(method)?.member !== member && isReplacement(method, key, level))
    method = member.replaceWith(method);
  const wrapper = member.receive(guards, method);
  if (wrapper === own?.method && !own.isForeign) return;
  const descriptor = slot.describe(wrapper);
  Object.defineProperty(owner, key, {
    ...descriptor,
    ...(!descriptor.get && { writable: true }),
    configurable: true,
  });
}

/** The inherited method gets a new wrapper when its class is sealed again, so it is looked up for each call. */
function forwarderOf(member: Member, inherited: Method): Method {
  const forwarder = new Proxy(inherited, {
    apply: (_, target, args) => Reflect.apply(member.inherited as Method, target, args),
  });
  return withMetadataOf(inherited, forwarder);
}

/**
 * Tells a function that was assigned over the method, whose body must not run for a denied caller, from a
 * decorator's wrapper. A wrong answer costs a second check, or lets that body run. It never lets the result out.
 */
function isReplacement(method: Method, key: Key, level: Level): boolean {
  const source = sourceOf(method);
  const writtenName = /^(?:async\b\s*)?(?:function\b\s*)?\*?\s*([\w$]*)\s*\(/.exec(source)?.[1];
  if (writtenName === key || layerOf(method)) return true;
  const delegates = /\.(?:apply|call|bind)\(|\bthis\s*[,)]|\[native code\]/.test(source);
  // The method's decorators have all run by the time its class is first sealed.
  return !delegates && (level.wasSealed || method.name === key);
}

/** A test that stubs a guarded method with Jest, Vitest, Sinon or node:test means to replace its guards too. */
function isTestDouble(method: Method): boolean {
  const { _isMockFunction, isSinonProxy, mock } = method as Partial<
    Record<'_isMockFunction' | 'isSinonProxy', boolean> & { mock: { callCount: unknown } }
  >;
  return !layerOf(method) && Boolean(_isMockFunction ?? isSinonProxy ?? mock?.callCount);
}
