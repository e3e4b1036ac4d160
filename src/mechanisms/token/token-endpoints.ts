import type { Request, Response } from 'express';
import type { Authentication } from '../../core/authentication.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import type { ChainConfigurer, Extension, ExtensionEndpoint } from '../../login/extension.js';
import {
  fieldOption,
  PASSWORD_FIELD_OPTIONS,
  passwordFieldsOf,
  readPasswordAttempt,
  type PasswordFields,
} from '../../login/password-attempt.js';
import { authenticateRequest } from '../../login/request-login.js';
import { bearerMechanism, cookieTokenFilter } from '../../login/tokens/bearer-mechanism.js';
import { TOKEN_COOKIE_OPTIONS, type TokenCookieOptions } from '../../login/tokens/token-cookies.js';
import { TokenFlow, type TokenBody } from '../../login/tokens/token-flow.js';
import type { TokenService } from '../../login/tokens/token-service.js';
import type { TokenSources } from '../../login/tokens/token-sources.js';
import { requireExchange, type Exchange } from '../../web/exchange.js';
import { checkHandlers } from '../../web/handler-option.js';
import { readFields } from '../../web/read-body.js';

const PLACE = 'tokenEndpoints()';

/** The options of `tokenEndpoints()`. */
export interface TokenEndpointsOptions extends PasswordFields, TokenCookieOptions {
  /** Where `/login`, `/refresh` and `/logout` are served. Defaults to `/api/auth`. */
  basePath?: string;
  /** Serves the login somewhere else than `<basePath>/login`. */
  loginPath?: string;
  /** Where the public keys are served, if tokens are signed with a key pair. Defaults to `/.well-known/jwks.json`. */
  jwksPath?: string;
  /** Sends the tokens in HttpOnly cookies rather than in the body, and turns CSRF protection on. */
  cookies?: boolean;
  /** With `false`, a login returns only an access token, and `/refresh` is not served. */
  refresh?: boolean;
  /** With `true`, a login ends the same user's earlier one, if the request carries its valid access token. */
  replaceLogin?: boolean;
  /** The field of the body that `/refresh` reads. Defaults to `refreshToken`. */
  refreshTokenField?: string;
  /**
   * Returns the JSON body of a login or a refresh. It may be async.
   *
   * @example
   * response: ({ accessToken }, { principal }) => ({ user: { email: principal.email, token: accessToken } })
   */
  response?: (body: TokenBody, authentication: Authentication) => unknown;
}

export function tokenFlowOf(options: TokenEndpointsOptions, tokens: TokenService | undefined): TokenFlow {
  checkOptions(PLACE, options, [
    'basePath',
    'loginPath',
    'jwksPath',
    'cookies',
    'refresh',
    'refreshTokenField',
    'replaceLogin',
    'response',
    ...PASSWORD_FIELD_OPTIONS,
    ...TOKEN_COOKIE_OPTIONS,
  ]);
  checkHandlers(PLACE, options, ['response']);
  const idle = options.cookies ? undefined : TOKEN_COOKIE_OPTIONS.find((name) => options[name] !== undefined);
  if (idle) throw new ConfigurationError(`${PLACE} ${idle} does nothing without cookies. Add cookies: true.`);
  if (!tokens?.canIssue)
    throw new ConfigurationError(`${PLACE} has no way to sign tokens. Add jwt({ secret }), or a privateKey.`);
  return new TokenFlow(tokens, {
    basePath: (options.basePath ?? '/api/auth').replace(/\/$/, ''),
    cookies: options,
    inCookie: booleanOption(`${PLACE} cookies`, options.cookies),
    isAccessOnly: !booleanOption(`${PLACE} refresh`, options.refresh, true),
    response: options.response,
  });
}

export function tokenEndpoints(
  options: TokenEndpointsOptions,
  flow: TokenFlow,
  sources: TokenSources,
): Extension {
  return {
    name: 'tokenEndpoints',
    configure(chain) {
      if (booleanOption(`${PLACE} replaceLogin`, options.replaceLogin)) flow.replacedToken = sources.any;
      serveTokens(chain, options, flow);
      chain.addEndpoint({ ...post(flow, `${flow.basePath}/logout`), ...logout(chain, flow, sources) });
      const { cookies } = flow;
      if (!cookies) return;
      const source = { required: false, tokenOf: (req: Request) => cookies.accessTokenOf(req) };
      chain.parts.features.push({ filters: { tokenCookie: cookieTokenFilter(chain.parts, source) } });
    },
  };
}

function post({ csrf }: TokenFlow, path: string): Omit<ExtensionEndpoint, 'handle'> {
  return { method: 'POST', path, needsLogin: false, csrf, stage: 'tokenEndpoints' };
}

function serveTokens(chain: ChainConfigurer, options: TokenEndpointsOptions, flow: TokenFlow): void {
  const { tokens, cookies, basePath } = flow;
  const { loginPath = `${basePath}/login`, jwksPath = '/.well-known/jwks.json' } = options;
  const fields = passwordFieldsOf(PLACE, options);
  const refreshField = fieldOption(`${PLACE} refreshTokenField`, options.refreshTokenField ?? 'refreshToken');

  async function logIn(req: Request, res: Response): Promise<void> {
    await chain.completeLogin(req, await readPasswordAttempt(chain, req, res, fields), 'tokens');
  }

  async function refresh(req: Request, res: Response): Promise<void> {
    const exchange = requireExchange(PLACE, req);
    const token =
      cookies?.refreshTokenOf(exchange) ?? (await readFields(req, res, [refreshField]))[refreshField];
    await flow.refresh(exchange, token as string);
  }

  chain.addEndpoint({ ...post(flow, loginPath), handle: logIn });
  if (!flow.options.isAccessOnly)
    chain.addEndpoint({ ...post(flow, `${basePath}/refresh`), handle: refresh });
  if (tokens.jwks().keys.length === 0) return;
  chain.addEndpoint({
    ...post(flow, jwksPath),
    method: 'GET',
    csrf: 'skip',
    handle: (_req, res) => res.set('Cache-Control', 'public, max-age=300').json(tokens.jwks()),
  });
}

function logout(
  { parts }: ChainConfigurer,
  { tokens, cookies }: TokenFlow,
  sources: TokenSources,
): Partial<ExtensionEndpoint> & Pick<ExtensionEndpoint, 'handle'> {
  const handleBy = (end: (exchange: Exchange) => Promise<void>) => async (req: Request, res: Response) => {
    await end(requireExchange(PLACE, req));
    res.status(204).end();
  };
  if (cookies) return { handle: handleBy((exchange) => cookies.logOut(exchange, sources.any(exchange.req))) };

  const bearer = bearerMechanism(parts, { required: true, tokenOf: sources.any });
  const handle = handleBy(async (exchange) => {
    const presented = bearer.read(exchange.req);
    if (!presented) throw new AuthenticationError();
    try {
      if (exchange.authenticatedBy !== bearer.name) await authenticateRequest(exchange, parts.policy, bearer);
    } catch (error) {
      if (error instanceof AuthenticationError) await tokens.revokeAccessToken(presented.bearerToken);
      throw error;
    }
    await tokens.revoke(exchange.authentication);
  });
  // A resolver may read a cookie. The CSRF check then applies, and it needs to know the caller first.
  return { needsLogin: true, handle, ...(sources.hasResolver && { csrf: undefined, stage: undefined }) };
}
