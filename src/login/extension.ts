import type { Request, Response } from 'express';
import type { AuthenticationProvider, Credentials } from '../authentication/provider.js';
import type { UserDetails, UserDetailsService } from '../authentication/user-details.js';
import type { Authentication } from '../core/authentication.js';
import type { AuthenticationError, HttpError } from '../core/errors.js';
import type { AccountChange, SecurityEvents } from '../core/events.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import type { PasswordEncoder } from '../passwords/password-encoder.js';
import type { ThrottleStore } from '../throttle/throttle-store.js';
import type { Exchange } from '../web/exchange.js';
import type { Endpoint, FilterName } from '../web/feature.js';
import type { Factor, FactorAccess } from './factors/factor.js';
import type { Logins } from './listing/login-directory.js';
import type { LoginParts } from './login-parts.js';
import type { PageLink } from './pages/blocks.js';
import type { LoginField } from './pages/pages.js';
import type { LoginStep } from './policy.js';
import type { Proof, SignOn, Ties } from './proof.js';
import type { TokenBinding } from './tokens/token-binding.js';
import type { SecurityScheme } from './security-scheme.js';

/**
 * Adds a way to log in, or a check on all logins. Pass it to `httpSecurity().with()`.
 *
 * @example
 * const pin: Extension = {
 *   name: 'pin',
 *   configure: (chain) =>
 *     chain.addLoginMechanism({
 *       name: 'pin',
 *       label: 'Log in with a PIN',
 *       fields: [{ name: 'username', label: 'Username' }, { name: 'pin', label: 'PIN', type: 'password' }],
 *       verify: async ({ username, pin }) => ((await isPin(username, pin)) ? { source: 'local', identity: username } : null),
 *     }),
 * };
 */
export interface Extension {
  /** Names the extension in errors. A chain takes one extension of each name. */
  readonly name: string;
  /** Called once by each `build()`. */
  configure(chain: ChainConfigurer): void;
}

/** What an extension can use of a chain, and add to it. */
export interface ChainConfigurer {
  readonly users: UserDetailsService | undefined;
  readonly passwordEncoder: PasswordEncoder;
  readonly events: SecurityEvents;
  /** What `hasRole` puts before a role. */
  readonly rolePrefix: string;
  /** The store given to `loginThrottle()`, for rate limits of your own. */
  readonly throttleStore: ThrottleStore | undefined;
  /** Where the chain serves its login page, its logout and its token endpoints, if it has those. */
  readonly paths: Readonly<Record<'session' | 'logout' | 'tokens', string | undefined>>;
  /** The `csrf` of an endpoint that completes a login with tokens. It depends on whether they go into cookies. */
  readonly tokenCsrf: 'always' | 'skip' | undefined;

  /** A form that starts a login. It is served for sessions and for tokens, and shown on the login page. */
  addLoginMechanism<Field extends string>(mechanism: LoginMechanism<Field>): void;
  /** Credentials that come with each request, and are valid for that request only. */
  addRequestMechanism<Presented extends object>(mechanism: RequestMechanism<Presented>): void;
  /** A path that the chain answers itself, whatever the URL rules say. */
  addEndpoint(endpoint: ExtensionEndpoint): void;
  /** A "Continue with …" link on the login page. */
  addLoginLink(link: { readonly id: string; readonly label: string; readonly path: string }): void;
  /** A plain link at the foot of the login page or of the account page. A `'back'` link leads to the account page. */
  addPageLink(page: 'login' | 'account' | 'back', link: PageLink): void;
  /** The links that all extensions have added, with their labels translated. */
  pageLinks(page: 'login' | 'account' | 'back', req: Request): PageLink[];
  addLoginStep(step: LoginStep): void;
  /** Binds the tokens that the chain issues to a key of the client, and accepts tokens that are bound that way. */
  addTokenBinding(binding: TokenBinding): void;
  /** A second factor. No login of a user who has it completes without it, on any chain of these users. */
  addFactor(factor: Factor): FactorAccess;
  /** Adds a provider after the built-in ones. Form, token and Basic logins all ask it. */
  addProvider(provider: AuthenticationProvider): void;
  /** Adds a component to `security.health()`. It is down if `check` throws, returns `false` or takes over 2 s. */
  addHealthCheck(name: string, check: () => MaybePromise<unknown>): void;

