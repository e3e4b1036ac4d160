import type { AuthenticationProvider, Credentials } from '../../authentication/provider.js';
import type { Authentication } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { FailedCheck } from '../../core/failed-check.js';
import type { HealthCheck } from '../../core/health.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { ifConfirmed } from '../confirmation.js';
import { VerifiedCache } from '../verified-cache.js';
import type { KeySet } from './signature-verifier.js';
import { checkJwtKind } from './token-policy.js';
import { mayIntrospect, readJwt, type UnverifiedJwt } from './token-shape.js';
import {
  PLACE,
  trustIssuer,
  type Introspection,
  type ResourceServerOptions,
  type TrustedIssuer,
} from './trusted-issuer.js';

export type { ResourceServerOptions };

const MAX_TOKEN_LENGTH = 16_384;

interface Verified {
  readonly authentication: Authentication;
  readonly issuer: TrustedIssuer;
  /** The keys that vouched for a JWT. Unless they are current, it is verified again. */
  readonly keys?: KeySet;
}

/** `events` hears of the failed fetches that no request sees, because the last good keys still serve. */
export function createResourceServerProvider(
  options: ResourceServerOptions | readonly ResourceServerOptions[],
  { events }: { events?: SecurityEvents } = {},
): AuthenticationProvider {
  return new ResourceServerProvider([options].flat(), events);
}

/** Each token must belong to one issuer at most. */
function checkRouting(issuers: readonly TrustedIssuer[]): void {
  if (issuers.length === 0) throw new ConfigurationError(`${PLACE} needs at least one issuer.`);
  for (const one of issuers) {
    for (const other of issuers.filter((issuer) => issuer !== one)) {
      if (one.name === other.name) {
        throw new ConfigurationError(
          `${PLACE} has '${one.name}' twice. List it once, with a list of audiences.`,
        );
      }
      if (other.introspection && one.introspection?.tokenPrefix.startsWith(other.introspection.tokenPrefix)) {
        throw new ConfigurationError(
          `${PLACE} could send an opaque token of '${one.name}' to '${other.name}'. ` +
            "Give each an introspection.tokenPrefix that does not start with the other's.",
        );
      }
    }
  }
}

export class ResourceServerProvider implements AuthenticationProvider {
  readonly #cache = new VerifiedCache<Verified>();
  private readonly issuers: readonly TrustedIssuer[];

  constructor(options: readonly ResourceServerOptions[], events: SecurityEvents | undefined) {
    this.issuers = options.map((one) => trustIssuer(one, events));
    checkRouting(this.issuers);
  }

  /** An issuer of opaque tokens may publish no keys. */
  healthChecks(): HealthCheck[] {
    return this.issuers.map(({ name, introspection, signatures }) => {
      const subject = introspection?.introspector ?? signatures;
      return { name: `issuer:${name}`, subject, run: () => subject.ping() };
    });
  }

  whyUnrecognized(token: string): FailedCheck {
    const jwt = token.length > MAX_TOKEN_LENGTH ? undefined : readJwt(token);
    if (!jwt) return new FailedCheck('format');
    return new FailedCheck('issuer', {
      expected: this.issuers.map(({ name }) => name),
      actual: jwt.claims.iss,
    });
  }

  authenticate(credentials: Credentials): MaybePromise<Authentication | null> {
    const token = credentials.bearerToken;
    if (typeof token !== 'string' || token.length > MAX_TOKEN_LENGTH) return null;
    const known = this.#cache.get(token);
    const holds = known && (!known.keys || known.keys === known.issuer.signatures.currentKeys);
    return ifConfirmed(holds ? known.authentication : this.#route(token), credentials);
  }

  #route(token: string): Promise<Authentication> | null {
    const jwt = readJwt(token);
    if (jwt) {
      const issuer = this.issuers.find(({ name }) => name === jwt.claims.iss);
      return issuer ? this.#verify(token, jwt, issuer) : null;
    }
    const issuer = this.issuers.find(
      ({ introspection }) => introspection && token.startsWith(introspection.tokenPrefix),
    );
    return issuer?.introspection && mayIntrospect(token)
      ? this.#introspect(token, issuer, issuer.introspection)
      : null;
  }

  async #verify(
    token: string,
    { header, claims }: UnverifiedJwt,
    issuer: TrustedIssuer,
  ): Promise<Authentication> {
    const keys = await issuer.signatures.verify(token, header);
    checkJwtKind(header.typ, claims);
    const endsAt = issuer.policy.check(claims);
    const authentication = issuer.identify(claims);
    this.#cache.set(token, { authentication, issuer, keys }, endsAt);
    return authentication;
  }

  async #introspect(
    token: string,
    issuer: TrustedIssuer,
    { introspector, cacheTtlMs }: Introspection,
  ): Promise<Authentication> {
    const claims = await introspector.claimsOf(token);
    const endsAt = Math.min(issuer.policy.check(claims), Date.now() + cacheTtlMs);
    const authentication = issuer.identify(claims);
    if (cacheTtlMs > 0) this.#cache.set(token, { authentication, issuer }, endsAt);
    return authentication;
  }
}
