import type { Request } from 'express';
import type { AuthenticationManager } from '../../authentication/manager.js';
import { andThen } from '../../core/maybe-promise.js';
import type { Filter } from '../../web/feature.js';
import type { RequestMechanism } from '../extension.js';
import type { LoginParts } from '../login-parts.js';
import { proofOf } from '../proof.js';
import { authenticateRequest } from '../request-login.js';

interface BearerSource {
  /** Whether an invalid token is a 401 at once. If not, it is reported only where a login is needed. */
  readonly required: boolean;
  readonly tokenOf: (req: Request) => string | undefined;
}

/** Hands a token to the chain's providers. */
export function bearerMechanism(
  manager: AuthenticationManager,
  { required, tokenOf }: BearerSource,
): RequestMechanism<{ bearerToken: string }> {
  return {
    name: 'bearer',
    automatic: false,
    unguessable: true,
    read(req) {
      const bearerToken = tokenOf(req);
      return bearerToken === undefined ? undefined : { bearerToken };
    },
    verify: (credentials) => andThen(manager.ask(credentials), proofOf),
    onRefusal(exchange, error) {
      exchange.rejectedToken = error;
      if (required) throw error;
    },
  };
}

/** The same for a token in a cookie. It never excuses a request from the CSRF check. */
export function cookieTokenFilter({ manager, policy }: LoginParts, source: BearerSource): Filter {
  const mechanism = bearerMechanism(manager, source);
  return (exchange) =>
    exchange.authenticatedBy ? 'next' : authenticateRequest(exchange, policy, mechanism, 'cookie');
}
