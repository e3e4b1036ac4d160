import type { Request } from 'express';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { attempt } from '../../core/maybe-promise.js';
import { invalidToken } from '../../tokens/refusals.js';
import type { Issued } from './token-carrier.js';
import type { TokenService } from './token-service.js';
import { clearCookie, readCookie, writeCookie } from '../../web/browser/cookies.js';
import { locate } from '../../web/browser/locations.js';
import type { Exchange } from '../../web/exchange.js';

const ACCESS = 'access_token';
const REFRESH = 'refresh_token';
/** Browsers drop a longer cookie without a word. */
const MAX_TOKEN_LENGTH = 4096 - ACCESS.length - 1;
/** The longest that browsers allow. The token's own lifetime is the one that counts. */
const REFRESH_COOKIE_AGE = 400 * 86_400_000;

/** Carries the app's own tokens in HttpOnly cookies, out of the reach of scripts. */
export class TokenCookies {
  constructor(
    private readonly basePath: string,
    private readonly tokens: TokenService,
  ) {}

  /** Returns what is left for the body. */
  send(exchange: Exchange, { accessToken, refreshToken, expiresIn, username, roles }: Issued['response']) {
    if (accessToken.length > MAX_TOKEN_LENGTH)
      throw new ConfigurationError('The access token is too long for a cookie. Put fewer claims in it.');
    writeCookie(exchange.res, ACCESS, accessToken, { maxAge: expiresIn * 1000 });
    if (refreshToken !== undefined)
      writeCookie(exchange.res, REFRESH, refreshToken, {
        ...this.#scope(exchange),
        maxAge: REFRESH_COOKIE_AGE,
      });
    return { expiresIn, username, roles };
  }

  refreshTokenOf({ req }: Exchange): string {
    const token = readCookie(req, REFRESH);
    if (token) return token;
    throw invalidToken('The request has no refresh token.');
  }

  accessTokenOf(req: Request): string | undefined {
    return readCookie(req, ACCESS) || undefined;
  }

  /** Ends the tokens that the browser holds, so that a copy of them is of no use. */
  async revokePresented({ req }: Exchange): Promise<void> {
    await this.#revoke(readCookie(req, ACCESS));
    await this.tokens.revokeRefreshToken(readCookie(req, REFRESH));
  }

  async logOut(exchange: Exchange, bearerToken: string | undefined): Promise<void> {
    const { res } = exchange;
    await this.revokePresented(exchange);
    await this.#revoke(bearerToken);
    clearCookie(res, ACCESS);
    clearCookie(res, REFRESH, this.#scope(exchange));
    exchange.chain.csrfTokens?.rotate(exchange);
  }

  async #revoke(bearerToken: string | undefined): Promise<void> {
    const authentication = await attempt(() => this.tokens.authenticate({ bearerToken }), ignoreRefusal);
    if (authentication) await this.tokens.revoke(authentication);
  }

  /** The refresh token goes to the endpoints alone. */
  #scope(exchange: Exchange) {
    const path = locate(exchange, this.basePath || '/').replace(/[;<]/g, encodeURIComponent);
    return { path, sameSite: 'strict' } as const;
  }
}

function ignoreRefusal(error: unknown): undefined {
  if (error instanceof AuthenticationError) return undefined;
  throw error;
}
