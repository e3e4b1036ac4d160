import type { Authentication } from '../core/authentication.js';
import { HttpError, PortcullisError, ServiceError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import { FailedCheck } from '../core/failed-check.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { LoginThrottle } from '../throttle/login-throttle.js';
import type { ThrottleOptions } from '../throttle/throttle-options.js';
import { MAX_USERNAME_LENGTH } from './load-user.js';

/** One try at logging in, as the throttle and the events see it. */
export interface Attempt {
  readonly mechanism: string;
  /** The account that the caller claims, in the caller's own text. */
  readonly username?: string | undefined;
  readonly address?: string | undefined;
  /** Who is already logged in and makes this attempt. */
  readonly caller?: string | undefined;
  /** The credentials are signed or too long to guess, so failures are not counted. */
  readonly unguessable?: boolean | undefined;
}

/** A 503 that came after a provider had rejected the credentials. The guess was checked, so it counts as a failure. */
export class OutageAfterRejection extends ServiceError {
  constructor({ message, code, headers, cause }: HttpError) {
    super(503, message, { code, headers, cause });
  }
}

export function isOutage(error: unknown): error is HttpError {
  return error instanceof HttpError && error.status === 503;
}

/** Throttles attempts, and publishes how each ended. */
export class LoginAttempts {
  readonly #throttle: LoginThrottle | undefined;

  constructor(
    private readonly events: SecurityEvents,
    throttle: ThrottleOptions | false,
  ) {
    this.#throttle = throttle === false ? undefined : new LoginThrottle(throttle);
  }

  throttled<T>(attempt: Attempt, check: () => MaybePromise<T>): MaybePromise<T> {
    if (!this.#throttle || attempt.unguessable === true) return check();
    return this.#throttle.run(
      attempt,
      check,
      (error) => !isOutage(error) || error instanceof OutageAfterRejection,
    );
  }

  async unlock(username: string, address: string | undefined): Promise<void> {
    await this.#throttle?.unlock(username, address);
  }

  succeeded({ mechanism, address, caller }: Attempt, authentication: Authentication): void {
    if (this.events.isObserved('authenticationSuccess'))
      this.events.publish({
        type: 'authenticationSuccess',
        mechanism,
        address,
        authentication,
        ...(caller && { caller }),
      });
  }

  /** Throws the error to respond with. */
  failed({ mechanism, address, username, caller }: Attempt, cause: unknown): never {
    // A foreign error may carry a status or a secret of its own, so it reaches the client only as a 500.
    const error =
      cause instanceof PortcullisError
        ? cause
        : new ServiceError(500, 'Authentication failed to run.', { cause });
    this.events.publish({
      type: 'authenticationFailure',
      mechanism,
      address,
      code: error.code,
      ...(caller && { caller }),
      ...(error.cause instanceof FailedCheck && error.cause),
      ...(typeof username === 'string' && { username: username.slice(0, MAX_USERNAME_LENGTH) }),
    });
    throw error;
  }
}
