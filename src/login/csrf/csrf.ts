import { isRegExp } from 'node:util/types';
import type { Request } from 'express';
import { AccessDeniedError, ConfigurationError } from '../../core/errors.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import type { SameSite } from '../../web/browser/cookies.js';
import { endpointFinder } from '../../web/endpoints.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';
import { compileOrigins } from '../../web/origins.js';
import { MatcherIndex } from '../../web/paths/matcher-index.js';
import { possibleMatches } from '../../web/paths/possible-matches.js';
import { parseMatchers, type Matcher } from '../../web/paths/request-matcher.js';
import { readState } from '../sessions/express-session.js';
import type { SessionCarrier } from '../sessions/session-carrier.js';
import type { CsrfTokens } from './csrf-tokens.js';
import { formTokenOf } from './form-token.js';
import { reportHostMismatch, sourceOf } from './origin-check.js';

/** The options of `csrf()`. */
export interface CsrfOptions {
  /** Also sends the token in the cookie `XSRF-TOKEN`, for a script to return in `X-XSRF-TOKEN`. */
  spa?: boolean;
  /** The name of that cookie. Defaults to `XSRF-TOKEN`. */
  cookieName?: string;
  /** Its SameSite attribute. Defaults to `'lax'`. */
  sameSite?: SameSite;
  /** Requests that skip every check: path patterns, RegExps, or functions that return `true`. */
  exempt?: readonly Matcher[];
  /** Other origins whose pages may send requests, besides those that `cors()` allows with credentials. */
  trustedOrigins?: readonly string[];
}

interface Protected {
  /** Absent where no login is kept in a cookie. The origin check is then all there is. */
  readonly tokens: CsrfTokens | undefined;
  readonly sessions: SessionCarrier | undefined;
  /** The chain's other features. What they declare decides which requests are checked. */
  readonly features: readonly Feature[];
  readonly corsOrigins: readonly string[];
}

export interface CsrfProtection extends Feature {
  /** Runs what is left of the check. Call it before acting on a request, once the caller is known. */
  finishCheck(exchange: Exchange): MaybePromise<Step>;
}

export const CSRF_OPTIONS = ['spa', 'cookieName', 'sameSite', 'exempt', 'trustedOrigins'] as const;

export const BAD_CSRF_TOKEN = 'ERR_CSRF_TOKEN';

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);

