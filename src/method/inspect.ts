import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { authorize } from '../expression/authorize.js';
import { mapInTurn } from '../expression/sequence.js';
import { contextFor, pathVariablesFor } from './call-context.js';
import type { Class } from './decorator-site.js';
import { ENTRY_KINDS, KINDS, type Guard } from './guard.js';
import { sealClassOf } from './inheritance.js';
import { levelOf, lineageOf } from './level.js';
import type { Key } from './member.js';

/** Every guard that applies to this instance method, whether its own, its class's or inherited. */
export function guardsOfMethod(type: Class, key: Key): Guard[] {
  sealClassOf(type);
  return guardsAt(type.prototype as object, key);
}

/** The guards of all the instance, static and private methods of a class. */
export function guardsOfClass(type: Class): Guard[] {
  sealClassOf(type);
  const levels = [type.prototype as object, type].flatMap(lineageOf).map(levelOf);
  return [...new Set(levels.flatMap(({ members }) => [...members.values()].flatMap(({ guards }) => guards)))];
}

function guardsAt(owner: object, key: Key): Guard[] {
  const guards: Guard[] = [];
  for (const ancestor of lineageOf(owner).reverse()) {
    const member = levelOf(ancestor).members.get(key);
    guards.push(...(member?.guards ?? []));
    if (Object.hasOwn(ancestor, key) && !member?.forwards) break;
  }
  return KINDS.flatMap((kind) => guards.filter((guard) => guard.kind === kind));
}

/**
 * Throws the denial that this call would meet on entry, and does not make the call. It is for a call that will
 * not be made anyway, such as one with invalid arguments, so no bean runs twice. `onDenied` is not asked.
 */
export function checkEntry(target: object, key: Key, args: readonly unknown[]): MaybePromise<void> {
  sealClassOf(target);
  const context = contextFor(target);
  const variables = pathVariablesFor(target, context);
  const guards = guardsAt(target, key).filter(({ kind }) => ENTRY_KINDS.includes(kind));
  const checked = mapInTurn(guards, ({ rule, readers }) =>
    authorize(rule, context, { target, args, readers, variables }),
  );
  return andThen(checked, () => undefined);
}
