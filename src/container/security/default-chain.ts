import { randomBytes } from 'node:crypto';
import { ConfigurationError } from '../../core/errors.js';
import type { HttpSecurity } from '../../builder/http-security.js';
import type { Security } from '../../builder/security.js';
import type { ApplicationContext } from '../application-context.js';
import { DevelopmentUser, developmentUser } from './development-user.js';
import { AuthenticationProvider, PasswordEncoder, UserDetailsService } from './tokens.js';

/** For a context that declares no chain: every request needs a login, by HTTP Basic. */
export async function defaultChain(http: HttpSecurity, context: ApplicationContext): Promise<Security> {
  if ([UserDetailsService, AuthenticationProvider, DevelopmentUser].some((type) => context.has(type)))
    return http.httpBasic().build();
  if (context.properties.isProduction) {
    throw new ConfigurationError(
      '@EnableWebSecurity found no users. In production, it creates no default user and ignores spring.security.user. ' +
        'Declare a @Bean(UserDetailsService), a @Bean(AuthenticationProvider) or a @Bean(SecurityFilterChain).',
    );
  }

  const password = randomBytes(18).toString('base64url');
  const { name, users } = await developmentUser(context.properties, password, context.find(PasswordEncoder));
  const chain = http.userDetailsService(users).httpBasic().build();
  console.warn(
    `portcullis: no users are configured. For development, log in as '${name}' with the password ${password}`,
  );
  return chain;
}
