import { AccessDeniedError, AuthenticationError, type HttpError } from '../../core/errors.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import type { Extension } from '../../login/extension.js';
import { bearerMechanism } from '../../login/tokens/bearer-mechanism.js';
import type { Exchange } from '../../web/exchange.js';

/** The options of `bearerToken()`. */
export interface BearerTokenOptions {
  /** Answers a bad token with 401 on public routes too, where by default the caller goes on as anonymous. */
  rejectInvalidOnPublicRoutes?: boolean;
}

const CHALLENGE = 'Bearer realm="api"';

export function bearerToken(options: BearerTokenOptions): Extension {
  checkOptions('bearerToken()', options, ['rejectInvalidOnPublicRoutes']);
  const required = booleanOption(
    'bearerToken() rejectInvalidOnPublicRoutes',
    options.rejectInvalidOnPublicRoutes,
  );
  return {
    name: 'bearerToken',
    configure: (chain) =>
      chain.addRequestMechanism({
        ...bearerMechanism(chain.parts.manager, { required }),
        stage: 'bearerToken',
        challengeFor,
      }),
  };
}

// RFC 6750 section 3.1: no error code for a request that carried no token.
function challengeFor(
  { rejectedToken, authenticatedBy, grounds }: Exchange,
  error: HttpError,
): string | undefined {
  if (error instanceof AuthenticationError) {
    if (!rejectedToken) return CHALLENGE;
    const description = rejectedToken.message.replace(/[^ !#-[\]-~]/g, '');
    return `${CHALLENGE}, error="invalid_token", error_description="${description}"`;
  }
  const tokenFellShort =
    error instanceof AccessDeniedError && authenticatedBy === 'bearer' && grounds === 'credentials';
  return tokenFellShort ? `${CHALLENGE}, error="insufficient_scope"` : undefined;
}
