import { amend, checkAuthentication, PROVIDER, type Authentication } from '../core/authentication.js';
import { currentContext } from '../core/context.js';
import { ConfigurationError } from '../core/errors.js';
import { SecurityEvents } from '../core/events.js';
import { settle, type MaybePromise } from '../core/maybe-promise.js';
import { checkMethods, checkOptions } from '../core/options.js';
import type { ThrottleOptions } from '../throttle/throttle-options.js';
import { isOutage, LoginAttempts, OutageAfterRejection, type Attempt } from './login-attempts.js';
import { UsernamePasswordProvider } from './password-provider.js';
import { BadCredentialsError, type AuthenticationProvider, type Credentials } from './provider.js';
import { hasSpacesAround, tryBothSpellings } from './typed-name.js';

/** The options of an `AuthenticationManager`. */
export interface AuthenticationManagerOptions {
  events?: SecurityEvents | undefined;
  /** Limits on failed logins. They are on unless this is `false`. */
  throttle?: ThrottleOptions | false | undefined;
}

/** The fields by which custom credentials usually name an account. */
const ACCOUNT_FIELDS = ['username', 'email', 'phone', 'phoneNumber', 'login', 'userId', 'user', 'name'];

/**
 * Asks its providers in order, throttles guesses and publishes each outcome.
 *
 * @example
 * const ada = await security.authenticationManager.authenticate({ username, password, address: req.ip });
 */
export class AuthenticationManager {
  /** @internal */
  readonly attempts: LoginAttempts;
  /** @internal Set by the chain. It throws if the user must also prove a second factor. */
  checkFactors?: (authentication: Authentication, mechanism: string) => MaybePromise<Authentication>;
  /** @internal Set by a chain with factors. It returns undefined for credentials that name none of them. */
  secondStep?: (answer: Credentials) => Promise<(Attempt & { prove(): Promise<Authentication> }) | undefined>;
  readonly #providers: AuthenticationProvider[] = [];

  constructor(providers: readonly AuthenticationProvider[], options: AuthenticationManagerOptions = {}) {
    if (!Array.isArray(providers))
      throw new ConfigurationError('AuthenticationManager takes an array of providers.');
    checkOptions('AuthenticationManager', options, ['events', 'throttle']);
    const { events = new SecurityEvents(), throttle = {} } = options;
    for (const provider of providers) this.addProvider(provider);
    this.attempts = new LoginAttempts(checkMethods('events', events, ['on', 'publish']), throttle);
  }

  /**
   * Rejects with a 401, 429 or 5xx error. Pass the client's `address`, or only the account can be throttled.
   * After a `FactorRequiredError`, call it again with `{ challenge, factor: 'totp', code }`.
   */
  async authenticate(credentials: Credentials): Promise<Authentication> {
    if (typeof credentials !== 'object' || credentials === null) throw new BadCredentialsError();
    const second = credentials.challenge === undefined ? undefined : await this.secondStep?.(credentials);
    const attempt = second ?? describe(credentials);
    try {
      const proved = await this.attempts.throttled(attempt, () => second?.prove() ?? this.ask(credentials));
      const authentication = second
        ? proved
        : ((await this.checkFactors?.(proved, attempt.mechanism)) ?? proved);
      this.attempts.succeeded(attempt, authentication);
      return authentication;
    } catch (error) {
      return this.attempts.failed(attempt, error);
    }
  }

  /** Lets a user try again from one address, for when they have proved who they are in another way. */
  async unlock(username: string, address: string | undefined): Promise<void> {
    await this.attempts.unlock(username, address);
  }

  /** @internal */
  addProvider(provider: AuthenticationProvider): void {
    this.#providers.push(checkMethods('authenticationProvider', provider, ['authenticate']));
  }

  /** @internal Neither throttles nor publishes. Makes no promise when the providers make none. */
  ask(credentials: Credentials, index = 0, rejection?: BadCredentialsError): MaybePromise<Authentication> {
    const provider = this.#providers[index];
    if (!provider) throw rejection ?? this.#unrecognized(credentials);

    return settle(
      () =>
        hasSpacesAround(credentials.username) && !(provider instanceof UsernamePasswordProvider)
          ? tryBothSpellings(provider, credentials)
          : provider.authenticate(credentials),
      (result) =>
        result == null ? this.ask(credentials, index + 1, rejection) : withSource(result, credentials),
      (error) => {
        if (error instanceof BadCredentialsError) return this.ask(credentials, index + 1, rejection ?? error);
        throw rejection && isOutage(error) ? new OutageAfterRejection(error) : error;
      },
    );
  }

  #unrecognized({ bearerToken: token }: Credentials): BadCredentialsError {
    const reasons =
      typeof token === 'string' ? this.#providers.flatMap((one) => one.whyUnrecognized?.(token) ?? []) : [];
    // A token that fits one of the app's own keys was meant for the app. Otherwise the outside issuers know more.
    const cause = reasons.find(({ check }) => check === 'signature') ?? reasons.at(-1);
    return new BadCredentialsError('The credentials were not accepted.', cause && { cause });
  }
}

/** Someone whom a provider authenticates is not the local user of that name, unless the provider says so. */
function withSource(answer: Authentication, { password }: Credentials): Authentication {
  const { anonymous, source, factors } = checkAuthentication("A provider's answer", answer);
  if (anonymous)
    throw new ConfigurationError('A provider returned an anonymous authentication. Return null instead.');
  if (source !== undefined && (factors || password === undefined)) return answer;
  return amend(answer, {
    source: source ?? PROVIDER,
    factors: factors ?? (password === undefined ? undefined : { password: Date.now() }),
  });
}

function describe(credentials: Credentials): Attempt {
  const { username, password, bearerToken, address } = credentials;
  if (password !== undefined && username !== undefined) return { mechanism: 'password', username, address };
  const account = ACCOUNT_FIELDS.map((field) => credentials[field]).find(
    (value) => typeof value === 'string' || typeof value === 'number',
  );
  if (password !== undefined) return { mechanism: 'password', username: account?.toString(), address };
  // A token needs no name. If the credentials have a name too, the token may be a decoy, sent to turn off the
  // throttle for a guessed code.
  if (bearerToken !== undefined && account === undefined)
    return { mechanism: 'bearer', address, unguessable: true };
  const request: { ip?: string } | undefined = currentContext()?.caller?.req;
  const mechanism = bearerToken === undefined ? 'custom' : 'bearer';
  return { mechanism, username: account?.toString(), address: address ?? request?.ip };
}
