import type { Request, Response } from 'express';
import { AuthenticationError } from '../../core/errors.js';
import type { ChainConfigurer, Extension, ExtensionEndpoint } from '../../login/extension.js';
import { passwordAttempt } from '../../login/password-attempt.js';
import { authenticateRequest } from '../../login/request-login.js';
import { bearerMechanism } from '../../login/tokens/bearer-mechanism.js';
import type { TokenFlow } from '../../login/tokens/token-flow.js';
import { requireExchange, type Exchange } from '../../web/exchange.js';
import { readFields } from '../../web/read-body.js';

/** The options of `tokenEndpoints()`. */
export interface TokenEndpointsOptions {
  /** Where `/login`, `/refresh` and `/logout` are served. Defaults to `/api/auth`. */
  basePath?: string;
  /** Where the public keys are served, if tokens are signed with a key pair. Defaults to `/.well-known/jwks.json`. */
  jwksPath?: string;
  /** Sends the tokens in HttpOnly cookies rather than in the body, and turns CSRF protection on. */
  cookies?: boolean;
}

export function tokenEndpoints(
  { jwksPath = '/.well-known/jwks.json' }: TokenEndpointsOptions,
  flow: TokenFlow,
): Extension {
  return { name: 'tokenEndpoints', configure: (chain) => configure(chain, flow, jwksPath) };
}

function configure(chain: ChainConfigurer, flow: TokenFlow, jwksPath: string): void {
  const { tokens, cookies, basePath, csrf } = flow;
  const { policy, manager, features } = chain.parts;
  const requiredBearer = bearerMechanism(manager, { required: true });

  async function logIn(req: Request, res: Response): Promise<void> {
    const { username, password } = await readFields(req, res, ['username', 'password']);
    await chain.completeLogin(req, passwordAttempt(chain, req, username, password), 'tokens');
  }

  async function refresh(req: Request, res: Response): Promise<void> {
    const exchange = requireExchange('tokenEndpoints()', req);
    const token =
      cookies?.refreshTokenOf(exchange) ?? (await readFields(req, res, ['refreshToken'])).refreshToken;
    flow.send(exchange, await tokens.refresh(token));
  }

  async function revokeBearer(exchange: Exchange): Promise<void> {
    if (!requiredBearer.read(exchange.req)) throw new AuthenticationError();
    await authenticateRequest(exchange, policy, requiredBearer);
    await tokens.revoke(exchange.authentication);
  }

  async function logOut(req: Request, res: Response): Promise<void> {
    const exchange = requireExchange('tokenEndpoints()', req);
    await (cookies ? cookies.logOut(exchange) : revokeBearer(exchange));
    res.status(204).end();
  }

  const endpoint = {
    method: 'POST',
    needsLogin: false,
    csrf,
    stage: 'tokenEndpoints',
  } satisfies Partial<ExtensionEndpoint>;
  chain.addEndpoint({ ...endpoint, path: `${basePath}/login`, handle: logIn });
  chain.addEndpoint({ ...endpoint, path: `${basePath}/refresh`, handle: refresh });
  chain.addEndpoint({ ...endpoint, path: `${basePath}/logout`, needsLogin: !cookies, handle: logOut });
  if (tokens.jwks().keys.length > 0) {
    chain.addEndpoint({
      ...endpoint,
      method: 'GET',
      path: jwksPath,
      csrf: 'skip',
      handle: (_req, res) => res.set('Cache-Control', 'public, max-age=300').json(tokens.jwks()),
    });
  }

  if (!cookies) return;
  const inCookie = bearerMechanism(manager, {
    required: false,
    tokenOf: (req) => cookies.accessTokenOf(req),
  });
  features.push({
    filters: {
      tokenCookie: (exchange) =>
        exchange.authenticatedBy ? 'next' : authenticateRequest(exchange, policy, inCookie, 'cookie'),
    },
  });
}
