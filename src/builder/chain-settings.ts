import type { AuthenticationProvider } from '../authentication/provider.js';
import type { ThrottleOptions } from '../throttle/throttle-options.js';
import type { UserDetailsService } from '../authentication/user-details.js';
import type { EnvironmentOptions } from '../core/environment.js';
import type { StrictOptions } from '../core/strictness.js';
import type { Extension } from '../login/extension.js';
import type { MessageCatalogue } from '../login/messages/catalogue.js';
import type { UserCacheOptions } from '../login/user-cache.js';
import type { PasswordEncoder } from '../passwords/index.js';
import type { JwtOptions } from '../tokens/jwt-options.js';
import type { ResourceServerOptions } from '../tokens/issuers/index.js';
import type { CsrfOptions } from '../login/csrf/csrf.js';
import type { ExceptionHandlingOptions } from '../web/exception-handling.js';
import type { CustomFilter } from '../web/filter-order.js';
import type { BearerTokenOptions } from '../mechanisms/token/bearer-token.js';
import type { CorsOptions } from '../web/filters/cors.js';
import type { FirewallOptions } from '../web/filters/firewall.js';
import type { HeadersOptions } from '../web/filters/headers.js';
import type { HttpBasicOptions } from '../mechanisms/basic/http-basic.js';
import type { HttpsRedirectOptions } from '../web/filters/https-redirect.js';
import type { TokenEndpointsOptions } from '../mechanisms/token/token-endpoints.js';
import type { FormLoginOptions } from '../mechanisms/form/form-login.js';
import type { LogoutOptions } from '../login/sessions/logout.js';
import type { RequestMatcher } from '../web/paths/request-matcher.js';
import type { RequestRules } from '../web/rules/request-rules.js';
import type { RememberMeOptions } from '../login/sessions/remember-me.js';
import type { SessionManagementOptions } from '../login/sessions/sessions.js';
import type { OAuth2LoginOptions } from '../mechanisms/oauth2/options.js';

export interface ExplainOptions {
  /** Adds the decision to 401 and 403 bodies. It shows callers your rules and the values in them. */
  exposeToClients?: boolean;
}

/** The options whose builder method may be called only once. */
export interface ChainOptions extends Omit<EnvironmentOptions, 'explain'> {
  basePath?: string;
  userDetailsService?: UserDetailsService;
  userCache?: UserCacheOptions;
  passwordEncoder?: PasswordEncoder;
  loginThrottle?: ThrottleOptions | false;
  jwt?: JwtOptions;
  tokenEndpoints?: TokenEndpointsOptions;
  bearerToken?: BearerTokenOptions;
  httpBasic?: HttpBasicOptions;
  sessionManagement?: SessionManagementOptions;
  formLogin?: FormLoginOptions;
  oauth2Login?: OAuth2LoginOptions;
  rememberMe?: RememberMeOptions;
  logout?: LogoutOptions;
  csrf?: CsrfOptions | false;
  firewall?: FirewallOptions;
  redirectToHttps?: HttpsRedirectOptions;
  headers?: HeadersOptions;
  cors?: CorsOptions;
  exceptionHandling?: ExceptionHandlingOptions;
  explain?: ExplainOptions;
  messages?: MessageCatalogue;
  strict?: StrictOptions;
  shareObjectShapes?: boolean;
}

/** Everything that a builder has collected. */
export interface ChainSettings extends ChainOptions {
  readonly matchers: RequestMatcher[];
  readonly providers: AuthenticationProvider[];
  readonly issuers: ResourceServerOptions[];
  readonly ruleDeclarations: ((rules: RequestRules) => unknown)[];
  readonly customFilters: CustomFilter[];
  readonly extensions: Extension[];
}
