import type { Request } from 'express';
import { findUser, reloadUser } from '../../authentication/load-user.js';
import { confirmPasswordProof } from '../../authentication/password-proof.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { Authentication } from '../../core/authentication.js';
import { currentContext } from '../../core/context.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { checkMethods, countOption } from '../../core/options.js';
import { textOption } from '../../tokens/issuers/text-option.js';
import {
  abandonSession,
  openState,
  readState,
  renewSession,
  saveSession,
  sessionOf,
  storeOf,
  type SessionLogin,
} from './express-session.js';
import { SessionRecords } from './session-records.js';
import type { Admission } from './realms.js';
import type { SessionStore } from './session-store.js';

export interface SessionManagementOptions {
  /** Defaults to `'if-required'`. A chain with no session feature is stateless without saying so. */
  policy?: 'if-required' | 'stateless';
  /** How many sessions a user may have. One login more ends the oldest. Unlimited by default. */
  maximumSessions?: number;
  /** How long a login lasts, however active it is. Defaults to `'30d'`. */
  maxLifetime?: Duration;
  /** The store given to express-session. With it, `revokeUser` works before the first request. */
  store?: SessionStore;
  /** Chains accept each other's logins only if this is the same. Defaults to `'default'`. */
  realm?: string;
}

export interface NewLogin extends Pick<SessionLogin, 'id' | 'csrfSecret'> {
  readonly authentication: Authentication;
  /** Whether the user service knows the user, who is then loaded again on each request. */
  readonly isLocal: boolean;
  readonly signOn?: SessionLogin['signOn'];
}

/** Keeps logins in express-session. */
export class Sessions implements Admission {
  readonly realm: string;
  readonly users: UserDetailsService | undefined;
  readonly lifetime: number;
  readonly #limit: number | undefined;
  readonly #namedStore: SessionStore | undefined;
  #seenStore: SessionStore | undefined;

  constructor(
    options: SessionManagementOptions,
    users: UserDetailsService | undefined,
    readonly admitters: Admission['admitters'],
  ) {
    const { maximumSessions, maxLifetime = '30d', store, realm = 'default' } = options;
    this.realm = textOption('sessionManagement() realm', realm);
    this.users = users;
    this.#limit =
      maximumSessions === undefined
        ? undefined
        : countOption('sessionManagement() maximumSessions', maximumSessions);
    this.lifetime = parseDuration('sessionManagement() maxLifetime', maxLifetime);
    this.#namedStore = store && checkMethods('sessionManagement() store', store, ['get', 'set', 'destroy']);
  }

  /** The login that the session claims. It is not checked yet. */
  claimedBy(req: Request): SessionLogin | undefined {
    const login = sessionOf(req).portcullis?.login;
    this.#seenStore = storeOf(req);
    return login?.realm === this.realm ? login : undefined;
  }

  /** The user as they are now. A login that is over takes the session's data with it. */
  async resume(req: Request, login: SessionLogin): Promise<Authentication | undefined> {
    try {
      if (await this.#registry(req).holds(login)) return await this.#identify(login);
    } catch (error) {
      if (!(error instanceof AuthenticationError)) {
        abandonSession(req);
        throw error;
      }
      await this.end(req, login.id);
    }
    await renewSession(req);
    return undefined;
  }

  /** Moves to a new session id. Gives the ids of the logins that the limit leaves no room for. */
  async start(
    req: Request,
    { authentication, isLocal, id, csrfSecret, signOn }: NewLogin,
  ): Promise<string[]> {
    const { name, authorities, principal, claims, rememberMe } = authentication;
    const { login: previous, savedRequest, signOns } = openState(req);
    const { cookie: _cookie, portcullis: _state, ...data } = sessionOf(req);
    const isSamePerson = !previous || (previous.name === name && previous.realm === this.realm);
    const registry = this.#registry(req);
    try {
      if (previous && previous.id !== id) await this.#registry(req, previous.realm).end(previous.id);
      const login: SessionLogin = {
        id,
        realm: this.realm,
        name,
        startedAt: Date.now(),
        generation: await registry.open(id, name),
        limited: this.#limit !== undefined,
        csrfSecret,
        rememberMe,
        outsider: isLocal ? undefined : { authorities, principal, claims },
        signOn,
      };
      await confirmPasswordProof(authentication);
      await renewSession(req);
      // A cookie may log the user in while another tab is in the middle of a login.
      const portcullis = rememberMe ? { login, savedRequest, signOns } : { login };
      const session = Object.assign(sessionOf(req), isSamePerson ? data : {}, { portcullis });
      await saveSession(req);
      return this.#limit ? await registry.seat(name, { id, sessionId: session.id }, this.#limit) : [];
    } catch (error) {
      abandonSession(req);
      throw error;
    }
  }

  /** Ends a login in whichever sessions hold it. */
  end(req: Request, id: string): Promise<void> {
    const own = readState(req)?.login;
    return this.#registry(req, own?.id === id ? own.realm : this.realm).end(id);
  }

  /** A service that ignores letter case may know a user by another spelling, and logins carry that one. */
  async *spellingsOf(username: string): AsyncGenerator<string> {
    yield textOption('The username given to revokeUser()', username);
    const user = this.users && (await findUser(this.users, username));
    if (user && user.username !== username) yield user.username;
  }

  /** `lifetime` is that of the longest login that the revocation must outlast. */
  async revokeUser(name: string, lifetime: number): Promise<void> {
    const store = this.#namedStore ?? this.#seenStore ?? storeOf(currentContext()?.caller?.req ?? {});
    if (!store) {
      throw new ConfigurationError(
        'revokeUser() cannot end sessions: no request has shown this chain the session store yet. ' +
          "Pass express-session's store to sessionManagement({ store }).",
      );
    }
    await new SessionRecords(store, this.realm, lifetime).revokeUser(name);
  }

  async #identify({ name, outsider, rememberMe }: SessionLogin): Promise<Authentication> {
    if (outsider) return new Authentication({ ...outsider, name });
    if (this.users) return reloadUser(this.users, name, { rememberMe });
    throw new ConfigurationError("This chain cannot load a session's user. Add userDetailsService().");
  }

  #registry(req: Request, realm = this.realm): SessionRecords {
    this.#seenStore = storeOf(req) as SessionStore;
    return new SessionRecords(this.#namedStore ?? this.#seenStore, realm, this.lifetime);
  }
}
