import { LoginAttempts } from '../../authentication/login-attempts.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { ConfigurationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { checkMethods } from '../../core/options.js';
import { Strictness } from '../../core/strictness.js';
import { readJwtOptions, type JwtOptions, type JwtSettings } from '../../tokens/jwt-options.js';
import type { KeyRing } from '../../tokens/key-ring.js';
import { EVERYONE_KEY } from '../../tokens/revocations.js';
import { TokenFamilies } from '../../tokens/token-families.js';
import { FactorGate } from '../factors/factor-gate.js';
import { clientOf } from '../listing/client.js';
import type { UpgradeLog } from '../password-stamp.js';
import type { LoginPolicy } from '../policy.js';
import { TokenRealm } from './token-realm.js';
import { TokenStores, upgradeLogIn } from './token-stores.js';

/** What the pieces of one token service share. */
export interface TokenParts {
  readonly settings: JwtSettings;
  readonly policy: LoginPolicy;
  readonly stores: TokenStores;
  readonly realm: TokenRealm;
  readonly families: TokenFamilies;
  readonly upgrades: UpgradeLog;
  readonly keys: () => KeyRing;
  /** Whether a custom provider or an outside issuer could admit someone under a local user's name. */
  readonly hasNamesakes: boolean;
}

/** The chain that a service belongs to. */
export interface TokenChain {
  readonly name: string;
  readonly policy: LoginPolicy;
  readonly people: object | undefined;
  readonly admitsOutsiders: boolean;
}

interface Surroundings {
  readonly users: UserDetailsService | undefined;
  readonly events: SecurityEvents;
  readonly chain: TokenChain | undefined;
  readonly keys: () => KeyRing;
  readonly onReuse: (familyId: string) => Promise<void>;
}

export function assembleTokenParts(
  options: JwtOptions,
  { users, events, chain, keys, onReuse }: Surroundings,
): TokenParts {
  const settings = readJwtOptions(options);
  if (!users && !settings.trustClaims) {
    throw new ConfigurationError(
      'jwt() loads the user on each request. Add a userDetailsService, or set trustClaims: true.',
    );
  }
  if (users) checkMethods('TokenService users', users, ['loadUserByUsername']);
  const policy: LoginPolicy = chain?.policy ?? {
    users,
    strictness: new Strictness(),
    attempts: new LoginAttempts(events, false),
    steps: [],
    factors: new FactorGate(users),
  };
  const stores = new TokenStores(options, settings);
  const { strictness } = policy;
  return {
    settings,
    policy,
    stores,
    keys,
    hasNamesakes: users !== undefined && chain?.admitsOutsiders === true,
    realm: new TokenRealm({
      settings,
      keys,
      strictness,
      people: chain?.people,
      chainName: chain?.name ?? '',
    }),
    upgrades: upgradeLogIn(
      () => stores.families,
      'refresh',
      settings.refresh.absoluteTtl + settings.accessTokenTtl,
    ),
    families: new TokenFamilies({
      ...settings.refresh,
      purpose: 'refresh',
      get store() {
        return stores.families;
      },
      get revocations() {
        return stores.revocations;
      },
      events,
      clientOf: () => policy.listsLogins && clientOf(),
      cutOff: async () =>
        policy.listsLogins ? ((await stores.revocations.find([EVERYONE_KEY]))[0] as number) : 0,
      onReuse,
    }),
  };
}
