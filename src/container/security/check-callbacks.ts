import { ConfigurationError } from '../../core/errors.js';
import { guardsOfMethod } from '../../method/inspect.js';
import { isClass } from '../annotation.js';
import { ContextClosedEvent, ContextRefreshedEvent } from '../context-events.js';
import type { Definition } from '../definition.js';
import { settersOf } from '../injection.js';
import { destroyers, initializers } from '../lifecycle.js';
import { listeners } from '../listeners.js';

/**
 * Rejects a guard, usually the class's, on a method that the container calls with no user. It would always deny,
 * and a denied listener of denials would call itself without end.
 */
export function checkCallbacks({ type, scope, owner, isGiven }: Definition): void {
  if (!type || isGiven) return;
  const setters = owner === undefined ? settersOf(type).map((member) => ({ member })) : [];
  const callbacks = [
    ...(scope === 'singleton' ? [...setters, ...initializers.members(type, 'method')] : []),
    ...destroyers.members(type, 'method'),
    ...listeners.members(type, 'method').filter(({ value: kinds }) => kinds.some(hasNoCaller)),
  ];
  const guarded = callbacks.find(({ member }) => guardsOfMethod(type, member).length > 0);
  if (!guarded) return;
  throw new ConfigurationError(
    `${type.name}.${String(guarded.member)}() is called by the container with no user, so its guard would always deny. Put @PermitAll on it, or move it to another class.`,
  );
}

function hasNoCaller(kind: unknown): boolean {
  return !isClass(kind) || kind === ContextRefreshedEvent || kind === ContextClosedEvent;
}
