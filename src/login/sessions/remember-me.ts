import { reloadUser } from '../../authentication/load-user.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { AuthenticationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { checkOptions } from '../../core/options.js';
import { InMemoryRefreshTokenStore } from '../../tokens/memory-refresh-token-store.js';
import { InMemoryRevocationStore } from '../../tokens/memory-revocation-store.js';
import { checkRefreshTokenStore, type RefreshTokenStore } from '../../tokens/refresh-token-store.js';
import { invalidToken } from '../../tokens/refusals.js';
import { Revocations } from '../../tokens/revocations.js';
import { TokenFamilies, type Grant } from '../../tokens/token-families.js';
import { clearCookie, cookieNameOption, readCookie, writeCookie } from '../../web/browser/cookies.js';
import type { Exchange } from '../../web/exchange.js';
import type { NewLogin } from './sessions.js';

export interface RememberMeOptions {
  /** How long the cookie lasts unused. Defaults to `'14d'`. */
  idleTtl?: Duration;
  /** How long it lasts, however often it is used. Defaults to `'90d'`. */
  absoluteTtl?: Duration;
  /** Defaults to the refresh token store of `jwt()`, or else to memory. */
  store?: RefreshTokenStore;
  /** Defaults to `remember-me`. */
  cookieName?: string;
}

const GRACE_WINDOW = 30_000;
const MAX_PER_USER = 20;

/** A cookie that starts a new session. Each use replaces it, and the store holds only its hash. */
export class RememberMe {
  readonly #cookie: string;
  readonly #users: UserDetailsService;
  readonly #events: SecurityEvents;
  readonly #families: TokenFamilies;

  constructor(
    options: RememberMeOptions,
    app: { users: UserDetailsService; events: SecurityEvents; realm: string; store?: RefreshTokenStore },
  ) {
    checkOptions('rememberMe()', options, ['idleTtl', 'absoluteTtl', 'store', 'cookieName']);
    const store = options.store ?? app.store ?? new InMemoryRefreshTokenStore();
    this.#cookie = cookieNameOption('rememberMe()', options.cookieName ?? 'remember-me');
    checkRefreshTokenStore('rememberMe() store', store);
    this.#users = app.users;
    this.#events = app.events;
    this.#families = new TokenFamilies({
      purpose: `remember-me:${app.realm}`,
      idleTtl: parseDuration('rememberMe() idleTtl', options.idleTtl ?? '14d'),
      absoluteTtl: parseDuration('rememberMe() absoluteTtl', options.absoluteTtl ?? '90d'),
      graceWindow: GRACE_WINDOW,
      maxPerUser: MAX_PER_USER,
      store,
      // Stays empty: revoking a user removes their families, which every process sees.
      revocations: new Revocations(new InMemoryRevocationStore()),
      events: app.events,
    });
  }

  /** The id of the login that the request's cookie names, whether or not it still holds. */
  presentedBy({ req }: Exchange): string | undefined {
    return this.#families.familyIdOf(readCookie(req, this.#cookie));
  }

  /** The secret stays with the family, so that tabs which come back together agree on the CSRF token. */
  begin(username: string, csrfSecret: string): Promise<Grant<string>> {
    return this.#families.start(username, ({ familyId }) => familyId, csrfSecret);
  }

  /** Gives undefined if the cookie does not hold. */
  async redeem(exchange: Exchange): Promise<NewLogin | undefined> {
    const cookie = readCookie(exchange.req, this.#cookie);
    try {
      const grant = await this.#families.rotate(cookie, async ({ username, familyId, details }) => ({
        id: familyId,
        csrfSecret: details as string,
        isLocal: true,
        authentication: await reloadUser(this.#users, username, { rememberMe: true }),
      }));
      if (!grant) throw invalidToken();
      this.send(exchange, grant);
      return grant.result;
    } catch (error) {
      if (!(error instanceof AuthenticationError)) throw error;
      const attempt = { mechanism: 'remember-me', address: exchange.req.ip };
      this.#events.publish({ type: 'authenticationFailure', ...attempt, code: error.code });
      return undefined;
    }
  }

  send({ res }: Exchange, { token, expiresAt }: Grant<unknown>): void {
    writeCookie(res, this.#cookie, token, { maxAge: expiresAt - Date.now() });
  }

  clear({ res }: Exchange): void {
    clearCookie(res, this.#cookie);
  }

  exists(id: string): Promise<boolean> {
    return this.#families.exists(id);
  }

  end(id: string): Promise<void> {
    return this.#families.end(id);
  }

  endAll(username: string): Promise<void> {
    return this.#families.endAll(username);
  }
}
