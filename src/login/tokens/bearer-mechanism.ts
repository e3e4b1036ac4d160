import type { Request } from 'express';
import type { AuthenticationManager } from '../../authentication/manager.js';
import { andThen } from '../../core/maybe-promise.js';
import { credentialsOf } from '../../web/authorization-header.js';
import type { RequestMechanism } from '../extension.js';
import { proofOf } from '../proof.js';

interface BearerSource {
  /** Whether an invalid token is a 401 at once. If not, it is reported only where a login is needed. */
  readonly required: boolean;
  readonly tokenOf?: (req: Request) => string | undefined;
}

/** Hands a token to the chain's providers. By default it reads `Authorization: Bearer`. */
export function bearerMechanism(
  manager: AuthenticationManager,
  { required, tokenOf = (req) => credentialsOf(req, 'bearer') }: BearerSource,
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
