import { RoleHierarchy } from '../../core/roles.js';
import { HttpSecurity } from '../../builder/http-security.js';
import { securityFilterChains } from '../../builder/security.js';
import { bareOrCalled, type Marker, type OnClass } from '../annotation.js';
import { ApplicationContext } from '../application-context.js';
import { all, optional } from '../dependency.js';
import { Inject } from '../injection.js';
import { Bean, components, Configuration, Scope } from '../stereotypes.js';
import { hints } from '../token.js';
import { defaultChain } from './default-chain.js';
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
  )
  httpSecurity(
    userDetailsService: UserDetailsService | undefined,
    passwordEncoder: PasswordEncoder | undefined,
    providers: AuthenticationProvider[],
    permissionEvaluator: PermissionEvaluator | undefined,
    roleHierarchy: RoleHierarchy | undefined,
  ): HttpSecurity {
    const http = new HttpSecurity({
      beans: this.context,
      events: this.context.events,
      userDetailsService,
      passwordEncoder,
      permissionEvaluator,
      roleHierarchy,
    });
    for (const provider of providers) http.authenticationProvider(provider);
    return http;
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
