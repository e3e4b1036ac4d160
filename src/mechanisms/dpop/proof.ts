import { hash } from 'node:crypto';
import type { JWK } from 'jose';
import { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
import { EmbeddedJWK } from 'jose/jwk/embedded';
import { jwtVerify } from 'jose/jwt/verify';
import { AuthenticationError } from '../../core/errors.js';

const MAX_PROOF_LENGTH = 8192;
/** How far ahead a client's clock may be. */
export const CLOCK_TOLERANCE = 10_000;

/** What a proof must have been made for. */
export interface Expected {
  readonly method: string;
  /** The request's URL under each of the app's origins, without its query. */
  readonly urls: readonly string[];
  readonly accessToken: string | undefined;
  readonly algorithms: readonly string[];
  readonly maxAge: number;
}

export function badProof(problem: string): AuthenticationError {
  return new AuthenticationError(`The DPoP proof ${problem}.`, { code: 'ERR_PROOF_INVALID' });
}

/** Makes the checks of RFC 9449, section 4.3. It leaves replay, and the token's own `cnf`, to the caller. */
export async function verifyProof(
  proof: string,
  expected: Expected,
): Promise<{ thumbprint: string; jti: string }> {
  if (proof.length > MAX_PROOF_LENGTH) throw badProof(`is longer than ${MAX_PROOF_LENGTH} characters`);
  const { claims, thumbprint } = await verifySignature(proof, expected.algorithms);
  const { jti, htm, htu, iat, ath } = claims;
  if (typeof jti !== 'string' || jti === '') throw badProof('has no jti');
  if (htm !== expected.method) throw badProof('is for another method');
  const url = normalize(htu);
  if (url === undefined || !expected.urls.some((one) => normalize(one) === url))
    throw badProof('is for another URL');
  const age = Date.now() - (iat ?? NaN) * 1000;
  if (!(age >= -CLOCK_TOLERANCE && age <= expected.maxAge))
    throw badProof('is too old, or dated in the future');
  if (expected.accessToken !== undefined && ath !== hash('sha256', expected.accessToken, 'base64url'))
    throw badProof('is for another access token');
  return { thumbprint, jti };
}

async function verifySignature(proof: string, algorithms: readonly string[]) {
  try {
    const options = { typ: 'dpop+jwt', algorithms: [...algorithms], clockTolerance: CLOCK_TOLERANCE / 1000 };
    const { payload, protectedHeader } = await jwtVerify(proof, EmbeddedJWK, options);
    return { claims: payload, thumbprint: await calculateJwkThumbprint(protectedHeader.jwk as JWK) };
  } catch {
    throw badProof('is not one dpop+jwt that its own public key has signed with a supported algorithm');
  }
}

/** RFC 3986, sections 6.2.2 and 6.2.3. */
function normalize(url: unknown): string | undefined {
  if (typeof url !== 'string' || !URL.canParse(url)) return undefined;
  const { origin, pathname } = new URL(url);
  const path = pathname.replace(/%[\da-f]{2}/gi, (escape) => {
    const character = String.fromCharCode(Number.parseInt(escape.slice(1), 16));
    return /[\w.~-]/.test(character) ? character : escape.toUpperCase();
  });
  return origin + path;
}
