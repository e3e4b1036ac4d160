import type { Authentication } from '../../core/authentication.js';
import type { Exchange } from '../../web/exchange.js';
import { completeLogin, type ProvingAttempt } from '../complete-login.js';
import type { Proof } from '../proof.js';
import type { Issued, TokenFormat, TokenResponse } from './token-carrier.js';
import { TokenCookies, type TokenCookieOptions } from './token-cookies.js';
import type { TokenService } from './token-service.js';

/** The default body of a login or a refresh. It lacks a token that is sent in a cookie, or not issued. */
export type TokenBody = Pick<TokenResponse, 'expiresIn' | 'username' | 'roles'> & Partial<TokenResponse>;

export interface TokenFlowOptions extends TokenFormat {
  readonly basePath: string;
  readonly cookies: TokenCookieOptions;
  readonly response: ((body: TokenBody, authentication: Authentication) => unknown) | undefined;
}

/** Ends a login in tokens, and sends them in the body or in cookies. */
export class TokenFlow {
  readonly basePath: string;
  readonly cookies: TokenCookies | undefined;
  /** What an endpoint that sends tokens needs. A body can be read only by the page that asked for it. */
  readonly csrf: 'always' | 'skip';

  constructor(
    readonly tokens: TokenService,
    readonly options: TokenFlowOptions,
  ) {
    this.basePath = options.basePath;
    this.cookies = options.inCookie ? new TokenCookies(this.basePath, tokens, options.cookies) : undefined;
    this.csrf = options.inCookie ? 'always' : 'skip';
  }

  async logIn(exchange: Exchange, attempt: ProvingAttempt): Promise<void> {
    const { cookies, tokens, options } = this;
    const start = async (authentication: Authentication, { signOn }: Proof): Promise<Issued> => {
      await cookies?.revokePresented(exchange);
      return tokens.carrier.start(authentication, options, authentication, signOn?.ties);
    };
    const issued = await completeLogin(tokens.parts.policy, attempt, { kind: 'tokens', start });
    if (cookies) exchange.chain.csrfTokens?.rotate(exchange);
    await this.#send(exchange, issued);
  }

  async refresh(exchange: Exchange, refreshToken: string): Promise<void> {
    await this.#send(exchange, await this.tokens.renew(refreshToken, this.options));
  }

  async #send(exchange: Exchange, { authentication, response: tokens }: Issued): Promise<void> {
    const { response } = this.options;
    const body = this.cookies?.send(exchange, tokens) ?? tokens;
    exchange.res
      .set('Cache-Control', 'no-store')
      .json(response ? await response(body, authentication) : body);
  }
}
