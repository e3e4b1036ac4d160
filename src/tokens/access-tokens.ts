import type { JWTHeaderParameters, JWTVerifyResult } from 'jose';
import { decodeProtectedHeader } from 'jose/decode/protected_header';
import * as errors from 'jose/errors';
import type { Claims } from '../core/authentication.js';
import { ConfigurationError } from '../core/errors.js';
import { FailedCheck } from '../core/failed-check.js';
import { freezeJson } from '../core/frozen-copy.js';
import { isAccessClaims, namesOtherPurpose, type AccessClaims } from './claims.js';
import type { JwtSettings } from './jwt-options.js';
import type { KeyRing } from './key-ring.js';
import type { Subject } from './name-claim.js';
import { randomText } from './opaque-token.js';
import { expiredToken, failedCheck } from './refusals.js';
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
  throw new ConfigurationError('jwt() has only public keys. Add a privateKey to issue tokens.');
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
      throw error instanceof errors.JWTExpired ? expiredToken() : failedCheck(checkBehind(error, options));
    }
    const claims: Claims = verified.payload;
    if (!isAccessClaims(claims)) throw failedCheck('claims');
    // RFC 7519, 4.1.3: a token that names an audience is for that audience alone.
    if (audience === undefined && claims.aud !== undefined)
      throw failedCheck(new FailedCheck('audience', { expected: [], actual: claims.aud }));
    if (
      claims.pc_fam === undefined &&
      (namesOtherPurpose(claims) || namesOtherPurpose(verified.protectedHeader))
    )
      throw failedCheck('kind', 'The token is not an access token.');
    return { claims: freezeJson(claims), key };
  }
  return null;
}

function checkBehind(
  error: unknown,
  { issuer, audience }: Pick<JwtSettings, 'issuer' | 'audience'>,
): FailedCheck {
  if (!(error instanceof errors.JWTClaimValidationFailed)) return new FailedCheck('format');
  const { claim, payload } = error;
  if (claim === 'iss') return new FailedCheck('issuer', { expected: issuer, actual: payload.iss });
  if (claim === 'aud') return new FailedCheck('audience', { expected: audience, actual: payload.aud });
  return new FailedCheck(claim === 'nbf' ? 'notBefore' : 'claims');
}

/** Why none of the keys verified a token. */
export function whyUnverified(token: string, ring: KeyRing): FailedCheck {
  if (token.length > MAX_TOKEN_LENGTH || !COMPACT_JWS.test(token)) return new FailedCheck('format');
  return new FailedCheck(keysFor(token, ring).length > 0 ? 'signature' : 'key');
}
