import type { Request } from 'express';
import { reloadUser } from '../../authentication/load-user.js';
import type { Authentication } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { randomText } from '../../tokens/opaque-token.js';
import { newCsrfSecret, type CsrfTokens } from '../csrf/csrf-tokens.js';
import { requireExchange, type Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';
import { destroySession, openState, readState, renewSession, type SessionLogin } from './express-session.js';
import { joinRealm } from './realms.js';
import type { RememberMe } from './remember-me.js';
import type { NewLogin, Sessions } from './sessions.js';

export interface Proof extends Pick<NewLogin, 'authentication' | 'isLocal' | 'signOn'> {
  /** The user asked for a remember-me cookie. */
  readonly remember?: boolean;
}

/** Logs browsers in and out, keeping the session, the remember-me cookie and the CSRF token in step. */
export class SessionCarrier implements Feature {
  readonly filters = { session: (exchange: Exchange): MaybePromise<Step> => this.#recognize(exchange) };
  readonly peers: Set<SessionCarrier> = new Set([this]);

  constructor(
    readonly sessions: Sessions,
    readonly rememberMe: RememberMe | undefined,
    private readonly csrf: CsrfTokens | undefined,
  ) {}

  async logIn(exchange: Exchange, { remember, ...proof }: Proof): Promise<void> {
    joinRealm(exchange.req.app, this);
    openState(exchange.req);
    await this.#forget(exchange);
    const csrfSecret = newCsrfSecret();
    const grant =
      remember && proof.isLocal
        ? await this.rememberMe?.begin(proof.authentication.name, csrfSecret)
        : undefined;
    await this.#start(exchange, { ...proof, csrfSecret, id: grant?.result ?? randomText(16) });
    if (grant) this.rememberMe?.send(exchange, grant);
  }

  async logInAs(exchange: Exchange, username: string): Promise<Authentication> {
    const { users } = this.sessions;
    if (!users) throw new ConfigurationError('logIn() needs a chain with userDetailsService().');
    // A custom filter may call this before the CSRF check has had its turn.
    await exchange.deferredCheck?.();
    const authentication = await reloadUser(users, username);
    await this.logIn(exchange, { authentication, isLocal: true });
    publishSuccess(exchange, 'custom', authentication);
    return authentication;
  }

  async logOut(exchange: Exchange): Promise<void> {
    const login = readState(exchange.req)?.login;
    if (login) await this.#end(exchange, login.id);
    await this.#forget(exchange);
    await destroySession(exchange.req);
    this.csrf?.rotate(exchange);
  }

  async revokeUser(username: string): Promise<void> {
    const longest = Math.max(...[...this.peers].map(({ sessions }) => sessions.lifetime));
    for await (const name of this.sessions.spellingsOf(username)) {
      // In this order, a cookie that is being redeemed right now cannot leave a session behind.
      try {
        await Promise.all(this.#realmCookies().map((cookie) => cookie.endAll(name)));
      } finally {
        await this.sessions.revokeUser(name, longest);
      }
    }
  }

  /** The chain of this realm whose remember-me cookie the request presents, whether or not it still holds. */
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
    if (!authentication) return 'next';
    exchange.authenticate(authentication, 'session');
    return exchange.deferredCheck?.() ?? 'next';
  }

  async #recall(exchange: Exchange): Promise<Authentication | undefined> {
    const { rememberMe, sessions } = this.remembering(exchange) ?? {};
    // A session holds one login, and a cookie must not push out that of another realm.
    if (!rememberMe || readState(exchange.req)?.login) return undefined;
    const login = await rememberMe.redeem(exchange);
    if (login) {
      await this.#start(exchange, login, sessions);
      if (await rememberMe.exists(login.id)) {
        publishSuccess(exchange, 'remember-me', login.authentication);
        return login.authentication;
      }
      await renewSession(exchange.req);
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
    for (const cookie of this.#realmCookies()) {
      const id = cookie.presentedBy(exchange);
      if (id === undefined) continue;
      await this.#end(exchange, id);
      cookie.clear(exchange);
    }
  }

  async #end({ req }: Exchange, id: string): Promise<void> {
    try {
      await Promise.all(this.#realmCookies().map((cookie) => cookie.end(id)));
    } finally {
      await this.sessions.end(req, id);
    }
  }

  #realmCookies(): RememberMe[] {
    return [...this.peers].flatMap(({ rememberMe }) => rememberMe ?? []);
  }
}

function publishSuccess(
  { environment, req }: Exchange,
  mechanism: string,
  authentication: Authentication,
): void {
  environment.events.publish({ type: 'authenticationSuccess', mechanism, address: req.ip, authentication });
}

/** Starts a session for a user who has proved who they are in your own way, such as by registering. */
export async function logIn(req: Request, username: string): Promise<Authentication> {
  const exchange = requireExchange('logIn()', req);
  const { logins } = exchange.chain;
  if (!logins) throw new ConfigurationError('logIn() needs a chain with formLogin() or sessionManagement().');
  return logins.logInAs(exchange, username);
}
