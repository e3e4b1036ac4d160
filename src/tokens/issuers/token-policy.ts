import type { Claims } from '../../core/authentication.js';
import { FailedCheck } from '../../core/failed-check.js';
import { expiredToken, failedCheck } from '../refusals.js';
import type { Preset } from './presets.js';

const ACCESS_TOKEN_USES: readonly unknown[] = [undefined, 'access', 'access_token'];
// Keycloak writes the kind of token into the payload.
const OTHER_KINDS: readonly unknown[] = ['ID', 'Refresh', 'Offline', 'Logout'];

/** Whom a token must be for (`aud`), and which clients it may have been issued to (`azp`). */
export interface Recipients {
  readonly audiences: readonly string[];
  readonly parties: readonly string[] | undefined;
}

/** Checks the claims of one issuer's tokens, after their signature or introspection. */
export class TokenPolicy {
  constructor(
    private readonly recipients: Recipients,
    private readonly preset: Preset,
    private readonly toleranceMs: number,
  ) {}

  /** Returns the time at which the token expires. Leaves the issuer unchecked, since that chose this policy. */
  check(claims: Claims): number {
    this.#checkRecipients(claims);
    if (
      !ACCESS_TOKEN_USES.includes(claims.token_use) ||
      OTHER_KINDS.includes(claims.typ) ||
      this.preset.admits?.(claims) === false
    ) {
      throw wrongKind();
    }
    return this.#checkLifetime(claims);
  }

  #checkRecipients(claims: Claims): void {
    const { audiences, parties } = this.recipients;
    if (parties && !parties.includes(claims.azp as string))
      throw failedCheck(
        new FailedCheck('authorizedParty', { expected: parties, actual: claims.azp }),
        'The token was issued to another client.',
      );
    const audience = this.preset.audienceOf ? this.preset.audienceOf(claims) : claims.aud;
    // An audience that is present always counts. That keeps out ID tokens, and the client's tokens for other APIs.
    if (parties && audience === undefined) return;
    if (![audience].flat().some((one) => audiences.includes(one as string)))
      throw failedCheck(
        new FailedCheck('audience', { expected: audiences, actual: audience }),
        'The token is meant for another audience.',
      );
  }

  #checkLifetime({ exp, nbf = 0 }: Claims): number {
    if (!Number.isFinite(exp) || !Number.isFinite(nbf))
      throw failedCheck('claims', 'The token has no valid lifetime.');
    const now = Date.now();
    const endsAt = (exp as number) * 1000 + this.toleranceMs;
    if (now >= endsAt) throw expiredToken();
    if (now < (nbf as number) * 1000 - this.toleranceMs)
      throw failedCheck('notBefore', 'The token is not valid yet.');
    return endsAt;
  }
}

/** Refuses ID tokens, logout tokens and the like, where their header or their claims give them away. */
export function checkJwtKind(typ: unknown, claims: Claims): void {
  const type = typ === undefined ? 'jwt' : typeof typ === 'string' && typ.toLowerCase();
  if (type === 'at+jwt' || type === 'application/at+jwt') return;
  if (type !== 'jwt' && type !== 'application/jwt') throw wrongKind();
  if ('at_hash' in claims || 'c_hash' in claims || 'events' in claims) throw wrongKind();
  // Older Keycloak versions copy the nonce into access tokens, which also have scopes.
  if ('nonce' in claims && !('scope' in claims || 'scp' in claims)) throw wrongKind();
}

export function wrongKind(): Error {
  return failedCheck('kind', 'This kind of token is not accepted.');
}
