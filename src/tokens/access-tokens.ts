import type { JWTHeaderParameters, JWTVerifyResult } from 'jose';
import { decodeProtectedHeader } from 'jose/decode/protected_header';
import * as errors from 'jose/errors';
import type { Claims } from '../core/authentication.js';
import { ConfigurationError } from '../core/errors.js';
import { freezeJson } from '../core/frozen-copy.js';
import { isAccessClaims, namesOtherPurpose, type AccessClaims } from './claims.js';
import type { JwtSettings } from './jwt-options.js';
import type { KeyRing } from './key-ring.js';
import type { Subject } from './name-claim.js';
import { randomText } from './opaque-token.js';
import { expiredToken, invalidToken } from './refusals.js';
import type { SigningKey } from './signing-key.js';
import type { Family } from './token-families.js';
import { loadJose } from './load-jose.js';

export const MAX_TOKEN_LENGTH = 8192;

const COMPACT_JWS = /^[\w-]+\.[\w-]+\.[\w-]+$/;

/** What an access token says about its user. */
export interface Profile {
  readonly authorities: readonly string[];
  readonly claims: Claims;
}

export function signerOf({ signer }: KeyRing): SigningKey {
  if (signer) return signer;
  throw new ConfigurationError('jwt() has only public keys. Give it a privateKey to issue tokens.');
}

/** What an access token says about its login. */
export interface TokenOwner extends Pick<Family, 'familyId' | 'generation'> {
  readonly subject: Subject;
  /** Becomes the claim `pc_login`. */
  readonly login: object;
}

/** The result may be too long to use: see `checkLength`. */
export async function signAccessToken(
  settings: JwtSettings,
  keys: KeyRing,
  { subject, familyId, generation, login }: TokenOwner,
  { authorities, claims }: Partial<Profile>,
  now: number,
): Promise<string> {
  const signer = signerOf(keys);
  const iat = Math.floor(now / 1000);
  const { SignJWT } = await loadJose();
  return new SignJWT({
    sub: subject.name,
    ...settings.nameClaim.write(claims ?? {}, subject),
    iss: settings.issuer,
    aud: settings.audience,
    iat,
    exp: iat + settings.accessTokenTtl / 1000,
    jti: randomText(16),
    pc_fam: familyId,
    pc_gen: generation,
    pc_login: login,
    authorities,
  })
    .setProtectedHeader(keys.ownHeader?.fields as JWTHeaderParameters)
    .sign(await signer.forSigning());
}

export function checkLength(token: string): string {
  if (token.length <= MAX_TOKEN_LENGTH) return token;
  throw new ConfigurationError(
    `An access token would be over ${MAX_TOKEN_LENGTH} characters. Put fewer claims or authorities in it.`,
  );
}

/** The keys that could have signed a token, judging by its header alone. */
export function keysFor(token: string, ring: KeyRing): readonly SigningKey[] {
  if (token.length > MAX_TOKEN_LENGTH || !COMPACT_JWS.test(token)) return [];
  const { keys, ownHeader } = ring;
  try {
    const header =
      ownHeader && token.startsWith(ownHeader.prefix) ? ownHeader.fields : decodeProtectedHeader(token);
    return keys.filter((key) => key.fits(header));
  } catch {
    return [];
  }
}

/** Returns null if none of the keys signed the token. Leaves revocation and the account unchecked. */
export async function verifyAccessToken(
  { issuer, audience, clockTolerance }: JwtSettings,
  keys: readonly SigningKey[],
  token: string,
): Promise<{ claims: AccessClaims; key: SigningKey } | null> {
  const { jwtVerify } = await loadJose();
  for (const key of keys) {
    const cryptoKey = key.imported ?? (await key.forVerifying());
    const options = { issuer, audience, clockTolerance: clockTolerance / 1000, algorithms: [key.algorithm] };
    let verified: JWTVerifyResult;
    try {
      verified = await jwtVerify(token, cryptoKey, options);
    } catch (error) {
      if (error instanceof errors.JWSSignatureVerificationFailed) continue;
      throw error instanceof errors.JWTExpired ? expiredToken() : invalidToken();
    }
    const claims: Claims = verified.payload;
    // RFC 7519, 4.1.3: a token that names an audience is for that audience alone.
    if (!isAccessClaims(claims) || (audience === undefined && claims.aud !== undefined)) throw invalidToken();
    if (
      claims.pc_fam === undefined &&
      (namesOtherPurpose(claims) || namesOtherPurpose(verified.protectedHeader))
    )
      throw invalidToken('The token is not an access token.');
    return { claims: freezeJson(claims), key };
  }
  return null;
}