export function csrf(
  options: CsrfOptions,
  { tokens, sessions, features, corsOrigins }: Protected,
): CsrfProtection {
  const trusted = compileOrigins('csrf()', [options.trustedOrigins ?? [], corsOrigins].flat());
  const isExempt = exemptions(options.exempt ?? []);
  const findEndpoint = endpointFinder(features.flatMap(({ endpoints }) => endpoints ?? []));
  const mechanisms = features.flatMap(({ credentials }) => credentials ?? []);
  const presents = (req: Request, automatic: boolean): boolean =>
    mechanisms.some((mechanism) => mechanism.automatic === automatic && mechanism.arePresented(req));

  /** A hidden origin passes only where there are tokens, and the token must then be checked. */
  function checkOrigin({ req }: Exchange): void {
    const source = sourceOf(req, trusted);
    if (source === 'hidden' ? tokens : source !== 'foreign') return;
    reportHostMismatch(req);
    throw new AccessDeniedError('The request came from another origin.', { code: 'ERR_CSRF_ORIGIN' });
  }

  async function checkToken(exchange: Exchange, tokens: CsrfTokens): Promise<Step> {
    const { req, res } = exchange;
    const { 'x-xsrf-token': fromCookie, 'x-csrf-token': fromPage } = req.headers;
    // HTTP libraries copy the first cookie of that name into the header, and it may be another app's.
    const hasHeader =
      tokens.accepts(exchange, fromCookie) ||
      tokens.accepts(exchange, fromPage) ||
      (sourceOf(req, trusted) === 'same-origin' && tokens.isShadowedBy(exchange, fromCookie));
    const field = hasHeader ? undefined : await formTokenOf(req, res);
    if (hasHeader || tokens.accepts(exchange, field)) {
      exchange.csrfToCheck = undefined;
      return 'next';
    }
    tokens.offerCookie(exchange);
    const message =
      (fromCookie ?? fromPage ?? field)
        ? 'The CSRF token is not valid. Load the page again.'
        : "The CSRF token is missing. Send it in the X-XSRF-TOKEN header, or as the form's first field, _csrf.";
    throw new AccessDeniedError(message, { code: BAD_CSRF_TOKEN });
  }

  function startCheck(exchange: Exchange): MaybePromise<Step> {
    const { req } = exchange;
    const policy = findEndpoint(exchange)?.csrf;
    if (policy === 'skip') return 'next';
    if (SAFE_METHODS.has(req.method)) {
      if (tokens && !presents(req, false)) tokens.offerCookie(exchange);
      return 'next';
    }
    if (isExempt(exchange)) return 'next';

    const [isAutomatic, isExplicit] = [presents(req, true), presents(req, false)];
    if (policy === 'if-logged-in' && !isAutomatic) {
      exchange.csrfToCheck = policy;
      return 'next';
    }
    if (isAutomatic || policy === 'always' || (tokens && !isExplicit)) checkOrigin(exchange);
    if (!tokens) return 'next';

    const login = readState(req)?.login;
    const isDecided = policy
      ? login || !sessions?.remembering(exchange)
      : login && !isAutomatic && !isExplicit && !req.headers.authorization;
    if (isDecided) return checkToken(exchange, tokens);
    // Credentials may yet prove the identity, or a remember-me cookie bring back the token's secret. And someone
    // whose session has expired needs the 401 of the URL rules more than a 403.
    const needsToken = policy || (isAutomatic && sourceOf(req, trusted) === 'hidden');
    exchange.csrfToCheck = needsToken ? 'token' : 'unless-credentials';
    return 'next';
  }

  function finishCheck(exchange: Exchange): MaybePromise<Step> {
    const { req, csrfToCheck, grounds, rejectedToken } = exchange;
    if (!tokens || csrfToCheck === undefined) return 'next';
    if (csrfToCheck === 'if-logged-in' && exchange.authentication.anonymous) return 'next';
    if (csrfToCheck !== 'token') {
      if (grounds === 'credentials' || (rejectedToken && req.headers.cookie === undefined)) return 'next';
      checkOrigin(exchange);
    }
    return checkToken(exchange, tokens);
  }

  const afterCookies = (exchange: Exchange): MaybePromise<Step> =>
    exchange.grounds === 'cookie' ? finishCheck(exchange) : 'next';

  // The chain puts this feature last, so each filter runs after the others of its stage.
  const later = tokens && { tokenCookie: afterCookies, session: afterCookies, authorization: finishCheck };
  return { filters: { csrf: startCheck, ...later }, finishCheck };
}

function exemptions(exempt: NonNullable<CsrfOptions['exempt']>): (exchange: Exchange) => boolean {
  const isEntry = (entry: unknown): boolean =>
    typeof entry === 'function' || isRegExp(entry) || (typeof entry === 'string' && entry.startsWith('/'));
  if (!Array.isArray(exempt) || !exempt.every(isEntry)) {
    throw new ConfigurationError("csrf() exempt must list patterns or functions, such as ['/webhooks/**'].");
  }
  const entries: NonNullable<CsrfOptions['exempt']> = exempt;
  const predicates = entries.filter((entry) => typeof entry === 'function');
  const index = new MatcherIndex(
    entries.flatMap((entry) => (typeof entry === 'function' ? [] : parseMatchers('csrf() exempt', [entry]))),
  );
  return ({ req, readings }) =>
    predicates.some((predicate) => predicate(req) === true) ||
    possibleMatches(index, req, readings).every(Boolean);
}
