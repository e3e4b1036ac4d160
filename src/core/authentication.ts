import { otherCopyHint } from './copies.js';
import { ConfigurationError } from './errors.js';
import { frozenCopy, isPlainObject } from './frozen-copy.js';
import { booleanOption, checkOptions } from './options.js';

/** What the app knows about a user. Add your own fields to this interface by module augmentation. */
export interface Principal {
  readonly [field: string]: unknown;
}

/** The claims of a verified token. */
export type Claims = Readonly<Record<string, unknown>>;

/** When each factor was last proved, in milliseconds since 1970: `{ password: 1767225600000 }`. */
export type Factors = Readonly<Record<string, number>>;

/** Marks a caller who acts for an account, such as an API key. Such a caller cannot change credentials. */
export interface Delegation {
  /** Such as `api-key` or `impersonation`. */
  readonly kind: string;
  /** Who or what acts: the name of an admin, or of a key. */
  readonly by?: string | undefined;
  /** The name of the login step that limits this login. A chain without that step rejects the login. */
  readonly step?: string | undefined;
  /** Further details are stored with the login. The holder of a token can read them. */
  readonly [detail: string]: string | number | undefined;
}

/** The source of an identity that is a user of the chain's own user service. */
export const LOCAL = 'local';

/** The source of an identity that a custom provider authenticated. */
export const PROVIDER = 'provider';

/** What `createAuthentication` takes. */
export interface AuthenticationInit {
  name: string;
  authorities: readonly string[];
  /** Defaults to `{ username: name }`. */
  principal?: object;
  anonymous?: boolean;
  /** The login is based on a remember-me cookie, so it is not fully authenticated. */
  rememberMe?: boolean;
  /** The verified claims of the token that proved this identity. */
  claims?: Claims;
  /** `'local'` for the user of this name in the chain's user service. Any other text names an outside source. */
  source?: string | undefined;
  factors?: Factors | undefined;
  delegation?: Delegation | undefined;
}

/** What the login path knows about an identity. No rule, event or copy can see it. */
export interface Provenance {
  /** The user service that the user belongs to, and the record that it returned if it was asked. */
  readonly users?: object | undefined;
  readonly user?: object | undefined;
  /** The name that the user was found by, where it is not the stored name. */
  readonly lookup?: string | undefined;
  /** Rejects unless the proof is still valid for the user as they are now. */
  readonly confirm?: ((user: object) => Promise<void>) | undefined;
  /** The id of the account, where the record is not at hand. */
  readonly userId?: string | number | undefined;
  /** Whoever verified the access token whose claims these are. */
  readonly verifier?: object | undefined;
}

const NOTHING = Object.freeze({});

/** Who is calling. It is immutable, and only `createAuthentication` makes one. */
export class Authentication {
  readonly #provenance: Provenance;
  readonly name: string;
  readonly authorities: readonly string[];
  readonly principal: Principal;
  readonly anonymous: boolean;
  readonly rememberMe: boolean;
  readonly claims: Claims;
  /** `'local'`, or the outside source that authenticated this identity. Absent if the app created it. */
  declare readonly source?: string;
  /** Absent if no factor is known. */
  declare readonly factors?: Factors;
  /** Absent if the caller is the account's owner. */
  declare readonly delegation?: Delegation;

  /** @internal The parts in `frozen` are kept as they are, since many requests share them. */
  constructor(init: AuthenticationInit, provenance: Provenance = NOTHING, frozen?: Partial<Authentication>) {
    const { name, authorities, source, factors } = init;
    if (typeof name !== 'string' || name === '') {
      throw new ConfigurationError('An authentication needs a name that is a non-empty string.');
    }
    if (!Array.isArray(authorities) || !authorities.every((authority) => typeof authority === 'string')) {
      throw new ConfigurationError("An authentication's authorities must be strings, such as ['ROLE_USER'].");
    }
    this.#provenance = provenance;
    this.name = name;
    this.authorities = frozen?.authorities ?? Object.freeze([...authorities]);
    this.principal = frozen?.principal ?? (frozenCopy(init.principal ?? { username: name }) as Principal);
    this.anonymous = booleanOption('anonymous', init.anonymous);
    this.rememberMe = booleanOption('rememberMe', init.rememberMe);
    this.claims = frozen?.claims ?? frozenCopy(init.claims ?? NOTHING);
    if (source !== undefined) this.source = checkSource(source);
    if (factors !== undefined) this.factors = checkFactors(factors);
    if (init.delegation !== undefined) this.delegation = checkDelegation(init.delegation);
    Object.freeze(this);
  }

  /** @internal */
  static is(value: unknown): value is Authentication {
    return typeof value === 'object' && value !== null && #provenance in value;
  }

  /** @internal */
  static provenanceOf(authentication: Authentication): Provenance {
    return authentication.#provenance;
  }
}

/** A copy with some parts changed. */
export function amend(
  original: Authentication,
  changes: Partial<AuthenticationInit>,
  provenance = Authentication.provenanceOf(original),
): Authentication {
  const kept = <Part extends 'authorities' | 'principal' | 'claims'>(part: Part) =>
    changes[part] ? undefined : original[part];
  const frozen = { authorities: kept('authorities'), principal: kept('principal'), claims: kept('claims') };
  return new Authentication({ ...original, ...changes }, provenance, frozen);
}

/**
 * Creates an identity, for a custom provider, filter or mechanism, or for `runAs`.
 *
 * @example
 * createAuthentication({ name: 'reports-job', authorities: ['ROLE_SERVICE'] });
 */
export function createAuthentication(init: AuthenticationInit): Authentication {
  checkOptions('createAuthentication()', init, [
    'name',
    'authorities',
    'principal',
    'anonymous',
    'rememberMe',
    'claims',
    'source',
    'factors',
    'delegation',
  ]);
  return new Authentication(init);
}

/** Rejects a look-alike, such as a parsed request body with a name and authorities. */
export function checkAuthentication(place: string, value: unknown): Authentication {
  if (Authentication.is(value)) return value;
  throw new ConfigurationError(
    `${place} needs an Authentication made by createAuthentication().${otherCopyHint()}`,
  );
}

function checkSource(source: unknown): string {
  if (typeof source === 'string' && source !== '') return source;
  throw new ConfigurationError(
    "An authentication's source must be 'local' or the name of an outside source.",
  );
}

function checkFactors(factors: Factors): Factors {
  if (isPlainObject(factors) && Object.values(factors).every(Number.isFinite))
    return Object.isFrozen(factors) ? factors : Object.freeze({ ...factors });
  throw new ConfigurationError(
    "An authentication's factors must be times, such as { password: Date.now() }.",
  );
}

function checkDelegation(delegation: Delegation): Delegation {
  if (isPlainObject(delegation) && typeof delegation.kind === 'string') return frozenCopy(delegation);
  throw new ConfigurationError("An authentication's delegation needs a kind, such as { kind: 'api-key' }.");
}

// The principal is empty, so a rule that compares one of its fields fails for an anonymous caller.
export const ANONYMOUS: Authentication = new Authentication({
  name: 'anonymousUser',
  authorities: ['ROLE_ANONYMOUS'],
  principal: {},
  anonymous: true,
});
