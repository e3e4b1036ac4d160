import type { Request } from 'express';
import { andThen } from '../../core/maybe-promise.js';
import type { Filter } from '../../web/feature.js';
import type { RequestMechanism } from '../extension.js';
import type { LoginParts } from '../login-parts.js';
import { proofOf } from '../proof.js';
import { authenticateRequest } from '../request-login.js';
import { provenKeyOf, requireBindings, schemeUsed } from './token-binding.js';

interface BearerSource {
  /** Whether an invalid token is a 401 at once. If not, it is reported only where a login is needed. */
  readonly required: boolean;
  readonly tokenOf: (req: Request) => string | undefined;
}

/** Hands a token to the chain's providers. */
export function bearerMechanism(
  { manager, policy }: LoginParts,
  { required, tokenOf }: BearerSource,
  { inCookie = false } = {},
): RequestMechanism<{ bearerToken: string }> {
  return {
    name: 'bearer',
    automatic: false,
    unguessable: true,
    read(req) {
      const bound = inCookie ? undefined : policy.bindings && schemeUsed(policy.bindings, req);
      const bearerToken = bound?.token ?? tokenOf(req);
      return bearerToken === undefined ? undefined : { bearerToken };
    },
    verify(credentials, req) {
      const { bindings } = policy;
      if (!bindings) return andThen(manager.ask(credentials), proofOf);
      const found = manager.ask({ ...credentials, provenKey: provenKeyOf(bindings, req) });
      return andThen(found, (identity) => requireBindings(bindings, req, identity).then(proofOf));
    },
    onRefusal(exchange, error) {
      exchange.rejectedToken = error;
      if (required) throw error;
    },
  };
}

/** The same for a token in a cookie. It never excuses a request from the CSRF check. */
export function cookieTokenFilter(parts: LoginParts, source: BearerSource): Filter {
  const mechanism = bearerMechanism(parts, source, { inCookie: true });
  return (exchange) =>
    exchange.authenticatedBy ? 'next' : authenticateRequest(exchange, parts.policy, mechanism, 'cookie');
}
