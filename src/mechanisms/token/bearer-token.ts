import type { AuthenticationManager } from '../../authentication/manager.js';
import { AccessDeniedError, AuthenticationError } from '../../core/errors.js';
import { settle, type MaybePromise } from '../../core/maybe-promise.js';
import { booleanOption, checkOptions } from '../../core/options.js';
import { credentialsOf } from '../../web/authorization-header.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';

export interface BearerTokenOptions {
  /** Answers a bad token with 401 on public routes too, where by default the caller goes on as anonymous. */
  rejectInvalidOnPublicRoutes?: boolean;
}

const CHALLENGE = 'Bearer realm="api"';

/** Checks a token and makes its holder the caller. A token that does not hold is noted, and thrown if `required`. */
export function authenticateBearer(
  exchange: Exchange,
  manager: AuthenticationManager,
  bearerToken: string,
  { required, filter = 'bearerToken' }: { required: boolean; filter?: string },
): MaybePromise<Step> {
  return settle(
    () => manager.attempt({ bearerToken, address: exchange.req.ip }),
    (authentication): Step => {
      exchange.authenticate(authentication, filter);
      return 'next';
    },
    (error) => {
      if (!(error instanceof AuthenticationError)) throw error;
      exchange.rejectedToken = error;
      if (required) throw error;
      return 'next';
    },
  );
}

export function bearerToken(options: BearerTokenOptions, manager: AuthenticationManager): Feature {
  checkOptions('bearerToken()', options, ['rejectInvalidOnPublicRoutes']);
  const required = booleanOption(
    'bearerToken() rejectInvalidOnPublicRoutes',
    options.rejectInvalidOnPublicRoutes,
  );

  return {
    filters: {
      bearerToken(exchange) {
        const token = exchange.authenticatedBy ? undefined : credentialsOf(exchange.req, 'bearer');
        return token === undefined ? 'next' : authenticateBearer(exchange, manager, token, { required });
      },
    },
    // RFC 6750 section 3.1: no error code for a request that carried no token.
    challenge({ rejectedToken, authenticatedBy }, error) {
      if (error instanceof AuthenticationError) {
        if (!rejectedToken) return CHALLENGE;
        const description = rejectedToken.message.replace(/[^ !#-[\]-~]/g, '');
        return `${CHALLENGE}, error="invalid_token", error_description="${description}"`;
      }
      const tokenFellShort = error instanceof AccessDeniedError && authenticatedBy === 'bearerToken';
      return tokenFellShort ? `${CHALLENGE}, error="insufficient_scope"` : undefined;
    },
  };
}
