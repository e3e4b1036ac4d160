import type { Request } from 'express';
import { AccessDeniedError, AuthenticationError, type HttpError } from '../../core/errors.js';
import { FactorRequiredError } from '../../core/factors.js';
import { schemeUsed, type TokenBinding } from '../../login/tokens/token-binding.js';
import type { Exchange } from '../../web/exchange.js';

export interface ChallengeParts {
  /** The scheme of unbound tokens. */
  readonly scheme: string;
  readonly bindings: readonly TokenBinding[];
  readonly metadataUrlOf: ((req: Request) => string) | undefined;
}

/** A 401 offers every scheme. An error goes with the scheme that the request used (RFC 9449, section 7.2). */
export function bearerChallenge(
  { scheme, bindings, metadataUrlOf }: ChallengeParts,
  exchange: Exchange,
  error: HttpError,
): string | undefined {
  const used = schemeUsed(bindings, exchange.req)?.binding.scheme;
  const problem = problemOf(exchange, error, used?.proofError);
  const isOffer = error instanceof AuthenticationError;
  if (!isOffer && problem === undefined) return undefined;

  const plain = { name: scheme, parameters: 'realm="api"' };
  const offersPlain = !bindings.some((one) => one.scheme && one.required) || (!used && problem !== undefined);
  const all = [...(offersPlain ? [plain] : []), ...bindings.flatMap((one) => one.scheme ?? [])];
  const metadata = metadataUrlOf && `resource_metadata="${metadataUrlOf(exchange.req)}"`;
  const atFault = used ?? plain;
  return (isOffer ? all : [atFault])
    .map(
      (one) =>
        `${one.name} ${[one.parameters, one === atFault && problem, metadata].filter(Boolean).join(', ')}`,
    )
    .join(', ');
}

// RFC 6750 section 3.1: no error code for a request that carried no token.
function problemOf(
  { rejectedToken, authenticatedBy, grounds }: Exchange,
  error: HttpError,
  proofError: string | undefined,
): string | undefined {
  if (error instanceof FactorRequiredError && error.need && authenticatedBy === 'bearer') {
    // RFC 9470, section 3.
    const { factor, reason, maxAge } = error.need;
    const problem = `error="insufficient_user_authentication", error_description="The factor ${factor} is ${reason}"`;
    return `${problem}${maxAge === undefined ? '' : `, max_age="${maxAge}"`}`;
  }
  if (error instanceof AuthenticationError) {
    if (!rejectedToken) return undefined;
    const code = (rejectedToken.code === 'ERR_PROOF_INVALID' && proofError) || 'invalid_token';
    return `error="${code}", error_description="${rejectedToken.message.replace(/[^ !#-[\]-~]/g, '')}"`;
  }
  const tokenFellShort =
    error instanceof AccessDeniedError && authenticatedBy === 'bearer' && grounds === 'credentials';
  return tokenFellShort ? 'error="insufficient_scope"' : undefined;
}
