import { ConfigurationError } from '../core/errors.js';
import {
  SECURITY_EVENT_TYPES,
  type SecurityEvent,
  type SecurityEvents,
  type SecurityEventType,
} from '../core/events.js';
import { suggest } from '../core/options.js';
import { Annotation, callMember, isClass, type Class, type OnMethod } from './annotation.js';

type EventKind = SecurityEventType | Class;
type EventOf<Kind> = Kind extends SecurityEventType
  ? SecurityEvent<Kind>
  : Kind extends Class<infer Event>
    ? Event
    : never;

export const listeners = new Annotation<readonly EventKind[]>();

/** Calls the method for the security events with these names, and for published instances of these classes. */
export function EventListener<Kinds extends [EventKind, ...EventKind[]]>(
  ...kinds: Kinds
): OnMethod<(event: EventOf<Kinds[number]>) => unknown> {
  const unknown = kinds.findIndex((kind) => !isClass(kind) && !SECURITY_EVENT_TYPES.includes(kind));
  if (kinds.length === 0 || unknown >= 0) {
    throw new ConfigurationError(
      `@EventListener takes classes and names of security events. ${suggest(String(kinds[unknown]), SECURITY_EVENT_TYPES)}`,
    );
  }
  return listeners.decorator('@EventListener', ['method'], kinds);
}

/** The `@EventListener` methods of one context. */
export class Listeners {
  readonly #forClasses: { types: Class[]; call: (event: object) => unknown }[] = [];
  readonly #removers: (() => void)[] = [];

  add(bean: unknown, type: Class, securityEvents: SecurityEvents): void {
    for (const { member, value: kinds } of listeners.members(type, 'method')) {
      const call = (event: object): unknown => callMember(bean, member, event);
      this.#forClasses.push({ types: kinds.filter(isClass), call });
      for (const kind of new Set(kinds))
        if (!isClass(kind)) this.#removers.push(securityEvents.on(kind, call));
    }
  }

  async publish(event: object): Promise<void> {
    for (const call of this.#listenersOf(event)) await call(event);
  }

  /** Calls every listener, whatever the others do, and returns the failures. */
  async publishToAll(event: object): Promise<Error[]> {
    const failures: Error[] = [];
    for (const call of this.#listenersOf(event)) {
      try {
        await call(event);
      } catch (cause) {
        failures.push(new Error(`A listener of ${event.constructor.name} failed.`, { cause }));
      }
    }
    return failures;
  }

  clear(): void {
    this.#forClasses.length = 0;
    for (const remove of this.#removers.splice(0)) remove();
  }

  *#listenersOf(event: object): Generator<(event: object) => unknown> {
    for (const { types, call } of this.#forClasses)
      if (types.some((type) => event instanceof type)) yield call;
  }
}
