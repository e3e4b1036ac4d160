import type { Claims } from '../core/authentication.js';
import { ConfigurationError } from '../core/errors.js';
import { frozenCopy, isPlainObject } from '../core/frozen-copy.js';

/** The claims of a verified access token. One signed elsewhere may have only `exp` and a claim that names its user. */
export interface AccessClaims extends Claims {
  readonly exp: number;
  readonly iat?: number;
  readonly authorities?: unknown;
  /** The id of the token's refresh family. */
  readonly pc_fam?: string;
  /** The user's generation at login. */
  readonly pc_gen?: number;
  /** What binds the token to one account. Absent in tokens of version 0.1. */
  readonly pc_login?: object;
}

export const RESERVED_CLAIMS = [
  'iss',
  'sub',
  'aud',
  'exp',
  'nbf',
  'iat',
  'jti',
  'authorities',
  'pc_fam',
  'pc_gen',
  'pc_login',
];

/** Returns the claims as they will read in a token. */
export function checkCustomClaims(claims: unknown): Claims {
  const copy: unknown = isPlainObject(claims) && JSON.parse(JSON.stringify(claims));
  if (!isPlainObject(copy)) {
    throw new ConfigurationError('jwt() claims must be a plain object, or a function that returns one.');
  }
  const taken = RESERVED_CLAIMS.find((name) => Object.hasOwn(copy, name));
  if (taken)
    throw new ConfigurationError(`jwt() claims cannot set '${taken}', which is reserved. Rename it.`);
  return frozenCopy(copy);
}

export function customClaimsOf(claims: Claims): Claims {
  return Object.fromEntries(Object.entries(claims).filter(([name]) => !RESERVED_CLAIMS.includes(name)));
}

/** Checks the types that jose leaves unchecked. */
export function isAccessClaims(claims: Claims): claims is AccessClaims {
  const { exp, pc_fam: family, pc_gen: generation, pc_login: login } = claims;
  return (
    Number.isFinite(exp) &&
    (family === undefined || (typeof family === 'string' && /^[\w-]{43}$/.test(family))) &&
    (generation === undefined || Number.isSafeInteger(generation)) &&
    (login === undefined || isPlainObject(login))
  );
}

const PURPOSE_CLAIM = /^(?:typ|(?:token_?)?(?:type|use|kind|purpose)|action|intent)$/i;
const OTHER_PURPOSE =
  /refresh|reset|forgot|recover|verif(?:y|ication)|confirm(?!ed)|activat(?:e(?!d)|ion)|invit(?:e(?![de])|ation)|magic|unsubscribe|challenge|2fa|mfa|otp|csrf|(?:change|update).?(?:e?mail|password)|(?:e?mail|password).?(?:change|update)|^id(?:.?token)?$/i;

/** Apps often sign reset links and refresh tokens with the key of their access tokens, and tell them apart by a claim. */
export function namesOtherPurpose(fields: object): boolean {
  return Object.entries(fields).some(
    ([name, value]) =>
      PURPOSE_CLAIM.test(name) &&
      [value].flat().some((one) => typeof one === 'string' && OTHER_PURPOSE.test(one)),
  );
}
