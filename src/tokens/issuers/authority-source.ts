import type { Claims } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { checkOptions } from '../../core/options.js';
import { roleAuthority } from '../../core/roles.js';
import { claimReader, type ClaimPath } from './claim-path.js';
import { textOption, textsOption } from './text-option.js';

/** A claim that grants authorities, by exactly one of `prefix`, `map` and `flag`. */
export interface AuthoritySource {
  claim: ClaimPath;
  /** Each value grants one authority with this in front, such as `'ROLE_'`. `''` takes values as they are. */
  prefix?: string;
  /** Each listed value grants these authorities. Other values grant none. */
  map?: Readonly<Record<string, string | readonly string[]>>;
  /** The authority to grant when the claim is `true`. */
  flag?: string;
  /** What separates the values of a claim that is a string. Defaults to a space. */
  delimiter?: string;
}

export function authorityReader(place: string, source: AuthoritySource): (claims: Claims) => string[] {
  checkOptions(place, source, ['claim', 'prefix', 'map', 'flag', 'delimiter']);
  const read = claimReader(`${place}.claim`, source.claim);
  if ([source.prefix, source.map, source.flag].filter((way) => way !== undefined).length !== 1) {
    throw new ConfigurationError(
      `${place} needs exactly one of prefix, map and flag, such as prefix: 'ROLE_'.`,
    );
  }
  if (source.flag !== undefined) {
    const flag = textOption(`${place}.flag`, source.flag);
    return (claims) => (read(claims) === true ? [flag] : []);
  }
  const delimiter = textOption(`${place}.delimiter`, source.delimiter ?? ' ');
  const translate =
    source.map === undefined
      ? prefixer(`${place}.prefix`, source.prefix)
      : mapper(`${place}.map`, source.map);
  return (claims) => valuesOf(read(claims), delimiter).flatMap(translate);
}

function valuesOf(claim: unknown, delimiter: string): string[] {
  const values = typeof claim === 'string' ? claim.split(delimiter).map((value) => value.trim()) : claim;
  return Array.isArray(values) ? values.filter((value) => typeof value === 'string' && value !== '') : [];
}

function prefixer(place: string, prefix: unknown): (value: string) => string[] {
  if (typeof prefix !== 'string') throw new ConfigurationError(`${place} must be a string, such as 'ROLE_'.`);
  return (value) => [prefix === 'ROLE_' ? roleAuthority(value) : prefix + value];
}

function mapper(place: string, map: unknown): (value: string) => string[] {
  if (!isPlainObject(map)) {
    throw new ConfigurationError(`${place} must be an object, such as { admins: 'ROLE_ADMIN' }.`);
  }
  const authorities = new Map(
    Object.entries(map).map(([value, given]) => [value, textsOption(`${place}['${value}']`, given)]),
  );
  return (value) => authorities.get(value) ?? [];
}
