import session from 'express-session';
import { DelegatingPasswordEncoder, RoleHierarchy } from 'portcullis-security';
import {
  Bean,
  EnableWebSecurity,
  HttpSecurity,
  Inject,
  Order,
  PasswordEncoder,
  SecurityFilterChain,
} from 'portcullis-security/container';
import { DecisionReporter } from '../site/decision-trail.js';
import { SqlSessionStore } from '../site/session-store.js';
import { AccountFeatures } from './account-features.js';
import { Secrets } from './secrets.js';
import { Settings } from './settings.js';
import { SecurityStores } from './storage.js';

@EnableWebSecurity
@Inject(Settings, Secrets, SecurityStores, AccountFeatures)
export class SecurityConfig {
  constructor(
    private readonly settings: Settings,
    private readonly secrets: Secrets,
    private readonly stores: SecurityStores,
    private readonly features: AccountFeatures,
  ) {}

  @Bean(PasswordEncoder)
  passwordEncoder(): PasswordEncoder {
    return new DelegatingPasswordEncoder();
  }

  @Bean(RoleHierarchy)
  roleHierarchy(): RoleHierarchy {
    return new RoleHierarchy('ADMIN > MANAGER > USER');
  }

  /** Stateless: bearer tokens and API keys, no cookies. */
  @Bean(SecurityFilterChain)
  @Order(1)
  @Inject(HttpSecurity, DecisionReporter)
  api(http: HttpSecurity, decisions: DecisionReporter): SecurityFilterChain {
    const { refreshTokenStore, revocationStore, throttleStore } = this.stores;
    const { accessTokenTtl } = this.settings;
    return this.#withAccounts(http)
      .strict()
      .securityMatcher('/api/**', '/actuator/**')
      .jwt({ secret: this.secrets.jwt, accessTokenTtl, refreshTokenStore, revocationStore })
      .tokenEndpoints()
      .loginThrottle({ store: throttleStore })
      .addFilterAfter(decisions.filter, 'context')
      .authorizeHttpRequests((auth) => {
        auth.requestMatchers('GET', '/api/products/**', '/actuator/health').permitAll();
        auth.requestMatchers('/api/admin/**').hasRole('ADMIN');
        auth.anyRequest().authenticated();
      })
      .build();
  }

  /** Everything else: a session cookie, form login and CSRF tokens. */
  @Bean(SecurityFilterChain)
  @Order(2)
  @Inject(HttpSecurity, SqlSessionStore)
  site(http: HttpSecurity, store: SqlSessionStore): SecurityFilterChain {
    const sessions = session({
      store,
      secret: this.secrets.session,
      resave: false,
      saveUninitialized: false,
      cookie: { sameSite: 'lax', secure: 'auto' },
    });
    return this.#withAccounts(http)
      .strict()
      .addFilterBefore(sessions, 'context')
      .sessionManagement({ store })
      .formLogin()
      .loginThrottle({ store: this.stores.throttleStore })
      .headers({ contentSecurityPolicy: true })
      .authorizeHttpRequests((auth) => {
        auth.requestMatchers('GET', '/', '/docs', '/openapi.json', '/favicon.ico').permitAll();
        auth.requestMatchers('GET', '/assets/**').publicFiles();
        auth.anyRequest().authenticated();
      })
      .build();
  }

  #withAccounts(http: HttpSecurity): HttpSecurity {
    for (const extension of this.features.extensions) http.with(extension);
    return http;
  }
}
