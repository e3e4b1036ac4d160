import { ConfigurationError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import { Configurer } from '../login/configurer.js';
import type { CsrfTokens } from '../login/csrf/csrf-tokens.js';
import { csrf, type CsrfProtection } from '../login/csrf/csrf.js';
import type { Extension, RequestMechanism } from '../login/extension.js';
import { askBrowsersForFactors } from '../login/factors/factor-page.js';
import { guardCustomFilters } from '../login/factors/guard-app-logins.js';
import { LoginDirectory } from '../login/listing/login-directory.js';
import { sessionListing } from '../login/listing/session-listing.js';
import { tokenListing } from '../login/listing/token-listing.js';
import type { LoginParts } from '../login/login-parts.js';
import { loginPage } from '../login/pages/login-page.js';
import { logout } from '../login/sessions/logout.js';
import type { SessionCarrier } from '../login/sessions/session-carrier.js';
import { stateless } from '../login/sessions/stateless.js';
import { httpBasic } from '../mechanisms/basic/http-basic.js';
import { formLogin } from '../mechanisms/form/form-login.js';
import { oauth2Login } from '../mechanisms/oauth2/oauth2-login.js';
import { resourceMetadata } from '../mechanisms/resource-metadata/resource-metadata.js';
import { bearerToken, tokenSourcesOf } from '../mechanisms/token/bearer-token.js';
import { tokenEndpoints, tokenFlowOf } from '../mechanisms/token/token-endpoints.js';
import { endpointsOverlap } from '../web/endpoints.js';
import type { Feature } from '../web/feature.js';
import type { ChainAuthentication } from './assemble-authentication.js';
import { assembleBrowser } from './assemble-browser.js';
import type { ChainSettings } from './chain-settings.js';

export interface ChainLogins {
  readonly features: readonly Feature[];
  readonly requestMechanisms: readonly RequestMechanism<object>[];
  readonly sessions: SessionCarrier | undefined;
  readonly csrf: CsrfProtection | undefined;
  readonly csrfTokens: CsrfTokens | undefined;
  readonly directory: LoginDirectory;
  /** The options of extensions that were left to an in-memory store. */
  readonly memoryStores: readonly string[];
  readonly loginPagePath: string | undefined;
  readonly logoutPath: string | undefined;
}

/** Sets up the carriers, lets each extension add its mechanisms, and protects the result from CSRF. */
export function assembleLogins(
  settings: ChainSettings,
  authentication: ChainAuthentication,
  events: SecurityEvents,
): ChainLogins {
  const { policy, factors, manager, passwordEncoder } = authentication;
  const tokenFlow = settings.tokenEndpoints && tokenFlowOf(settings.tokenEndpoints, authentication.tokens);
  const { sessionFlow, csrfTokens } = assembleBrowser(settings, authentication, events);
  const offer = {
    hasPasswordForm: false,
    forms: [],
    links: [],
    pageLinks: { login: [], account: [], back: [] },
  };
  const directory = new LoginDirectory(policy, [
    ...(authentication.tokens ? [tokenListing(authentication.tokens)] : []),
    ...(sessionFlow ? [sessionListing(sessionFlow.sessions)] : []),
  ]);
  const parts: LoginParts = {
    logoutPath:
      (settings.logout ?? settings.formLogin ?? settings.oauth2Login) &&
      (settings.logout?.logoutPath ?? '/logout'),
    directory,
    throttleStore: (settings.loginThrottle || undefined)?.store,
    policy,
    factors,
    manager,
    sessionFlow,
    tokenFlow,
    offer,
    features: [],
    providerLogouts: [],
  };

  const configurer = new Configurer(parts, passwordEncoder, events);
  for (const extension of [...builtInExtensions(settings, parts), ...settings.extensions])
    extension.configure(configurer);
  checkPasswordsCanBeChecked(settings, configurer);

  if (sessionFlow) parts.features.push(askBrowsersForFactors(factors, sessionFlow.loginPath));
  if (settings.customFilters.length > 0) parts.features.push(guardCustomFilters(factors));

  const features = [...parts.features, ...sessionFeatures(settings, parts)];
  checkEndpointsDiffer(features);
  const sessions = sessionFlow?.sessions;
  const isExposed = csrfTokens ?? features.some(({ credentials }) => credentials?.automatic);
  const corsOrigins = settings.cors?.credentials ? [settings.cors.origins].flat() : [];
  const protection =
    settings.csrf !== false && isExposed
      ? csrf(settings.csrf ?? {}, { tokens: csrfTokens, sessions, features, corsOrigins })
      : undefined;
  const loginPagePath = hasWayIn(offer) ? sessionFlow?.loginPath : undefined;
  return {
    features,
    requestMechanisms: configurer.requestMechanisms,
    sessions,
    csrf: protection,
    csrfTokens,
    loginPagePath,
    logoutPath: parts.logoutPath,
    directory,
    memoryStores: configurer.memoryStores,
  };
}

function builtInExtensions(settings: ChainSettings, { tokenFlow }: LoginParts): Extension[] {
  const readsTokens = settings.bearerToken ?? settings.jwt ?? settings.issuers[0];
  const sources = tokenSourcesOf(settings.bearerToken ?? {});
  const metadata = resourceMetadata(settings.issuers);
  return [
    metadata,
    tokenFlow && tokenEndpoints(settings.tokenEndpoints ?? {}, tokenFlow, sources),
    readsTokens && bearerToken(settings.bearerToken ?? {}, sources, metadata?.urlOf),
    settings.httpBasic && httpBasic(settings.httpBasic),
    settings.formLogin && formLogin(settings.formLogin),
    settings.oauth2Login && oauth2Login(settings.oauth2Login),
  ].filter((extension) => extension !== undefined);
}

function sessionFeatures(
  settings: ChainSettings,
  { sessionFlow: flow, offer, providerLogouts, features }: LoginParts,
): Feature[] {
  if (!flow) return settings.sessionManagement ? [stateless()] : [];
  const { sessions, loginPath } = flow;
  if (hasWayIn(offer)) {
    const exit = logout(settings.logout ?? {}, sessions, { loginPath, providerLogouts });
    return [sessions, loginPage(flow, offer, exit.path, features), exit];
  }
  return settings.logout ? [sessions, logout(settings.logout, sessions, { providerLogouts })] : [sessions];
}

function hasWayIn({ hasPasswordForm, forms, links }: LoginParts['offer']): boolean {
  return hasPasswordForm || forms.length > 0 || links.length > 0;
}

function checkPasswordsCanBeChecked(settings: ChainSettings, { users, hasAddedProvider }: Configurer): void {
  if (users || settings.providers.length > 0 || hasAddedProvider) return;
  // An extension's own mechanism can be the reason for token endpoints.
  const needsPasswords = [
    'httpBasic',
    'formLogin',
    ...(settings.extensions.length > 0 || settings.oauth2Login?.tokens ? [] : ['tokenEndpoints' as const]),
  ] as const;
  const method = needsPasswords.find((name) => settings[name]);
  if (method)
    throw new ConfigurationError(
      `${method}() cannot check passwords. Add userDetailsService() or authenticationProvider().`,
    );
}

function checkEndpointsDiffer(features: readonly Feature[]): void {
  const all = features.flatMap(({ endpoints }) => endpoints ?? []);
  const twice = all.find((one, index) => all.slice(0, index).some((other) => endpointsOverlap(one, other)));
  if (twice)
    throw new ConfigurationError(
      `This chain would serve ${twice.method} ${twice.path.toLowerCase()} twice. Move or rename one of the two.`,
    );
}
