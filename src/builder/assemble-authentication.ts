import { AuthenticationManager } from '../authentication/manager.js';
import { UsernamePasswordProvider } from '../authentication/password-provider.js';
import { ConfigurationError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import { DelegatingPasswordEncoder } from '../passwords/index.js';
import { createResourceServerProvider } from '../tokens/issuers/resource-server.js';
import { TokenService } from '../login/tokens/token-service.js';
import type { ChainSettings } from './chain-settings.js';

export interface ChainAuthentication {
  readonly manager: AuthenticationManager;
  readonly tokens: TokenService | undefined;
  readonly users: ChainSettings['userDetailsService'];
}

export function assembleAuthentication(settings: ChainSettings, events: SecurityEvents): ChainAuthentication {
  const { userDetailsService: users, passwordEncoder, issuers, loginThrottle } = settings;
  const tokens = settings.jwt && new TokenService(settings.jwt, { users, events });

  const providers = [...settings.providers];
  if (users)
    providers.push(new UsernamePasswordProvider(users, passwordEncoder ?? new DelegatingPasswordEncoder()));
  for (const method of ['tokenEndpoints', 'httpBasic', 'formLogin'] as const) {
    if (settings[method] && providers.length === 0) {
      throw new ConfigurationError(
        `${method}() cannot check passwords. Add userDetailsService() or authenticationProvider().`,
      );
    }
  }
  if (tokens) providers.push(tokens);
  if (issuers.length > 0) providers.push(createResourceServerProvider(issuers, { events }));

  return {
    manager: new AuthenticationManager(providers, { events, throttle: loginThrottle }),
    tokens,
    users,
  };
}
