import { randomBytes } from 'node:crypto';
import { InMemoryUserDetailsManager } from '../../authentication/in-memory-users.js';
import { User } from '../../authentication/user.js';
import { ConfigurationError } from '../../core/errors.js';
import { DelegatingPasswordEncoder } from '../../passwords/index.js';
import type { HttpSecurity } from '../../builder/http-security.js';
import type { Security } from '../../builder/security.js';
import type { ApplicationContext } from '../application-context.js';
import { activeProfiles } from '../properties/load-properties.js';
import type { Properties } from '../properties/properties.js';
import { AuthenticationProvider, PasswordEncoder, UserDetailsService } from './tokens.js';

/** For a context that declares no chain: every request needs a login, by HTTP Basic. */
export async function defaultChain(http: HttpSecurity, context: ApplicationContext): Promise<Security> {
  if (context.has(UserDetailsService) || context.has(AuthenticationProvider)) return http.httpBasic().build();
  if (isProduction(context.properties)) {
    throw new ConfigurationError(
      '@EnableWebSecurity found no users, and makes none up in production. ' +
        'Declare a @Bean(UserDetailsService), a @Bean(AuthenticationProvider) or a @Bean(SecurityFilterChain).',
    );
  }

  const encoder = context.find(PasswordEncoder) ?? new DelegatingPasswordEncoder();
  const password = randomBytes(18).toString('base64url');
  const user = User.withUsername('user')
    .password(await encoder.encode(password))
    .roles('USER');
  const chain = http
    .userDetailsService(new InMemoryUserDetailsManager([user.build()]))
    .httpBasic()
    .build();
  console.warn(
    `portcullis: no users are configured. For development, log in as 'user' with the password ${password}`,
  );
  return chain;
}

// The profiles and env options replace what the deployment says, but must not hide that it is production.
function isProduction(properties: Properties): boolean {
  const names = [
    ...properties.profiles,
    ...activeProfiles(properties),
    ...(process.env.NODE_ENV ?? '').split(','),
  ];
  return names.some((name) => /^prod(uction)?$/i.test(name.trim()));
}
