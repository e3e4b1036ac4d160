import { checkAuthentication, type Authentication } from '../core/authentication.js';
import { ConfigurationError, HttpError, PortcullisError, ServiceError } from '../core/errors.js';
import { SecurityEvents } from '../core/events.js';
import { settle, type MaybePromise } from '../core/maybe-promise.js';
import { checkMethods, checkOptions } from '../core/options.js';
import { MAX_USERNAME_LENGTH } from './load-user.js';
import { LoginThrottle } from '../throttle/login-throttle.js';
import { BadCredentialsError, type AuthenticationProvider, type Credentials } from './provider.js';
import type { ThrottleOptions } from '../throttle/throttle-options.js';

export interface AuthenticationManagerOptions {
  events?: SecurityEvents | undefined;
  /** Limits on failed password logins. They are on unless this is `false`. */
  throttle?: ThrottleOptions | false | undefined;
}

/** What the providers asked so far have said. */
interface Progress {
  rejection?: BadCredentialsError;
}

/** Asks its providers in order, throttles passwords and publishes each outcome. */
export class AuthenticationManager {
  readonly #providers: readonly AuthenticationProvider[];
  readonly #events: SecurityEvents;
  readonly #throttle: LoginThrottle | undefined;

  constructor(providers: readonly AuthenticationProvider[], options: AuthenticationManagerOptions = {}) {
    if (!Array.isArray(providers))
      throw new ConfigurationError('AuthenticationManager takes an array of providers.');
    checkOptions('AuthenticationManager', options, ['events', 'throttle']);
    const { events = new SecurityEvents(), throttle = {} } = options;
    this.#providers = providers.map((provider) =>
      checkMethods('authenticationProvider', provider, ['authenticate']),
    );
    this.#events = checkMethods('events', events, ['on', 'publish']);
    this.#throttle = throttle === false ? undefined : new LoginThrottle(throttle);
  }

  /** Rejects with a 401, 429 or 5xx error. Pass the client's `address`, or only the account can be throttled. */
  async authenticate(credentials: Credentials): Promise<Authentication> {
    if (typeof credentials !== 'object' || credentials === null) throw new BadCredentialsError();
    return this.attempt(credentials);
  }

  /** Lets a user try again from one address, for when they have proved who they are in another way. */
  async unlock(username: string, address: string | undefined): Promise<void> {
    await this.#throttle?.unlock(username, address);
  }

  /** @internal Makes no promise when the providers make none and there is no password. */
  attempt(credentials: Credentials): MaybePromise<Authentication> {
    return settle(
      () => this.#throttled(credentials),
      (authentication) => {
        if (this.#events.isObserved('authenticationSuccess'))
          this.#events.publish({ type: 'authenticationSuccess', ...describe(credentials), authentication });
        return authentication;
      },
      (error) => this.#fail(credentials, error),
    );
  }

  #throttled(credentials: Credentials): MaybePromise<Authentication> {
    const progress: Progress = {};
    if (!this.#throttle || credentials.password === undefined) return this.#ask(0, credentials, progress);
    return this.#throttle.run(
      credentials,
      () => this.#ask(0, credentials, progress),
      // An outage is no guess, unless an earlier provider has already judged the password.
      (error) => progress.rejection !== undefined || !(error instanceof HttpError && error.status === 503),
    );
  }

  #ask(index: number, credentials: Credentials, progress: Progress): MaybePromise<Authentication> {
    const provider = this.#providers[index];
    if (!provider) throw progress.rejection ?? new BadCredentialsError('The credentials were not accepted.');

    return settle(
      () => provider.authenticate(credentials),
      (result) => {
        if (result == null) return this.#ask(index + 1, credentials, progress);
        if (!checkAuthentication("A provider's answer", result).anonymous) return result;
        throw new ConfigurationError('A provider gave an anonymous authentication. Return null instead.');
      },
      (error) => {
        if (!(error instanceof BadCredentialsError)) throw error;
        progress.rejection ??= error;
        return this.#ask(index + 1, credentials, progress);
      },
    );
  }

  #fail(credentials: Credentials, cause: unknown): never {
    // A foreign error may carry a status or a secret of its own, so it reaches the client only as a 500.
    const error =
      cause instanceof PortcullisError
        ? cause
        : new ServiceError(500, 'Authentication failed to run.', { cause });
    if (this.#events.isObserved('authenticationFailure')) {
      const { username } = credentials;
      this.#events.publish({
        type: 'authenticationFailure',
        ...describe(credentials),
        code: error.code,
        ...(typeof username === 'string' && { username: username.slice(0, MAX_USERNAME_LENGTH) }),
      });
    }
    throw error;
  }
}

function describe({ password, bearerToken, address }: Credentials): { mechanism: string; address?: string } {
  if (password !== undefined) return { mechanism: 'password', address };
  return { mechanism: bearerToken === undefined ? 'custom' : 'bearer', address };
}