  /** Asks the chain's providers, and throws if none accepts. It does not throttle, so call it in `verify` or `prove`. */
  askProviders(credentials: Credentials): MaybePromise<Proof>;
  /**
   * The identity of a user whom you have loaded from `users`. Throws a 401 if an account flag bars them. With `within`
   * it has only the authorities that this list includes too, and is valid for one request only.
   */
  identityOf(user: UserDetails, options?: { within?: readonly string[] }): Authentication;
  /** Whether `authorities` include `wanted`, directly or through the role hierarchy. */
  grants(authorities: readonly string[], wanted: string): boolean;
  /** Like `grants`, for a role with or without its prefix. */
  hasRole(authorities: readonly string[], role: string): boolean;
  /** Completes a login from an endpoint, and answers the request with a redirect or with tokens. */
  completeLogin(req: Request, attempt: LoginAttempt, carrier: 'session' | 'tokens'): Promise<void>;
  /**
   * Runs after a logout from a session whose proof had `signOn`. Return the provider's URL to send the browser there,
   * or undefined for another extension's login. `returnPath` is where the provider should send it back to.
   */
  addProviderLogout(
    urlOf: (req: Request, signOn: SignOn, returnPath: string) => MaybePromise<string | undefined>,
  ): void;
  /** Returns `signOn.ties` for a login that `keys` can end, such as the id of a session at the provider. */
  tieLogin(req: Request, keys: readonly string[], carrier: 'session' | 'tokens'): Promise<Ties>;
  /** Returns `signOn.ties` for a login that ends when the caller is revoked, or is logged out by their provider. */
  tieToCaller(req: Request, carrier: 'session' | 'tokens'): Promise<Ties>;
  /** Ends the sessions and tokens that were tied to one of `keys` so far, on every instance. */
  endTiedLogins(req: Request, keys: readonly string[]): Promise<void>;
  /** Runs the check of a guess that logs nobody in, such as of the current password. A throw counts as a failed login. */
  throttle<T>(
    req: Request,
    attempt: Pick<LoginAttempt, 'mechanism' | 'username'>,
    check: () => MaybePromise<T>,
  ): Promise<T>;
  /**
   * Throws a `FactorRequiredError` if the caller has a second factor and has not proved it in the last `maxAge`
   * milliseconds. Like `requireOwnAccount`, it also rejects a caller who is not the owner.
   */
  requireRecentFactor(req: Request, maxAge: number): Promise<void>;
  /** Whether a user's own email is verified, by `accounts()` or by the field `emailVerified`. Undefined if unknown. */
  isEmailVerified(user: UserDetails): Promise<boolean | undefined>;
  /** Makes the app's carriers note each login's device and address, and returns the way to list and end logins. */
  manageLogins(): Logins;
  /** Says that `option` was left to its in-memory default. In production that warns, or under `strict()` throws. */
  reportMemoryStore(option: string): void;
  /** Publishes `accountChanged`, which `accounts()` turns into a mail to the owner. */
  announceChange(req: Request, change: AccountChange): void;

  /** @internal */
  readonly parts: LoginParts;
}

/** One try at logging in, for `completeLogin`. */
export interface LoginAttempt {
  /** Names the mechanism in events. Each name has its own throttle counters. */
  readonly mechanism: string;
  /** The account that the caller claims. Without it, failures are counted by address only. */
  readonly username?: string | undefined;
  /** Turns the throttle off, for credentials that are signed or too long to guess. */
  readonly unguessable?: boolean | undefined;
  /** For events: who is already logged in and makes this attempt. */
  readonly caller?: string | undefined;
  /** Throws a refusal to your endpoint. By default a browser is sent to the login page. */
  readonly rethrow?: boolean | undefined;
  /** Returns `null`, or throws an `AuthenticationError`, to refuse. */
  prove(): MaybePromise<Proof | null | undefined>;
}

/** A form, served at `POST /login/<name>` for sessions and at `POST /api/auth/login/<name>` for tokens. */
export interface LoginMechanism<Field extends string = string> {
  readonly name: string;
  /** The text of the button on the login page. */
  readonly label: string;
  /** All are required text. */
  readonly fields: readonly LoginField<Field>[];
  /** The field that names the account, whose failures are counted. Defaults to `username`, if there is one. */
  readonly usernameField?: string | undefined;
  /** Replaces the path for sessions, or the path for tokens on a chain without sessions. */
  readonly path?: string | undefined;
  /** Returns `null`, or throws an `AuthenticationError`, to refuse. */
  verify(values: Readonly<Record<Field, string>>, req: Request): MaybePromise<Proof | null | undefined>;
}

/** Credentials in a header, a cookie or the connection. Invalid ones result in a 401. */
export interface RequestMechanism<Presented extends object = Credentials> {
  readonly name: string;
  /** Whether a browser sends these credentials by itself. If so, requests from other origins are rejected. */
  readonly automatic: boolean;
  /** Turns the throttle off, for credentials that are signed or too long to guess. */
  readonly unguessable?: boolean;
  /** With `true`, a caller with invalid credentials goes on as anonymous, and other mechanisms get their turn. */
  readonly optional?: boolean;
  /** With `true`, a session or a token cookie counts first. */
  readonly lastResort?: boolean;
  /** For `WWW-Authenticate` on a 401. */
  readonly challenge?: string;
  /** Describes the credentials in an OpenAPI document. Defaults to the HTTP scheme of `challenge`. */
  readonly securityScheme?: SecurityScheme;
  /** Returns undefined if the request has none. It may run several times, and must not throw. */
  read(req: Request): (Presented & { readonly username?: string }) | undefined;
  /** Returns `null`, or throws an `AuthenticationError`, to refuse. */
  verify(
    credentials: Presented & { readonly address?: string | undefined },
    req: Request,
  ): MaybePromise<Proof | null | undefined>;

  /** @internal Defaults to `httpBasic`. */
  readonly stage?: FilterName;
  /** @internal Replaces `challenge`. */
  challengeFor?(exchange: Exchange, error: HttpError): string | undefined;
  /** @internal If it returns, the caller goes on as anonymous. */
  onRefusal?(exchange: Exchange, error: AuthenticationError): void;
}

/** A path that an extension answers. A segment such as `:id` matches any text, and arrives in `req.params`. */
export interface ExtensionEndpoint extends Endpoint {
  /** Must end the response. An `HttpError` that it throws is answered as the chain's own are. */
  handle(req: Request, res: Response): MaybePromise<unknown>;
  /**
   * For a POST from another site, which arrives without SameSite=Lax cookies. It skips the CSRF check, and keeps a new
   * session from replacing the browser's cookie. Redirect to a GET endpoint to use the session.
   */
  readonly crossSite?: boolean | undefined;
  /** @internal Defaults to `login`, where the caller is known. */
  readonly stage?: FilterName;
}
