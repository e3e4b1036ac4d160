import type { Authentication } from '../../core/authentication.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import type { SecurityEvents } from '../../core/events.js';
import { checkOptions } from '../../core/options.js';
import { InMemoryRefreshTokenStore } from '../../tokens/memory-refresh-token-store.js';
import { InMemoryRevocationStore } from '../../tokens/memory-revocation-store.js';
import {
  checkListable,
  checkRefreshTokenStore,
  type RefreshTokenStore,
} from '../../tokens/refresh-token-store.js';
import { invalidToken } from '../../tokens/refusals.js';
import { Revocations } from '../../tokens/revocations.js';
import { TokenFamilies, type Family, type Grant } from '../../tokens/token-families.js';
import {
  clearCookie,
  cookieNameOption,
  readCookies,
  sameSiteOption,
  writeCookie,
  type SameSite,
} from '../../web/browser/cookies.js';
import type { Exchange } from '../../web/exchange.js';
import { confirmAdmission } from '../admit.js';
import { clientOf } from '../listing/client.js';
import { CutOff } from '../listing/cut-off.js';
import type { KeptLogin } from '../listing/login-directory.js';
import { loginOf } from '../login.js';
import type { UpgradeLog } from '../password-stamp.js';
import type { LoginPolicy } from '../policy.js';
import { resumeLogin } from '../resume-login.js';
import { keptLoginOf, loginInFamily } from '../tokens/token-login.js';
import { upgradeLogIn } from '../tokens/token-stores.js';
import type { NewLogin } from './sessions.js';

/** The options of `rememberMe()`. */
export interface RememberMeOptions {
  /** How long the cookie lasts unused. Defaults to `'14d'`. */
  idleTtl?: Duration;
  /** How long it lasts, however often it is used. Defaults to `'90d'`. */
  absoluteTtl?: Duration;
  /** Defaults to the refresh token store of `jwt()`, or else to memory. */
  store?: RefreshTokenStore;
  /** Defaults to `remember-me`. */
  cookieName?: string;
  /** Defaults to `'lax'`. */
  sameSite?: SameSite;
}

const GRACE_WINDOW = 30_000;
const MAX_PER_USER = 20;

/** A cookie that starts a new session. Each use replaces it, and the store holds only its hash. */
export class RememberMe {
  readonly upgrades: UpgradeLog;
  readonly #cookie: string;
  readonly #sameSite: SameSite;
  readonly #policy: LoginPolicy;
  readonly #families: TokenFamilies;
  readonly #store: RefreshTokenStore;
  readonly #cutOff: CutOff;

  constructor(
    options: RememberMeOptions,
    app: { policy: LoginPolicy; events: SecurityEvents; realm: string; store?: RefreshTokenStore },
  ) {
    checkOptions('rememberMe()', options, ['idleTtl', 'absoluteTtl', 'store', 'cookieName', 'sameSite']);
    const store = options.store ?? app.store ?? new InMemoryRefreshTokenStore();
    this.#cookie = cookieNameOption('rememberMe()', options.cookieName ?? 'remember-me');
    this.#sameSite = sameSiteOption('rememberMe()', options.sameSite);
    checkRefreshTokenStore('rememberMe() store', store);
    const purpose = `remember-me:${app.realm}`;
    const absoluteTtl = parseDuration('rememberMe() absoluteTtl', options.absoluteTtl ?? '90d');
    this.#policy = app.policy;
    this.upgrades = upgradeLogIn(() => store, purpose, absoluteTtl);
    this.#store = store;
    this.#cutOff = new CutOff(store, purpose, absoluteTtl);
    this.#families = new TokenFamilies({
      purpose,
      idleTtl: parseDuration('rememberMe() idleTtl', options.idleTtl ?? '14d'),
      absoluteTtl,
      graceWindow: GRACE_WINDOW,
      maxPerUser: MAX_PER_USER,
      store,
      // Stays empty: revoking a user removes their families, which every process sees.
      revocations: new Revocations(new InMemoryRevocationStore()),
      events: app.events,
      clientOf: () => app.policy.listsLogins && clientOf(),
      cutOff: () => (app.policy.listsLogins ? this.#cutOff.read() : 0),
    });
  }

  /** The id of the login that the request's cookie names, whether or not it is still valid. */
  presentedBy(exchange: Exchange): string | undefined {
    // Using the cookie replaces it, and a lasting connection has no response to carry the new one.
    if (exchange.connection) return undefined;
    return this.#families.familyIdOf(this.#tokenOf(exchange));
  }

  /** The secret stays with the family, so that tabs which come back together agree on the CSRF token. */
  begin(authentication: Authentication, csrfSecret: string): Promise<Grant<{ id: string }>> {
    const prepare = async ({ familyId, secret }: Family) => ({
      id: familyId,
      login: loginOf(this.#policy, await confirmAdmission(authentication), secret),
    });
    return this.#families.start(authentication.name, prepare, csrfSecret);
  }

  /** Replaces the cookie. Throws a 401 if it is not valid. */
  async redeem(exchange: Exchange): Promise<NewLogin> {
    const grant = await this.#families.rotate(this.#tokenOf(exchange), async (family) => {
      const { familyId: id, details, secret: stampKey } = family;
      const login = loginInFamily(family);
      const authentication = await resumeLogin(this.#policy, {
        login,
        stampKey,
        rememberMe: true,
        upgrades: this.upgrades,
      });
      return {
        id,
        csrfSecret: details as string,
        authentication,
        login: loginOf(this.#policy, authentication, stampKey),
      };
    });
    if (!grant) throw invalidToken();
    this.send(exchange, grant);
    return grant.result;
  }

  send({ res }: Exchange, { token, expiresAt }: Grant<unknown>): void {
    writeCookie(res, this.#cookie, token, { maxAge: expiresAt - Date.now(), sameSite: this.#sameSite });
  }

  clear({ res }: Exchange): void {
    clearCookie(res, this.#cookie, { sameSite: this.#sameSite });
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

  endEveryones(): Promise<void> {
    return this.#cutOff.moveToNow();
  }

  checkStore(): void {
    checkListable('rememberMe() store', this.#store);
  }

  async list(username: string): Promise<KeptLogin[]> {
    return (await this.#families.list(username)).map(keptLoginOf);
  }

  /** Skips another app's cookie of the same name. */
  #tokenOf({ req }: Exchange): string | undefined {
    return readCookies(req, this.#cookie).find((value) => this.#families.familyIdOf(value) !== undefined);
  }
}
