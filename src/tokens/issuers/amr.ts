import type { Claims, Factors } from '../../core/authentication.js';
import { authTimeOf } from '../../core/factors.js';

/** The values of RFC 8176 that are factors. Others, such as `geo` and `user`, prove nothing about who is calling. */
const FACTORS = new Map<unknown, string>([
  ['pwd', 'password'],
  ['otp', 'totp'],
  ...'mfa hwk swk sc sms tel pin kba face fpt iris retina vbm'
    .split(' ')
    .map((name) => [name, name] as const),
]);

/** The factors that an issuer states in `amr`, at the time in `auth_time`. */
export function factorsInClaims(claims: Claims): Factors | undefined {
  const names = Array.isArray(claims.amr) ? claims.amr.flatMap((method) => FACTORS.get(method) ?? []) : [];
  return names.length > 0 ? Object.fromEntries(names.map((name) => [name, authTimeOf(claims)])) : undefined;
}
