import type { Request } from 'express';
import { findUser } from '../../authentication/load-user.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { amend, LOCAL, PROVIDER, type Authentication } from '../../core/authentication.js';
import { currentContext } from '../../core/context.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import type { HealthCheck } from '../../core/health.js';
import { checkMethods, countOption } from '../../core/options.js';
import { textOption } from '../../tokens/issuers/text-option.js';
import { confirmAdmission } from '../admit.js';
import { clientOf } from '../listing/client.js';
import { loginOf, restoreIdentity, type Login } from '../login.js';
import type { UpgradeLog } from '../password-stamp.js';
import type { LoginPolicy } from '../policy.js';
import { resumeLogin } from '../resume-login.js';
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
import { bind, isSamePerson, loginIn } from './session-binding.js';
import { EVERYONE, SessionRecords } from './session-records.js';
import type { Admission } from './realms.js';
import type { SessionStore } from './session-store.js';

/** The options of `sessionManagement()`. */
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
    readonly policy: LoginPolicy,
    readonly admitters: Admission['admitters'],
  ) {
    const { maximumSessions, maxLifetime = '30d', store, realm = 'default' } = options;
    this.realm = textOption('sessionManagement() realm', realm);
    this.users = policy.users;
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
      return await this.#identify(req, login);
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

  /** Moves to a new session id. Returns the ids of the logins that the limit leaves no room for. */
  async start(req: Request, { authentication, id, csrfSecret, signOn }: NewLogin): Promise<string[]> {
    const { name, rememberMe } = authentication;
    const { login: previous, savedRequest, signOns } = openState(req);
    const { cookie: _cookie, portcullis: _state, ...data } = sessionOf(req);
    const records = this.recordsOf(req);
    try {
      if (previous) await this.recordsOf(req, previous.realm).end(previous.id);
      const startedAt = Date.now();
      const opened = await records.open(id, name);
      const { identity: outsider, name: _name, ...binding } = await this.#loginOf(authentication, id);
      const limited = this.#limit !== undefined;
      const login: SessionLogin = {
        ...{ id, realm: this.realm, name, startedAt, ...opened, limited },
        ...{ csrfSecret, rememberMe, outsider, binding, signOn },
      };
      await renewSession(req);
      // A cookie may log the user in while another tab is in the middle of a login.
      const portcullis = rememberMe ? { login, savedRequest, signOns } : { login };
      const kept = !previous || isSamePerson(previous, login) ? data : {};
      const session = Object.assign(sessionOf(req), kept, { portcullis });
      await saveSession(req);
      if (this.policy.listsLogins)
        await records.enter(name, { id, sessionId: session.id, client: clientOf(req) }, { replaces: true });
      return this.#limit ? await records.seat(name, { id, sessionId: session.id }, this.#limit) : [];
    } catch (error) {
      abandonSession(req);
      throw error;
    }
  }

  /** Ends a login in whichever sessions hold it. */
  end(req: Request, id: string): Promise<void> {
    const own = readState(req)?.login;
    return this.recordsOf(req, own?.id === id ? own.realm : this.realm).end(id);
  }

  /** A service that ignores letter case may know a user by another spelling, and logins carry that one. */
  async *spellingsOf(username: string): AsyncGenerator<string> {
    yield textOption('The username given to revokeUser()', username);
    const user = this.users && (await findUser(this.users, username));
    if (user && user.username !== username) yield user.username;
  }

  /** `lifetime` is that of the longest login that the revocation must outlast. */
  async revokeUser(name: string, lifetime: number): Promise<void> {
    await this.records('revokeUser()', lifetime).revokeUser(name);
  }

  /** For work that may come from another chain's request, or from none. */
  records(place: string, lifetime: number): SessionRecords {
    const store = this.#knownStore();
    if (!store) {
      throw new ConfigurationError(
        `${place} cannot reach the sessions: no request has shown this chain the session store yet. ` +
          "Pass express-session's store to sessionManagement({ store }).",
      );
    }
    return new SessionRecords(store, this.realm, lifetime, this.policy.listsLogins);
  }

  /** Undefined until the chain knows its store. `lifetime` is that of the longest login of the realm. */
  upgradeLog(lifetime: number): UpgradeLog | undefined {
    const store = this.#knownStore();
    return store && new SessionRecords(store, this.realm, lifetime).upgrades;
  }

  /** Undefined until the chain knows its store. */
  healthCheck(): HealthCheck | undefined {
    const store = this.#knownStore();
    const records = store && new SessionRecords(store, this.realm, this.lifetime);
    return records && { name: 'sessionStore', subject: store, run: () => records.ping() };
  }

  async #loginOf(admitted: Authentication, id: string): Promise<Login> {
    const confirmed = await confirmAdmission(admitted);
    // Without a user service, only the session can say who this is.
    const isKept = confirmed.source === LOCAL && !this.users;
    return loginOf(this.policy, isKept ? amend(confirmed, { source: PROVIDER }) : confirmed, id);
  }

  async #identify(req: Request, stored: SessionLogin): Promise<Authentication> {
    const { id, outsider, rememberMe } = stored;
    const login = loginIn(stored);
    const records = this.recordsOf(req);
    const authentication = await resumeLogin(this.policy, {
      login,
      rememberMe,
      stampKey: id,
      cacheKey: `${id} ${stored.startedAt}`,
      upgrades: records.upgrades,
      kept: outsider && (() => restoreIdentity({ ...login, rememberMe }, outsider)),
      async checkLive() {
        if (!(await records.isLive(stored))) throw new AuthenticationError();
      },
    });
    stored.permit ??= await records.permitFor(stored.name);
    if (this.policy.listsLogins) {
      stored.everyone ??= { generation: undefined, permit: await records.permitFor(EVERYONE) };
      await records.enter(stored.name, { id, sessionId: sessionOf(req).id, client: clientOf(req) });
    }
    if (!outsider) bind(this.policy, stored, authentication);
    return authentication;
  }

  #knownStore(): SessionStore | undefined {
    return this.#namedStore ?? this.#seenStore ?? storeOf(currentContext()?.caller?.req ?? {});
  }

  recordsOf(req: Request, realm = this.realm): SessionRecords {
    this.#seenStore = storeOf(req) as SessionStore;
    return new SessionRecords(
      this.#namedStore ?? this.#seenStore,
      realm,
      this.lifetime,
      this.policy.listsLogins,
    );
  }
}
