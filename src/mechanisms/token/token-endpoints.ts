import type { AuthenticationManager } from '../../authentication/manager.js';
import { AuthenticationError } from '../../core/errors.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import type { TokenResponse, TokenService } from '../../login/tokens/token-service.js';
import { credentialsOf } from '../../web/authorization-header.js';
import { serveEndpoints, type Route } from '../../web/endpoints.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';
import { readFields } from '../../web/read-body.js';
import { authenticateBearer } from './bearer-token.js';
import { TokenCookies } from '../../login/tokens/token-cookies.js';

export interface TokenEndpointsOptions {
  /** Where `/login`, `/refresh` and `/logout` are served. Defaults to `/api/auth`. */
  basePath?: string;
  /** Where the public keys are served, if tokens are signed with a key pair. Defaults to `/.well-known/jwks.json`. */
  jwksPath?: string;
  /** Sends the tokens in HttpOnly cookies rather than in the body, and turns CSRF protection on. */
  cookies?: boolean;
}

export function tokenEndpoints(
  options: TokenEndpointsOptions,
  tokens: TokenService,
  manager: AuthenticationManager,
): Feature {
  checkOptions('tokenEndpoints()', options, ['basePath', 'jwksPath', 'cookies']);
  const { basePath = '/api/auth', jwksPath = '/.well-known/jwks.json' } = options;
  const base = basePath.replace(/\/$/, '');
  const usesCookies = booleanOption('tokenEndpoints() cookies', options.cookies);
  const cookies = usesCookies ? new TokenCookies(base, tokens, manager) : undefined;

  function sendTokens(exchange: Exchange, response: TokenResponse): Step {
    exchange.res.set('Cache-Control', 'no-store').json(cookies?.send(exchange, response) ?? response);
    return 'answered';
  }

  async function logIn(exchange: Exchange): Promise<Step> {
    const { req, res } = exchange;
    const credentials = await readFields(req, res, ['username', 'password']);
    const authentication = await manager.authenticate({ ...credentials, address: req.ip });
    await cookies?.revokePresented(exchange);
    const response = await tokens.issue(authentication);
    if (cookies) exchange.chain.csrfTokens?.rotate(exchange);
    return sendTokens(exchange, response);
  }

  async function refresh(exchange: Exchange): Promise<Step> {
    const refreshToken =
      cookies?.refreshTokenOf(exchange) ??
      (await readFields(exchange.req, exchange.res, ['refreshToken'])).refreshToken;
    return sendTokens(exchange, await tokens.refresh(refreshToken));
  }

  async function revokeBearer(exchange: Exchange): Promise<void> {
    const token = credentialsOf(exchange.req, 'bearer');
    if (token === undefined) throw new AuthenticationError();
    await authenticateBearer(exchange, manager, token, { required: true });
    await tokens.revoke(exchange.authentication);
  }

  async function logOut(exchange: Exchange): Promise<Step> {
    await (cookies ? cookies.logOut(exchange) : revokeBearer(exchange));
    exchange.res.status(204).end();
    return 'answered';
  }

  function sendKeys({ res }: Exchange): Step {
    res.set('Cache-Control', 'public, max-age=300').json(tokens.jwks());
    return 'answered';
  }

  const routes: Route[] = [
    { method: 'POST', path: `${base}/login`, needsLogin: false, usesCookies, handle: logIn },
    { method: 'POST', path: `${base}/refresh`, needsLogin: false, usesCookies, handle: refresh },
    { method: 'POST', path: `${base}/logout`, needsLogin: !usesCookies, usesCookies, handle: logOut },
  ];
  if (tokens.jwks().keys.length > 0)
    routes.push({ method: 'GET', path: jwksPath, needsLogin: false, handle: sendKeys });
  const tokenCookie = cookies && ((exchange: Exchange) => cookies.recognize(exchange));
  return { filters: { tokenEndpoints: serveEndpoints(routes), tokenCookie }, endpoints: routes };
}
