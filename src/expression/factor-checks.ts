import { parseDuration } from '../core/duration.js';
import { FACTOR_AUTHORITIES, MULTI_FACTOR } from '../core/factors.js';
import { asString } from './built-in-methods.js';
import { fail } from './errors.js';
import type { RootFunction } from './root.js';
import { holdsFactor } from './scope.js';

function check(factor: string, age: readonly unknown[]): ReturnType<RootFunction['prepare']> {
  const maxAge = age.length > 0 ? maxAgeOf(asString(age[0])) : undefined;
  return (scope) => holdsFactor(scope, factor, maxAge);
}

function maxAgeOf(text: string): number {
  try {
    return parseDuration('', text);
  } catch {
    return fail("A factor's age must be a duration with a unit, such as '5m'.");
  }
}

function factorNamed(name: string): string {
  const known = FACTOR_AUTHORITIES.get(name) ?? FACTOR_AUTHORITIES.get(`FACTOR_${name.toUpperCase()}`);
  if (known) return known;
  if (/^passkeys?$/i.test(name)) return 'webauthn';
  return /^[\w-]{1,64}$/.test(name) ? name : fail("A factor has a name such as 'totp' or 'password'.");
}

export const FACTOR_CHECKS: readonly [string, RootFunction][] = [
  ['hasFactor', { arity: [1, 2], prepare: ([name, ...age]) => check(factorNamed(asString(name)), age) }],
  ['isMultiFactor', { arity: [0, 1], prepare: (age) => check(MULTI_FACTOR, age) }],
];
