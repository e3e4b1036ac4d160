import { channel, type Channel } from 'node:diagnostics_channel';
import type { Authentication } from './authentication.js';
import type { Decision } from './decision.js';
import { ConfigurationError, type ErrorCode, type ServiceError } from './errors.js';
import type { FailedCheck } from './failed-check.js';
import { FailureLog } from './failure-log.js';
import { attempt } from './maybe-promise.js';
import { suggest } from './options.js';
import { redact } from './redact.js';

interface Attempt {
  /** What was presented: `password`, `bearer`, `refresh`, `remember-me`, `oauth2`, `custom` or an extension's name. */
  readonly mechanism: string;
  readonly address?: string;
  /** Who was logged in and made the attempt, as when an admin switches users. */
  readonly caller?: string;
}

/** A change to an account that its owner should know of. */
export interface AccountChange {
  readonly account: { readonly name: string; readonly id?: string | number | undefined };
  /** A stable name, such as `password-changed`. */
  readonly change: string;
  /** One sentence for the owner, in their language. It must contain no secret. */
  readonly summary: string;
}

interface EventDetails {
  authenticationSuccess: Attempt & { readonly authentication: Authentication };
  /** `username` is the caller's own text: escape it before you log it. For a token, `check` says what failed. */
  authenticationFailure: Attempt &
    Partial<FailedCheck> & { readonly code: ErrorCode; readonly username?: string };
  logout: { readonly authentication: Authentication };
  accessGranted: Decision;
  accessDenied: Decision;
  /** A rotated token came back after its grace window, so its whole family was revoked. */
  tokenReuse: { readonly username: string; readonly familyId: string };
  /** A user's stored password hash cannot be read, so no password logs them in. `advice` names the fix. */
  unreadableHash: { readonly username: string; readonly advice: string };
  accountChanged: AccountChange & { readonly address?: string | undefined };
  serviceFailure: { readonly error: ServiceError };
}

/** The name of a security event, such as `'accessDenied'`. */
export type SecurityEventType = keyof EventDetails;

/** What a listener of `security.events` receives. Pass a type name to narrow it. */
export type SecurityEvent<Type extends SecurityEventType = SecurityEventType> = {
  [T in Type]: { readonly type: T } & EventDetails[T];
}[Type];

type Listener = (event: SecurityEvent) => unknown;

export const SECURITY_EVENT_TYPES: readonly SecurityEventType[] = [
  'authenticationSuccess',
  'authenticationFailure',
  'logout',
  'accessGranted',
  'accessDenied',
  'tokenReuse',
  'unreadableHash',
  'accountChanged',
  'serviceFailure',
];

const CHANNELS = Object.fromEntries(
  SECURITY_EVENT_TYPES.map((type) => [type, channel(`portcullis:${type}`)]),
) as Record<SecurityEventType, Channel>;

/** One app's security events. Each also appears on the diagnostics channel `portcullis:<type>`. */
export class SecurityEvents {
  /** Whether `serviceFailure` is also written to standard error, once a minute for each cause. */
  logFailures = true;
  readonly #failureLog = new FailureLog();
  readonly #listeners: Partial<Record<SecurityEventType, readonly Listener[]>> = {};

  /** Returns a function that removes the listener. */
  on<Type extends SecurityEventType>(
    type: Type,
    listener: (event: SecurityEvent<Type>) => unknown,
  ): () => void {
    if (!SECURITY_EVENT_TYPES.includes(type)) {
      throw new ConfigurationError(`There is no event '${type}'. ${suggest(type, SECURITY_EVENT_TYPES)}`);
    }
    if (typeof listener !== 'function')
      throw new ConfigurationError(`A listener for ${type} must be a function.`);
    const added: Listener = (event) => listener(event as never);
    this.#listeners[type] = [...(this.#listeners[type] ?? []), added];
    return () => {
      this.#listeners[type] = this.#listeners[type]?.filter((other) => other !== added);
    };
  }

  /** @internal Lets a hot path skip building an event that nobody would receive. */
  isObserved(type: SecurityEventType): boolean {
    return (this.#listeners[type]?.length ?? 0) > 0 || CHANNELS[type].hasSubscribers;
  }

  /** @internal A listener that throws or rejects is reported, and changes nothing else. */
  publish(details: SecurityEvent): void {
    if (details.type === 'serviceFailure' && this.logFailures) this.#failureLog.write(details.error);
    if (!this.isObserved(details.type)) return;
    const authentication = 'authentication' in details && details.authentication;
    const event = Object.freeze(
      authentication ? { ...details, authentication: redact(authentication) } : details,
    );
    CHANNELS[event.type].publish(event);
    for (const listener of this.#listeners[event.type] ?? []) {
      void attempt(
        () => listener(event),
        (cause) => process.emitWarning(new Error(`A listener for ${event.type} failed.`, { cause })),
      );
    }
  }
}
