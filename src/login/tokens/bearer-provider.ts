import { admitUser, findUser, hasFixedIdentity } from '../../authentication/load-user.js';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { Authentication, type Claims } from '../../core/authentication.js';
import { andThen, type MaybePromise } from '../../core/maybe-promise.js';
import { keysFor, verifyAccessToken } from '../../tokens/access-tokens.js';
import { customClaimsOf, type AccessClaims } from '../../tokens/claims.js';
import { digest } from '../../tokens/digest.js';
import type { JwtSettings } from '../../tokens/jwt-options.js';
import type { KeyRing } from '../../tokens/key-ring.js';
import { invalidToken, revokedToken } from '../../tokens/refusals.js';
import { familyKey, userKey, type Revocations } from '../../tokens/revocations.js';
import { VerifiedCache } from '../../tokens/verified-cache.js';

interface Verified {
  readonly claims: AccessClaims;
  /** The revocation keys of the user and of the login, worked out once. */
  readonly keys: readonly [user: string, login: string];
  /** With `trustClaims`, the same for every request. */
  readonly trusted: Authentication | undefined;
  /** What the latest request came to, if its user cannot change. It holds while the service gives that user. */
  latest: { readonly user: UserDetails; readonly authentication: Authentication } | undefined;
}

/** Made of claims, since one token can be spelt in several ways that all verify. */
export function loginKey({ pc_fam: familyId, sub, jti, iat, exp }: AccessClaims): string {
  return familyId === undefined ? `token:${digest(sub, jti, iat, exp)}` : familyKey(familyId);
}

/** Turns an access token into an Authentication. The cache spares the signature check and nothing else. */
export class BearerProvider {
  readonly #cache = new VerifiedCache<Verified>();
  readonly #verifiedClaims = new WeakSet<Claims>();
  readonly #settings: JwtSettings;
  readonly #revocations: Revocations;
  readonly #users: UserDetailsService | undefined;
  #keys: KeyRing;

  constructor(settings: JwtSettings, revocations: Revocations, users: UserDetailsService | undefined) {
    this.#settings = settings;
    this.#revocations = revocations;
    this.#users = users;
    this.#keys = settings.keys;
  }

  get keys(): KeyRing {
    return this.#keys;
  }

  set keys(keys: KeyRing) {
    this.#keys = keys;
    this.#cache.clear();
  }

  /** Gives null for a token that none of our keys signed, which may be another provider's. */
  authenticate(token: string): MaybePromise<Authentication | null> {
    const cached = this.#cache.get(token);
    if (cached) return this.#admit(cached);
    const ring = this.#keys;
    const candidates = keysFor(token, ring);
    if (candidates.length === 0) return null;
    return verifyAccessToken(this.#settings, candidates, token).then((claims) => {
      // The key may have been removed while it was at work.
      if (ring !== this.#keys) return this.authenticate(token);
      return claims && this.#admit(this.#remember(token, claims));
    });
  }

  /** The claims behind an authentication, if this provider made it. */
  claimsOf({ claims }: Authentication): AccessClaims | undefined {
    return this.#verifiedClaims.has(claims) ? (claims as AccessClaims) : undefined;
  }

  #remember(token: string, claims: AccessClaims): Verified {
    const trusted = this.#settings.trustClaims ? fromClaims(claims) : undefined;
    this.#verifiedClaims.add(claims);
    const verified: Verified = {
      claims,
      keys: [userKey(claims.sub), loginKey(claims)],
      trusted,
      latest: undefined,
    };
    this.#cache.set(token, verified, claims.exp * 1000 + this.#settings.clockTolerance);
    return verified;
  }

  #admit(verified: Verified): MaybePromise<Authentication> {
    return andThen(this.#revocations.find(verified.keys), (marks) => {
      if (marks[1] !== 0) throw revokedToken();
      this.#checkGeneration(verified.claims, marks[0] as number);
      return verified.trusted ?? this.#reload(verified);
    });
  }

  #reload(verified: Verified): MaybePromise<Authentication> {
    const { claims, latest } = verified;
    return andThen(findUser(this.#users as UserDetailsService, claims.sub), (user) => {
      if (latest && latest.user === user) return latest.authentication;
      const authentication = admitUser(user, { frozenClaims: claims });
      if (authentication.name === claims.sub) {
        if (user && hasFixedIdentity(user)) verified.latest = { user, authentication };
        return authentication;
      }
      // The service knows the user by another spelling, and that is the name revokeUser is given.
      return andThen(this.#revocations.generationOf(authentication.name), (generation) => {
        this.#checkGeneration(claims, generation);
        return authentication;
      });
    });
  }

  #checkGeneration({ pc_gen: atLogin, iat = 0 }: AccessClaims, generation: number): void {
    if (generation === 0) return;
    const { clockTolerance } = this.#settings;
    // A token signed elsewhere has only its date to show that it came after the revocation.
    const isNewer =
      atLogin === undefined
        ? iat * 1000 > generation + clockTolerance && iat * 1000 <= Date.now() + clockTolerance
        : atLogin >= generation;
    if (!isNewer) throw revokedToken();
  }
}

function fromClaims(claims: AccessClaims): Authentication {
  const { sub, authorities = [] } = claims;
  if (!Array.isArray(authorities) || !authorities.every((one) => typeof one === 'string'))
    throw invalidToken();
  const principal = { ...customClaimsOf(claims), username: sub };
  return new Authentication({ name: sub, authorities, principal }, claims);
}
