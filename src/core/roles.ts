import { ConfigurationError } from './errors.js';
import { booleanOption, checkOptions } from './options.js';
import { warnOnce } from './warnings.js';

export const DEFAULT_ROLE_PREFIX = 'ROLE_';

export function checkRolePrefix(prefix: unknown): string {
  if (typeof prefix === 'string' && !/[\s\p{Cc}]/u.test(prefix)) return prefix;
  throw new ConfigurationError("rolePrefix must be text without spaces, such as 'GROUP_', or '' for none.");
}

let chainPrefix: string | undefined;

/** Notes a chain's prefix, for the warning below and nothing else. */
export function noteChainPrefix(prefix: string): void {
  if (prefix !== DEFAULT_ROLE_PREFIX) chainPrefix = prefix;
}

/** Call it where rules run outside every app, and so assume the default prefix. */
export function warnIfPrefixForgotten(): void {
  if (chainPrefix === undefined) return;
  warnOnce(
    'PORTCULLIS_ROLE_PREFIX_UNSET',
    `A chain has the role prefix '${chainPrefix}', but runAs() was given none and assumes ${DEFAULT_ROLE_PREFIX}. ` +
      'Use security.runAs(), or pass { rolePrefix } to runAs().',
  );
}

export function roleUnder(prefix: string, role: string): string {
  return role.startsWith(prefix) ? role : prefix + role;
}

/** `ADMIN` and `ROLE_ADMIN` both return `ROLE_ADMIN`. */
export function roleAuthority(role: string): string {
  return roleUnder(DEFAULT_ROLE_PREFIX, role);
}

/** A name of capitals, digits and `_` is a role that still needs its prefix. */
export function isBareRole(name: string): boolean {
  return /^(?!SCOPE_|ROLE_)[A-Z\d_]+$/.test(name);
}

/** A bare role gets the prefix. Any other name is an authority as written. */
export function authorityUnder(prefix: string, name: string): string {
  return isBareRole(name) ? roleUnder(prefix, name) : name;
}

export function authorityNamed(name: string): string {
  return authorityUnder(DEFAULT_ROLE_PREFIX, name);
}

/** With an empty prefix, every authority is a role. */
export function rolesAmong(authorities: readonly string[], prefix = DEFAULT_ROLE_PREFIX): string[] {
  return authorities.filter((authority) => authority.startsWith(prefix));
}

/** Lines such as `'ADMIN > MANAGER > USER'`, or each role with those it includes: `{ ADMIN: ['USER'] }`. */
export type RoleHierarchyDefinition =
  string | readonly string[] | Readonly<Record<string, readonly string[]>>;

/** The second argument of `new RoleHierarchy()`. */
export interface RoleHierarchyOptions {
  /** Keeps every name as written, as Spring does. Roles then need their prefix. */
  literal?: boolean;
}

/**
 * Which authorities include which, transitively. A name of capitals, digits and `_` is a role, with or without
 * the role prefix. Any other name (`doc:read`, `SCOPE_email`) is an authority as written.
 *
 * @example
 * new RoleHierarchy('ADMIN > EDITOR > USER');
 * new RoleHierarchy('ROLE_EDITOR > READ_PAGE', { literal: true });
 */
export class RoleHierarchy {
  readonly #included = new Map<string, ReadonlySet<string>>();
  readonly #lines: readonly string[];
  /** Undefined if the names are literal. */
  readonly #prefix: string | undefined;
  #variant: RoleHierarchy | undefined;

  constructor(definition?: RoleHierarchyDefinition, options?: RoleHierarchyOptions);
  /** @internal */
  constructor(definition: RoleHierarchyDefinition | undefined, options: RoleHierarchyOptions, prefix: string);
  constructor(
    definition: RoleHierarchyDefinition = [],
    options: RoleHierarchyOptions = {},
    prefix = DEFAULT_ROLE_PREFIX,
  ) {
    checkOptions('new RoleHierarchy()', options, ['literal']);
    const literal = booleanOption('new RoleHierarchy() literal', options.literal);
    const edges = edgesOf(definition);
    this.#lines = edges.map((edge) => edge.join(' > '));
    this.#prefix = literal ? undefined : prefix;
    if (!literal) warnIfMixed(edges.flat(), prefix);

    const direct = new Map<string, string[]>();
    for (const edge of edges) {
      const [higher, lower] = edge.map((name) =>
        literal ? name : authorityUnder(prefix, name),
      ) as typeof edge;
      direct.set(higher, [...(direct.get(higher) ?? []), lower]);
    }

    const reach = (authority: string, trail: string[]): ReadonlySet<string> => {
      const path = [...trail, authority];
      if (trail.includes(authority)) {
        throw new ConfigurationError(`The role hierarchy has a cycle: ${path.join(' > ')}. Remove one step.`);
      }
      const included =
        this.#included.get(authority) ??
        new Set(direct.get(authority)?.flatMap((lower) => [lower, ...reach(lower, path)]));
      this.#included.set(authority, included);
      return included;
    };
    for (const authority of direct.keys()) reach(authority, []);
  }

  /** Whether `held` contains `wanted`, or an authority that includes it. */
  grants(held: readonly string[], wanted: string): boolean {
    for (let index = 0; index < held.length; index++) {
      const authority = held[index] as string;
      if (authority === wanted) return true;
      if (this.#included.size > 0 && this.#included.get(authority)?.has(wanted)) return true;
    }
    return false;
  }

  /** @internal */
  get authorities(): string[] {
    return [...this.#included.keys()];
  }

  /** @internal The same hierarchy, for an app with this role prefix. */
  under(prefix: string): RoleHierarchy {
    const isSame = (this.#prefix ?? prefix) === prefix || this.#lines.length === 0;
    if (isSame) return this;
    if (!this.#variant || this.#variant.#prefix !== prefix)
      this.#variant = new RoleHierarchy(this.#lines, {}, prefix);
    return this.#variant;
  }
}

// Whoever writes the prefix on one name probably left it off the other on purpose.
function warnIfMixed(names: readonly string[], prefix: string): void {
  const prefixed = names.find((name) => name.startsWith(prefix));
  const bare = names.find((name) => authorityUnder(prefix, name) !== name);
  if (prefixed === undefined || bare === undefined) return;
  warnOnce(
    'PORTCULLIS_MIXED_HIERARCHY',
    `The role hierarchy has both ${prefixed} and ${bare}, and reads ${bare} as ${prefix}${bare}. If ${bare} is an ` +
      'authority, use new RoleHierarchy(text, { literal: true }). Otherwise write all roles the same way.',
    bare,
  );
}

function edgesOf(definition: RoleHierarchyDefinition): [string, string][] {
  const lines =
    typeof definition === 'string' || Array.isArray(definition)
      ? [definition].flat().flatMap((text) => String(text).split(/[\r\n]+/))
      : Object.entries(definition).flatMap(([higher, lower]) =>
          [lower].flat().map((one) => `${higher} > ${one}`),
        );

  return lines
    .filter((line) => line.trim() !== '')
    .flatMap((line) => {
      const names = line.split('>').map((name) => name.trim());
      if (names.length < 2 || names.some((name) => !/^[^\s,]+$/.test(name))) {
        throw new ConfigurationError(
          `The role hierarchy line '${line.trim()}' must look like 'ADMIN > USER'.`,
        );
      }
      return names.slice(1).map((lower, index): [string, string] => [names[index] as string, lower]);
    });
}
