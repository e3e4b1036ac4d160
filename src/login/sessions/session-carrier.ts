import type { Request } from 'express';
import { Authentication, LOCAL } from '../../core/authentication.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { randomText } from '../../tokens/opaque-token.js';
import { invalidToken } from '../../tokens/refusals.js';
import { completeLogin, type ProvingAttempt } from '../complete-login.js';
import type { UpgradeLog } from '../password-stamp.js';
import { proofOf, type Proof } from '../proof.js';
import { newCsrfSecret, type CsrfTokens } from '../csrf/csrf-tokens.js';
import { requireExchange, type Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';
import { destroySession, openState, readState, renewSession, type SessionLogin } from './express-session.js';
import { joinRealm } from './realms.js';
import type { RememberMe } from './remember-me.js';
import type { NewLogin, Sessions } from './sessions.js';

/** Logs browsers in and out, keeping the session, the remember-me cookie and the CSRF token in step. */
export class SessionCarrier implements Feature {
  readonly filters = { session: (exchange: Exchange): MaybePromise<Step> => this.#recognize(exchange) };
  readonly peers: Set<SessionCarrier> = new Set([this]);

  constructor(
    readonly sessions: Sessions,
    readonly rememberMe: RememberMe | undefined,
    private readonly csrf: CsrfTokens | undefined,
  ) {}

  /** With `remember`, a local user also gets a remember-me cookie. */
  async logIn(
    exchange: Exchange,
    attempt: ProvingAttempt,
    { remember = false } = {},
  ): Promise<Authentication> {
    // A custom filter may call this before the CSRF check has had its turn.
    await exchange.chain.csrf?.finishCheck(exchange);
    const start = async (authentication: Authentication, proof: Proof): Promise<Authentication> => {
      const { signOn, remember: earlier } = proof;
      const previous = this.sessions.claimedBy(exchange.req);
      const hasOwnCookie = previous !== undefined && this.rememberMe?.presentedBy(exchange) === previous.id;
      const isWanted = earlier === 'as before' ? hasOwnCookie : (earlier ?? remember);
      joinRealm(exchange.req.app, this);
      openState(exchange.req);
      // Its cookie may not have come along, as on the way back from a provider.
      if (previous) await this.#end(exchange, previous.id);
      await this.#forget(exchange);
      const csrfSecret = newCsrfSecret();
      // The cookie would outlast a logout at the provider.
      const isRemembered = isWanted && authentication.source === LOCAL && !signOn?.ties;
      const grant = isRemembered ? await this.rememberMe?.begin(authentication, csrfSecret) : undefined;
      await this.#start(exchange, {
        authentication,
        signOn,
        csrfSecret,
        id: grant?.result.id ?? randomText(16),
      });
      if (grant) this.rememberMe?.send(exchange, grant);
      return authentication;
    };
    return completeLogin(this.sessions.policy, attempt, { kind: 'session', remember, start });
  }

  logInAs(exchange: Exchange, user: string | Authentication): Promise<Authentication> {
    if (!this.sessions.users)
      throw new ConfigurationError('logIn() needs a chain with userDetailsService().');
    // A look-alike, such as a parsed body, counts as an unknown name.
    const proof = Authentication.is(user)
      ? proofOf(user)
      : { source: LOCAL, identity: typeof user === 'string' ? user : '', mayBeAlias: true };
    // A session counts as a full login, which a remember-me cookie must not turn into.
    if (Authentication.is(user) && user.rememberMe) return Promise.reject(new AuthenticationError());
    return this.logIn(
      exchange,
      unguessable('custom', exchange, () => proof),
    );
  }

  async logOut(exchange: Exchange): Promise<void> {
    const login = readState(exchange.req)?.login;
    if (login) await this.#end(exchange, login.id);
    await this.#forget(exchange);
    await destroySession(exchange.req);
    this.csrf?.rotate(exchange);
  }

  async revokeUser(username: string): Promise<void> {
    for await (const name of this.sessions.spellingsOf(username)) {
      // In this order, a cookie that is being redeemed right now cannot leave a session behind.
      try {
        await Promise.all(this.realmCookies().map((cookie) => cookie.endAll(name)));
      } finally {
        await this.sessions.revokeUser(name, this.longestLifetime());
      }
    }
  }

  /** Undefined stands for a log that cannot be reached yet. */
  upgradeLogs(): (UpgradeLog | undefined)[] {
    return [
      this.sessions.upgradeLog(this.longestLifetime()),
      ...(this.rememberMe ? [this.rememberMe.upgrades] : []),
    ];
  }

  /** The chain of this realm whose remember-me cookie the request presents, valid or not. */
  remembering(exchange: Exchange): SessionCarrier | undefined {
    joinRealm(exchange.req.app, this);
    return [...this.peers].find(({ rememberMe }) => rememberMe?.presentedBy(exchange));
  }

  #recognize(exchange: Exchange): MaybePromise<Step> {
    const { req } = exchange;
    joinRealm(req.app, this);
    if (exchange.authenticatedBy) {
      // The handler can read the session whoever the caller is, so one that has ended must still lose its data.
      const login = readState(req)?.login && this.sessions.claimedBy(req);
      return login ? this.sessions.resume(req, login).then(() => 'next') : 'next';
    }
    const login = this.sessions.claimedBy(req);
    return login || this.remembering(exchange) ? this.#resume(exchange, login) : 'next';
  }

  async #resume(exchange: Exchange, login: SessionLogin | undefined): Promise<Step> {
    const resumed = login && (await this.sessions.resume(exchange.req, login));
    const authentication = resumed ?? (await this.#recall(exchange));
    if (authentication) exchange.authenticate(authentication, 'session', 'cookie');
    return 'next';
  }

  async #recall(exchange: Exchange): Promise<Authentication | undefined> {
    const { rememberMe, sessions } = this.remembering(exchange) ?? {};
    // A session has one login, and a cookie must not push out that of another realm.
    if (!rememberMe || !sessions || readState(exchange.req)?.login) return undefined;
    let login: NewLogin;
    const redeem = async (): Promise<Proof> =>
      proofOf((login = await rememberMe.redeem(exchange)).authentication);
    const start = async (authentication: Authentication): Promise<Authentication> => {
      await this.#start(exchange, login, sessions);
      if (await rememberMe.exists(login.id)) return authentication;
      await renewSession(exchange.req);
      throw invalidToken();
    };
    try {
      return await completeLogin(sessions.policy, unguessable('remember-me', exchange, redeem), {
        kind: 'session',
        start,
      });
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error;
    }
    // If the cookie was stolen, this ends the thief's session too.
    await this.#forget(exchange);
    return undefined;
  }

  async #start(exchange: Exchange, login: NewLogin, sessions = this.sessions): Promise<void> {
    const evicted = await sessions.start(exchange.req, login);
    await Promise.all(evicted.map((id) => this.#end(exchange, id)));
    this.csrf?.rotate(exchange);
  }

  async #forget(exchange: Exchange): Promise<void> {
    for (const cookie of this.realmCookies()) {
      const id = cookie.presentedBy(exchange);
      if (id === undefined) continue;
      await this.#end(exchange, id);
      cookie.clear(exchange);
    }
  }

  async #end({ req }: Exchange, id: string): Promise<void> {
    try {
      await Promise.all(this.realmCookies().map((cookie) => cookie.end(id)));
    } finally {
      await this.sessions.end(req, id);
    }
  }

  longestLifetime(): number {
    return Math.max(...[...this.peers].map(({ sessions }) => sessions.lifetime));
  }

  realmCookies(): RememberMe[] {
    return [...this.peers].flatMap(({ rememberMe }) => rememberMe ?? []);
  }
}

function unguessable(mechanism: string, { req }: Exchange, prove: ProvingAttempt['prove']): ProvingAttempt {
  return { mechanism, address: req.ip, req, unguessable: true, prove };
}

/**
 * Starts a session for a user who has proved who they are in your own way, such as by registering. Pass the result
 * of `authenticate()` instead of a name to keep its factors. Throws a `FactorRequiredError` if one is missing.
 *
 * @example
 * await logIn(req, user.username);
 * res.redirect('/');
 */
export async function logIn(req: Request, username: string | Authentication): Promise<Authentication> {
  const exchange = requireExchange('logIn()', req);
  const { sessions } = exchange.chain;
  if (!sessions)
    throw new ConfigurationError('logIn() needs a chain with formLogin() or sessionManagement().');
  return sessions.logInAs(exchange, username);
}
