import type { Authentication } from '../../core/authentication.js';
import type { Exchange } from '../../web/exchange.js';
import { completeLogin, type ProvingAttempt } from '../complete-login.js';
import type { TokenResponse } from './token-carrier.js';
import { TokenCookies } from './token-cookies.js';
import type { TokenService } from './token-service.js';

/** Ends a login in tokens, and sends them in the body or in cookies. */
export class TokenFlow {
  readonly cookies: TokenCookies | undefined;
  /** What an endpoint that sends tokens needs. A body can be read only by the page that asked for it. */
  readonly csrf: 'always' | 'skip';

  constructor(
    readonly tokens: TokenService,
    readonly basePath: string,
    usesCookies: boolean,
  ) {
    this.cookies = usesCookies ? new TokenCookies(basePath, tokens) : undefined;
    this.csrf = usesCookies ? 'always' : 'skip';
  }

  async logIn(exchange: Exchange, attempt: ProvingAttempt): Promise<void> {
    const { cookies, tokens } = this;
    const start = async (authentication: Authentication): Promise<TokenResponse> => {
      await cookies?.revokePresented(exchange);
      return tokens.carrier.start(authentication);
    };
    const response = await completeLogin(tokens.parts.policy, attempt, { kind: 'tokens', start });
    if (cookies) exchange.chain.csrfTokens?.rotate(exchange);
    this.send(exchange, response);
  }

  send(exchange: Exchange, response: TokenResponse): void {
    exchange.res.set('Cache-Control', 'no-store').json(this.cookies?.send(exchange, response) ?? response);
  }
}
