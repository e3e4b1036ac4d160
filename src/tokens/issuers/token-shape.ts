import type { JWSHeaderParameters } from 'jose';
import { decodeProtectedHeader } from 'jose/decode/protected_header';
import { decodeJwt } from 'jose/jwt/decode';
import type { Claims } from '../../core/authentication.js';
import { OpaqueToken } from '../opaque-token.js';

const COMPACT_JWS = /^[\w-]+\.[\w-]+\.[\w-]*$/;
// The syntax of RFC 6750, section 2.1.
const BEARER_TOKEN = /^[\w.~+/-]+=*$/;
// An encoded JSON header, which also marks a JWT that is encrypted, cut short or wrapped in other text.
const JOSE_HEADER = /(?:^|[^\w-])eyJ[\w-]*\./;

/** What a JWT says of itself. None of it is verified. */
export interface UnverifiedJwt {
  readonly header: JWSHeaderParameters;
  readonly claims: Claims;
}

export function readJwt(token: string): UnverifiedJwt | undefined {
  if (!COMPACT_JWS.test(token)) return undefined;
  try {
    return { header: decodeProtectedHeader(token), claims: decodeJwt(token) };
  } catch {
    return undefined;
  }
}

/** Introspection hands the token to another party, so it must not be ours, nor a JWT that may be anyone's. */
export function mayIntrospect(token: string): boolean {
  return BEARER_TOKEN.test(token) && !JOSE_HEADER.test(token) && !OpaqueToken.parse('refresh', token);
}
