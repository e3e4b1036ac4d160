import { AuthenticationManager } from '../authentication/manager.js';
import { UsernamePasswordProvider } from '../authentication/password-provider.js';
import type { SecurityEvents } from '../core/events.js';
import { Strictness } from '../core/strictness.js';
import { FactorGate } from '../login/factors/factor-gate.js';
import { guardManager } from '../login/factors/guard-app-logins.js';
import type { LoginPolicy, LoginStep } from '../login/policy.js';
import { TokenService } from '../login/tokens/token-service.js';
import { UserCache } from '../login/user-cache.js';
import { DelegatingPasswordEncoder, type PasswordEncoder } from '../passwords/index.js';
import { ResourceServerProvider } from '../tokens/issuers/resource-server.js';
import type { ChainSettings } from './chain-settings.js';

export interface ChainAuthentication {
  readonly manager: AuthenticationManager;
  readonly policy: LoginPolicy;
  readonly factors: FactorGate;
  readonly tokens: TokenService | undefined;
  readonly issuers: ResourceServerProvider | undefined;
  readonly passwordEncoder: PasswordEncoder;
  readonly passwordProviders: readonly UsernamePasswordProvider[];
}

export function assembleAuthentication(
  settings: ChainSettings,
  name: string,
  events: SecurityEvents,
): ChainAuthentication {
  const {
    userDetailsService: users,
    passwordEncoder = new DelegatingPasswordEncoder(),
    userCache,
    jwt,
  } = settings;
  const providers = [...settings.providers];
  if (users) providers.push(new UsernamePasswordProvider(users, passwordEncoder, events));
  const manager = new AuthenticationManager(providers, { events, throttle: settings.loginThrottle });
  const steps: LoginStep[] = [];
  const factors = new FactorGate(users, name, steps);
  guardManager(manager, factors);
  const policy = {
    users,
    userCache: userCache && new UserCache(userCache, users !== undefined),
    rolePrefix: settings.rolePrefix,
    strictness: new Strictness(settings.strict),
    attempts: manager.attempts,
    steps,
    factors,
  };

  const people =
    users ?? providers[0] ?? (settings.tokenEndpoints && (settings.extensions[0] ?? settings.oauth2Login));
  const admitsOutsiders = settings.providers.length + settings.issuers.length > 0;
  const tokens = jwt && new TokenService(jwt, { users, events }, { name, policy, people, admitsOutsiders });
  if (tokens) manager.addProvider(tokens);
  const issuers =
    settings.issuers.length > 0 ? new ResourceServerProvider(settings.issuers, events) : undefined;
  if (issuers) manager.addProvider(issuers);

  const passwordProviders = providers.filter((provider) => provider instanceof UsernamePasswordProvider);
  return { manager, policy, factors, tokens, issuers, passwordEncoder, passwordProviders };
}
