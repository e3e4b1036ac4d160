import { AccessDeniedError, AuthenticationError, type HttpError } from '../../core/errors.js';
import { FactorRequiredError } from '../../core/factors.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import type { Extension } from '../../login/extension.js';
import { bearerMechanism, cookieTokenFilter } from '../../login/tokens/bearer-mechanism.js';
import { TokenSources, type TokenResolver } from '../../login/tokens/token-sources.js';
import type { Exchange } from '../../web/exchange.js';

/** The options of `bearerToken()`. */
export interface BearerTokenOptions {
  /** Answers a bad token with 401 on public routes too, where by default the caller goes on as anonymous. */
  rejectInvalidOnPublicRoutes?: boolean;
  /** The schemes of the `Authorization` header that carry a token. Defaults to `['Bearer']`, or to none with a `resolver`. */
  schemes?: readonly string[];
  /**
   * Finds the token somewhere else. One that comes from a cookie gets CSRF protection.
   *
   * @example
   * resolver: (req) => req.get('x-access-token') ?? req.cookies.jwt
   */
  resolver?: TokenResolver;
}

export function tokenSourcesOf(options: BearerTokenOptions): TokenSources {
  checkOptions('bearerToken()', options, ['rejectInvalidOnPublicRoutes', 'schemes', 'resolver']);
  return new TokenSources(options);
}

export function bearerToken(options: BearerTokenOptions, sources: TokenSources): Extension {
  const challenge = `${sources.schemes[0] ?? 'Bearer'} realm="api"`;
  const required = booleanOption(
    'bearerToken() rejectInvalidOnPublicRoutes',
    options.rejectInvalidOnPublicRoutes,
  );
  return {
    name: 'bearerToken',
    configure(chain) {
      chain.addRequestMechanism({
        ...bearerMechanism(chain.parts.manager, { required, tokenOf: sources.explicit }),
        stage: 'bearerToken',
        challengeFor: (exchange, error) => challengeFor(challenge, exchange, error),
      });
      if (!sources.hasResolver) return;
      chain.parts.features.push({
        filters: { tokenCookie: cookieTokenFilter(chain.parts, { required, tokenOf: sources.automatic }) },
        credentials: { automatic: true, arePresented: (req) => sources.automatic(req) !== undefined },
      });
    },
  };
}

// RFC 6750 section 3.1: no error code for a request that carried no token.
function challengeFor(
  challenge: string,
  { rejectedToken, authenticatedBy, grounds }: Exchange,
  error: HttpError,
): string | undefined {
  if (error instanceof FactorRequiredError && error.need && authenticatedBy === 'bearer') {
    // RFC 9470, section 3.
    const { factor, reason, maxAge } = error.need;
    const problem = `error="insufficient_user_authentication", error_description="The factor ${factor} is ${reason}"`;
    return `${challenge}, ${problem}${maxAge === undefined ? '' : `, max_age="${maxAge}"`}`;
  }
  if (error instanceof AuthenticationError) {
    if (!rejectedToken) return challenge;
    const description = rejectedToken.message.replace(/[^ !#-[\]-~]/g, '');
    return `${challenge}, error="invalid_token", error_description="${description}"`;
  }
  const tokenFellShort =
    error instanceof AccessDeniedError && authenticatedBy === 'bearer' && grounds === 'credentials';
  return tokenFellShort ? `${challenge}, error="insufficient_scope"` : undefined;
}
