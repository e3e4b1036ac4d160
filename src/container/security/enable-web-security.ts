import { RoleHierarchy } from '../../core/roles.js';
import { HttpSecurity } from '../../builder/http-security.js';
import { securityFilterChains } from '../../builder/security.js';
import { bareOrCalled, type Marker, type OnClass } from '../annotation.js';
import { ApplicationContext } from '../application-context.js';
import { Conditional, ConditionalOnMissingBean } from '../conditions.js';
import { all, optional } from '../dependency.js';
import { Inject } from '../injection.js';
import { Scope } from '../scope.js';
import { Bean, components, Configuration } from '../stereotypes.js';
import { hints } from '../token.js';
import { defaultChain } from './default-chain.js';
import { configuredPassword, DevelopmentUser, developmentUser } from './development-user.js';
import {
  AuthenticationProvider,
  PasswordEncoder,
  PermissionEvaluator,
  SecurityFilterChain,
  UserDetailsService,
  WebSecurity,
} from './tokens.js';

// The names have a prefix, since an app may well call a chain of its own webSecurity.
@Configuration('portcullis.configuration')
@Inject(ApplicationContext)
class WebSecurityConfiguration {
  constructor(private readonly context: ApplicationContext) {}

  @Bean(HttpSecurity, { name: 'portcullis.httpSecurity' })
  @Scope('prototype')
  @Inject(
    optional(UserDetailsService),
    optional(PasswordEncoder),
    all(AuthenticationProvider),
    optional(PermissionEvaluator),
    optional(RoleHierarchy),
    optional(DevelopmentUser),
  )
  httpSecurity(
    userDetailsService: UserDetailsService | undefined,
    passwordEncoder: PasswordEncoder | undefined,
    providers: AuthenticationProvider[],
    permissionEvaluator: PermissionEvaluator | undefined,
    roleHierarchy: RoleHierarchy | undefined,
    fallback: DevelopmentUser | undefined,
  ): HttpSecurity {
    const http = new HttpSecurity({
      beans: this.context,
      events: this.context.events,
      userDetailsService: userDetailsService ?? (providers.length === 0 ? fallback?.users : undefined),
      passwordEncoder,
      permissionEvaluator,
      roleHierarchy,
    });
    for (const provider of providers) http.authenticationProvider(provider);
    return http;
  }

  @Bean(DevelopmentUser, { name: 'portcullis.developmentUser' })
  @ConditionalOnMissingBean(UserDetailsService)
  @Conditional((properties) => configuredPassword(properties) !== undefined)
  @Inject(optional(PasswordEncoder))
  developmentUser(encoder: PasswordEncoder | undefined): Promise<DevelopmentUser> {
    const { properties } = this.context;
    return developmentUser(properties, configuredPassword(properties) as string, encoder);
  }

  @Bean(WebSecurity, { name: 'portcullis.webSecurity' })
  @Inject(all(SecurityFilterChain), HttpSecurity)
  async webSecurity(chains: SecurityFilterChain[], http: HttpSecurity): Promise<WebSecurity> {
    return chains.length > 0 ? securityFilterChains(...chains) : defaultChain(http, this.context);
  }
}

/** A `@Configuration` that adds two beans: `HttpSecurity` to build chains with, and `WebSecurity` to mount. */
export const EnableWebSecurity: Marker<OnClass> = bareOrCalled<[], OnClass>(() =>
  components.decorator('@EnableWebSecurity', ['class'], { imports: [WebSecurityConfiguration] }),
);

for (const type of [HttpSecurity, WebSecurity])
  hints.set(type, 'Put @EnableWebSecurity on a registered class.');
