import type { Request } from 'express';
import { AccessDeniedError, ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { credentialsOf } from '../../web/authorization-header.js';
import { endpointFinder } from '../../web/endpoints.js';
import type { Exchange } from '../../web/exchange.js';
import type { Endpoint, Feature, Step } from '../../web/feature.js';
import { compileOrigins } from '../../web/origins.js';
import { MatcherIndex } from '../../web/paths/matcher-index.js';
import { possibleMatches } from '../../web/paths/possible-matches.js';
import { parseMatchers } from '../../web/paths/request-matcher.js';
import { readState } from '../sessions/express-session.js';
import type { SessionCarrier } from '../sessions/session-carrier.js';
import type { CsrfTokens } from './csrf-tokens.js';
import { formTokenOf } from './form-token.js';
import { comesFromTrustedOrigin } from './origin-check.js';

export interface CsrfOptions {
  /** Also sends the token in the cookie `XSRF-TOKEN`, for a script to return in `X-XSRF-TOKEN`. */
  spa?: boolean;
  /** Requests that skip every check: path patterns, or functions that give `true`. */
  exempt?: readonly (string | ((req: Request) => boolean))[];
  /** Other origins whose pages may send requests, besides those that `cors()` allows with credentials. */
  trustedOrigins?: readonly string[];
}

interface Protected {
  /** Absent where Basic credentials are all that a browser would send by itself. */
  readonly tokens: CsrfTokens | undefined;
  readonly logins: SessionCarrier | undefined;
  readonly endpoints: readonly Endpoint[];
  readonly corsOrigins: readonly string[];
}

export const BAD_CSRF_TOKEN = 'ERR_CSRF_TOKEN';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

export function csrf(options: CsrfOptions, { tokens, logins, endpoints, corsOrigins }: Protected): Feature {
  const trusted = compileOrigins('csrf()', [options.trustedOrigins ?? [], corsOrigins].flat());
  const isExempt = exemptions(options.exempt ?? []);
  const findEndpoint = endpointFinder(endpoints);

  function checkOrigin({ req }: Exchange): void {
    if (comesFromTrustedOrigin(req, trusted)) return;
    throw new AccessDeniedError('The request came from another origin.', { code: 'ERR_CSRF_ORIGIN' });
  }

  async function checkToken(exchange: Exchange, tokens: CsrfTokens): Promise<Step> {
    const { req, res } = exchange;
    const token = req.headers['x-xsrf-token'] ?? req.headers['x-csrf-token'] ?? (await formTokenOf(req, res));
    if (tokens.accepts(exchange, token)) {
      exchange.deferredCheck = undefined;
      return 'next';
    }
    tokens.offerCookie(exchange);
    const message = token
      ? 'The CSRF token is not valid. Load the page again.'
      : "The CSRF token is missing. Send it in the X-XSRF-TOKEN header, or as the form's first field, _csrf.";
    throw new AccessDeniedError(message, { code: BAD_CSRF_TOKEN });
  }

  function checkOnceIdentified(exchange: Exchange, tokens: CsrfTokens): MaybePromise<Step> {
    const { req, authenticatedBy, rejectedToken } = exchange;
    if (authenticatedBy === 'bearerToken' || authenticatedBy === 'httpBasic') return 'next';
    if (rejectedToken && req.headers.cookie === undefined) return 'next';
    checkOrigin(exchange);
    return checkToken(exchange, tokens);
  }

  function protect(exchange: Exchange): MaybePromise<Step> {
    const { req } = exchange;
    const endpoint = findEndpoint(exchange);
    if (endpoint && !endpoint.usesCookies) return 'next';
    const hasBearer = credentialsOf(req, 'bearer') !== undefined;
    if (SAFE_METHODS.has(req.method)) {
      if (!hasBearer) tokens?.offerCookie(exchange);
      return 'next';
    }
    if (isExempt(exchange)) return 'next';

    if (!tokens) {
      if (credentialsOf(req, 'basic') !== undefined) checkOrigin(exchange);
      return 'next';
    }
    if (endpoint || !hasBearer) checkOrigin(exchange);
    const login = readState(req)?.login;
    const isDecided = endpoint
      ? login || !logins?.remembering(exchange)
      : login && !req.headers.authorization;
    if (isDecided) return checkToken(exchange, tokens);
    // A header may yet prove the identity, or a remember-me cookie bring back the token's secret. And someone whose
    // session has expired needs the 401 of the URL rules more than a 403.
    exchange.deferredCheck = () => (endpoint ? checkToken : checkOnceIdentified)(exchange, tokens);
    return 'next';
  }

  return { filters: { csrf: protect } };
}

function exemptions(exempt: NonNullable<CsrfOptions['exempt']>): (exchange: Exchange) => boolean {
  const isEntry = (entry: unknown): boolean =>
    typeof entry === 'function' || (typeof entry === 'string' && entry.startsWith('/'));
  if (!Array.isArray(exempt) || !exempt.every(isEntry)) {
    throw new ConfigurationError("csrf() exempt must list patterns or functions, such as ['/webhooks/**'].");
  }
  const entries: NonNullable<CsrfOptions['exempt']> = exempt;
  const predicates = entries.filter((entry) => typeof entry === 'function');
  const index = new MatcherIndex(
    entries.flatMap((entry) => (typeof entry === 'string' ? parseMatchers('csrf() exempt', [entry]) : [])),
  );
  return ({ req, readings }) =>
    predicates.some((predicate) => predicate(req) === true) ||
    possibleMatches(index, req.method, readings, req.app).every(Boolean);
}
