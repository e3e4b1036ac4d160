import type { Request } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { attempt } from '../../core/maybe-promise.js';
import { ignoreRefusal, invalidToken } from '../../tokens/refusals.js';
import type { Issued, TokenResponse } from './token-carrier.js';
import type { TokenService } from './token-service.js';
import {
  clearCookie,
  cookieNameOption,
  readCookie,
  sameSiteOption,
  writeCookie,
  type SameSite,
} from '../../web/browser/cookies.js';
import { locate } from '../../web/browser/locations.js';
import type { Exchange } from '../../web/exchange.js';

/** The options of `tokenEndpoints()` that apply with `cookies: true`. */
export interface TokenCookieOptions {
  /** Defaults to `access_token`. */
  accessCookieName?: string;
  /** Defaults to `refresh_token`. */
  refreshCookieName?: string;
  /** For both cookies. Defaults to `'lax'` for the access token and `'strict'` for the refresh token. */
  sameSite?: SameSite;
}

export const TOKEN_COOKIE_OPTIONS = ['accessCookieName', 'refreshCookieName', 'sameSite'] as const;

export const ACCESS_COOKIE = 'access_token';

const PLACE = 'tokenEndpoints()';
/** Browsers drop a longer cookie without a word. */
const MAX_COOKIE_LENGTH = 4096;
/** The longest that browsers allow. The token's own lifetime is the one that counts. */
const REFRESH_COOKIE_AGE = 400 * 86_400_000;

/** Carries the app's own tokens in HttpOnly cookies, out of the reach of scripts. */
export class TokenCookies {
  readonly #accessName: string;
  readonly #refreshName: string;
  readonly #accessScope: { readonly sameSite: SameSite };
  readonly #refreshSameSite: SameSite;

  constructor(
    private readonly basePath: string,
    private readonly tokens: TokenService,
    { accessCookieName = ACCESS_COOKIE, refreshCookieName = 'refresh_token', sameSite }: TokenCookieOptions,
  ) {
    this.#accessName = cookieNameOption(PLACE, accessCookieName);
    this.#refreshName = cookieNameOption(PLACE, refreshCookieName);
    if (accessCookieName === refreshCookieName)
      throw new ConfigurationError(`${PLACE} needs different names for its two cookies.`);
    this.#accessScope = { sameSite: sameSiteOption(PLACE, sameSite) };
    this.#refreshSameSite = sameSiteOption(PLACE, sameSite, 'strict');
  }

  /** Returns what is left for the body. */
  send(
    exchange: Exchange,
    { accessToken, refreshToken, expiresIn, username, roles }: Issued['response'],
  ): Pick<TokenResponse, 'expiresIn' | 'username' | 'roles'> {
    if (`${this.#accessName}=${accessToken}`.length > MAX_COOKIE_LENGTH)
      throw new ConfigurationError('The access token is too long for a cookie. Put fewer claims in it.');
    writeCookie(exchange.res, this.#accessName, accessToken, {
      ...this.#accessScope,
      maxAge: expiresIn * 1000,
    });
    if (refreshToken !== undefined)
      writeCookie(exchange.res, this.#refreshName, refreshToken, {
        ...this.#scope(exchange),
        maxAge: REFRESH_COOKIE_AGE,
      });
    return { expiresIn, username, roles };
  }

  refreshTokenOf({ req }: Exchange): string {
    const token = readCookie(req, this.#refreshName);
    if (token) return token;
    throw invalidToken('The request has no refresh token.');
  }

  accessTokenOf(req: Request): string | undefined {
    return readCookie(req, this.#accessName) || undefined;
  }

  /** Ends the tokens that the browser holds, so that a copy of them is of no use. */
  async revokePresented({ req }: Exchange): Promise<void> {
    await this.#revoke(readCookie(req, this.#accessName));
    await this.tokens.revokeRefreshToken(readCookie(req, this.#refreshName));
  }

  async logOut(exchange: Exchange, bearerToken: string | undefined): Promise<void> {
    const { res } = exchange;
    await this.revokePresented(exchange);
    await this.#revoke(bearerToken);
    clearCookie(res, this.#accessName, this.#accessScope);
    clearCookie(res, this.#refreshName, this.#scope(exchange));
    exchange.chain.csrfTokens?.rotate(exchange);
  }

  async #revoke(bearerToken: string | undefined): Promise<void> {
    if (bearerToken === undefined) return;
    const authentication = await attempt(() => this.tokens.authenticate({ bearerToken }), ignoreRefusal);
    if (authentication) return this.tokens.revoke(authentication);
    await this.tokens.revokeAccessToken(bearerToken);
  }

  /** The refresh token goes to the endpoints alone. */
  #scope(exchange: Exchange) {
    const path = locate(exchange, this.basePath || '/').replace(/[;<]/g, encodeURIComponent);
    return { path, sameSite: this.#refreshSameSite };
  }
}
