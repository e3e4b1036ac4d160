import type { Authentication, Claims } from '../core/authentication.js';
import { parseDuration, type Duration } from '../core/duration.js';
import { ConfigurationError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { booleanOption, checkMethods, checkOptions, countOption } from '../core/options.js';
import { checkCustomClaims } from './claims.js';
import { KeyRing } from './key-ring.js';
import { InMemoryRefreshTokenStore } from './memory-refresh-token-store.js';
import { InMemoryRevocationStore } from './memory-revocation-store.js';
import { NameClaim } from './name-claim.js';
import { checkRefreshTokenStore, type RefreshTokenStore } from './refresh-token-store.js';
import type { RevocationStore } from './revocation-store.js';
import { KEY_OPTIONS, SigningKey, type JwtKey } from './signing-key.js';

/** The options of `jwt()` and `TokenService`. */
export interface JwtOptions extends JwtKey {
  /** Several keys, in place of one. All of them verify, and the first that can sign does. */
  keys?: readonly JwtKey[];
  /** Written as `iss`, and required of every token. */
  issuer?: string;
  /** Written as `aud`. A token must name one of these. */
  audience?: string | readonly string[];
  /** Default `'0s'`. */
  clockTolerance?: Duration;
  /** Default `'15m'`. */
  accessTokenTtl?: Duration;
  /** Claims to add to each access token. Anyone who has the token can read them. */
  claims?: Claims | ((authentication: Authentication) => MaybePromise<Claims>);
  /** Takes authorities and principal from the token, and does not load the user on each request. */
  trustClaims?: boolean;
  /** The claim that names the user, such as `'userId'` or `'user.id'`. Default `'sub'`. */
  nameClaim?: string;
  /** What that claim contains. By default, a number or a claim named like `id` is an id, and other text is a username. */
  nameClaimType?: 'id' | 'username';
  /** Runs on each request, for every token with a valid signature. Only `true` accepts the token. */
  validate?: (claims: Claims) => MaybePromise<boolean>;
  /** Names this chain's set of users, such as `'staff'`. Tokens of any other realm are rejected. */
  realm?: string;
  /** How long a refresh token lasts unused. Default `'7d'`. */
  refreshTokenIdleTtl?: Duration;
  /** How long a login lasts, however often it is refreshed. Default `'30d'`. */
  refreshTokenAbsoluteTtl?: Duration;
  /** How long a rotated refresh token still works. Default `'10s'`. */
  refreshGraceWindow?: Duration;
  /** How long a client whose refresh answer was lost can retry, while the new token is unused. Default `'0s'`. */
  refreshRetryWindow?: Duration;
  /** One login more ends the one unused for the longest. Default 100. */
  maxRefreshTokensPerUser?: number;
  refreshTokenStore?: RefreshTokenStore;
  revocationStore?: RevocationStore;
}

/** The options, checked and with their defaults. Durations are in milliseconds. */
export interface JwtSettings {
  readonly keys: KeyRing;
  readonly issuer: string | undefined;
  readonly audience: string | string[] | undefined;
  readonly clockTolerance: number;
  readonly accessTokenTtl: number;
  readonly claims: (authentication: Authentication) => Promise<Claims>;
  readonly trustClaims: boolean;
  readonly nameClaim: NameClaim;
  readonly validate: JwtOptions['validate'];
  readonly realm: string | undefined;
  readonly refresh: {
    readonly idleTtl: number;
    readonly absoluteTtl: number;
    readonly graceWindow: number;
    readonly retryWindow: number;
    readonly maxPerUser: number;
    readonly store: RefreshTokenStore;
  };
  readonly revocationStore: RevocationStore;
}

export function readJwtOptions(options: JwtOptions): JwtSettings {
  checkOptions('jwt()', options, [
    ...KEY_OPTIONS,
    'keys',
    'issuer',
    'audience',
    'clockTolerance',
    'accessTokenTtl',
    'claims',
    'trustClaims',
    'nameClaim',
    'nameClaimType',
    'validate',
    'realm',
    'refreshTokenIdleTtl',
    'refreshTokenAbsoluteTtl',
    'refreshGraceWindow',
    'refreshRetryWindow',
    'maxRefreshTokensPerUser',
    'refreshTokenStore',
    'revocationStore',
  ]);
  const { issuer, audience, validate, realm, revocationStore = new InMemoryRevocationStore() } = options;
  if (issuer !== undefined && !isName(issuer)) {
    throw new ConfigurationError('jwt() issuer must be a non-empty string.');
  }
  if (validate !== undefined && typeof validate !== 'function') {
    throw new ConfigurationError(
      'jwt() validate must be a function of the claims that returns true or false.',
    );
  }
  if (realm !== undefined && !(typeof realm === 'string' && /^[\w.-]{1,64}$/.test(realm))) {
    throw new ConfigurationError("jwt() realm must be a short name of letters and digits, such as 'staff'.");
  }
  const audiences = [audience].flat();
  if (audience !== undefined && !(audiences.length > 0 && audiences.every(isName))) {
    throw new ConfigurationError('jwt() audience must be a non-empty string, or a list of them.');
  }
  const accessTokenTtl = parseDuration('jwt() accessTokenTtl', options.accessTokenTtl ?? '15m');
  if (accessTokenTtl % 1000 !== 0) {
    throw new ConfigurationError('jwt() accessTokenTtl must be whole seconds, as the times in a JWT are.');
  }
  return {
    keys: readKeys(options),
    issuer,
    audience: typeof audience === 'object' ? [...audience] : audience,
    clockTolerance: parseDuration('jwt() clockTolerance', options.clockTolerance ?? '0s', {
      allowZero: true,
    }),
    accessTokenTtl,
    claims: readClaims(options),
    trustClaims: booleanOption('jwt() trustClaims', options.trustClaims),
    nameClaim: new NameClaim(options.nameClaim, options.nameClaimType),
    validate,
    realm,
    refresh: readRefreshOptions(options),
    revocationStore: checkMethods('jwt() revocationStore', revocationStore, ['revoke', 'find']),
  };
}

function readKeys(options: JwtOptions): KeyRing {
  if (options.keys === undefined) return new KeyRing([new SigningKey('jwt()', options)]);
  const stray = KEY_OPTIONS.find((name) => options[name] !== undefined);
  if (stray)
    throw new ConfigurationError(`jwt() has both keys and ${stray}. Move ${stray} into one of the keys.`);
  return KeyRing.of('jwt() keys', options.keys);
}

function readClaims({ claims = {} }: JwtOptions): JwtSettings['claims'] {
  if (typeof claims === 'function') return async (user) => checkCustomClaims(await claims(user));
  const fixed = checkCustomClaims(claims);
  return async () => fixed;
}

function readRefreshOptions(options: JwtOptions): JwtSettings['refresh'] {
  const { refreshGraceWindow = '10s', refreshTokenStore = new InMemoryRefreshTokenStore() } = options;
  return {
    idleTtl: parseDuration('jwt() refreshTokenIdleTtl', options.refreshTokenIdleTtl ?? '7d'),
    absoluteTtl: parseDuration('jwt() refreshTokenAbsoluteTtl', options.refreshTokenAbsoluteTtl ?? '30d'),
    graceWindow: parseDuration('jwt() refreshGraceWindow', refreshGraceWindow, { allowZero: true }),
    retryWindow: parseDuration('jwt() refreshRetryWindow', options.refreshRetryWindow ?? '0s', {
      allowZero: true,
    }),
    maxPerUser: countOption('jwt() maxRefreshTokensPerUser', options.maxRefreshTokensPerUser, 100),
    store: checkRefreshTokenStore('jwt() refreshTokenStore', refreshTokenStore),
  };
}

function isName(value: unknown): boolean {
  return typeof value === 'string' && value !== '';
}
