import { booleanOption, checkOptions } from '../../core/options.js';
import type { Extension } from '../../login/extension.js';
import { bearerMechanism, cookieTokenFilter } from '../../login/tokens/bearer-mechanism.js';
import { TokenSources, type TokenResolver } from '../../login/tokens/token-sources.js';
import { bearerChallenge, type ChallengeParts } from './bearer-challenge.js';

/** The options of `bearerToken()`. */
export interface BearerTokenOptions {
  /** Rejects an invalid token with 401 on public routes too. By default, the request continues there as anonymous. */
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

export function bearerToken(
  options: BearerTokenOptions,
  sources: TokenSources,
  metadataUrlOf: ChallengeParts['metadataUrlOf'],
): Extension {
  const scheme = sources.schemes[0] ?? 'Bearer';
  const required = booleanOption(
    'bearerToken() rejectInvalidOnPublicRoutes',
    options.rejectInvalidOnPublicRoutes,
  );
  return {
    name: 'bearerToken',
    configure(chain) {
      chain.addRequestMechanism({
        ...bearerMechanism(chain.parts, { required, tokenOf: sources.explicit }),
        stage: 'bearerToken',
        challengeFor: (exchange, error) =>
          bearerChallenge(
            { scheme, bindings: chain.parts.policy.bindings ?? [], metadataUrlOf },
            exchange,
            error,
          ),
      });
      if (!sources.hasResolver) return;
      chain.parts.features.push({
        filters: { tokenCookie: cookieTokenFilter(chain.parts, { required, tokenOf: sources.automatic }) },
        credentials: { automatic: true, arePresented: (req) => sources.automatic(req) !== undefined },
      });
    },
  };
}
