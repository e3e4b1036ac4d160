import type { Request } from 'express';
import type { Authentication } from '../../core/authentication.js';
import { AuthenticationError } from '../../core/errors.js';
import type { Exchange } from '../../web/exchange.js';
import { accountOf } from '../account-key.js';
import { completeLogin, type ProvingAttempt } from '../complete-login.js';
import { ownLoginOf } from '../factors/own-login.js';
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
  /** Finds the token that a password login replaces. That endpoint runs before the caller is known. */
  replacedToken: ((req: Request) => string | undefined) | undefined;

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
      if (!authentication.delegation) await this.#endReplaced(exchange.req, authentication);
      return tokens.carrier.start(authentication, options, authentication, signOn?.ties);
    };
    const issued = await completeLogin(tokens.parts.policy, attempt, { kind: 'tokens', start });
    if (cookies) exchange.chain.csrfTokens?.rotate(exchange);
    await this.#send(exchange, issued);
  }

  async refresh(exchange: Exchange, refreshToken: string): Promise<void> {
    await this.#send(exchange, await this.tokens.renew(refreshToken, this.options));
  }

  /** A step-up leaves no second login behind, as with a session. */
  async #endReplaced(req: Request, next: Authentication): Promise<void> {
    const earlier = ownLoginOf(req) ?? (await this.#holderOf(this.replacedToken?.(req)));
    const [account, familyId] =
      earlier && !earlier.delegation ? [accountOf(earlier), earlier.claims.pc_fam] : [];
    if (account && account.key === accountOf(next)?.key && typeof familyId === 'string')
      await this.tokens.endLogin(familyId);
  }

  async #holderOf(bearerToken: string | undefined): Promise<Authentication | null> {
    try {
      return await this.tokens.authenticate({ bearerToken });
    } catch (error) {
      if (error instanceof AuthenticationError) return null;
      throw error;
    }
  }

  async #send(exchange: Exchange, { authentication, response: tokens }: Issued): Promise<void> {
    const { response } = this.options;
    const body = this.cookies?.send(exchange, tokens) ?? tokens;
    exchange.res
      .set('Cache-Control', 'no-store')
      .json(response ? await response(body, authentication) : body);
  }
}
