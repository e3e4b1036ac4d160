import type { Claims } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';

/**
 * Where a claim is. Dots nest (`'realm_access.roles'`), except in a name with a slash, such as
 * `'https://example.com/roles'`. An array lists the exact keys: `['resource_access', 'my.app', 'roles']`.
 */
export type ClaimPath = string | readonly string[];

export function claimReader(place: string, path: ClaimPath): (claims: Claims) => unknown {
  const keys = typeof path !== 'string' ? path : path.includes('/') ? [path] : path.split('.');
  if (!Array.isArray(keys) || keys.length === 0 || !keys.every((key) => typeof key === 'string' && key)) {
    throw new ConfigurationError(`${place} must name a claim, such as 'roles' or ['realm_access', 'roles'].`);
  }
  return (claims) =>
    (keys as string[]).reduce<unknown>(
      (value, key) => (isPlainObject(value) && Object.hasOwn(value, key) ? value[key] : undefined),
      claims,
    );
}
