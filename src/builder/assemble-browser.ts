import { ConfigurationError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import { booleanOption, checkOptions } from '../core/options.js';
import type { ChainAuthentication } from './assemble-authentication.js';
import type { ChainSettings } from './chain-settings.js';
import { CsrfTokens } from '../login/csrf/csrf-tokens.js';
import { csrf } from '../login/csrf/csrf.js';
import type { Feature } from '../web/feature.js';
import { formLogin } from '../mechanisms/form/form-login.js';
import { LOGIN_OPTIONS, LoginFlow, type LoginOptions } from '../login/pages/login-flow.js';
import { loginPage } from '../login/pages/login-page.js';
import { logout } from '../login/sessions/logout.js';
import { SessionCarrier } from '../login/sessions/session-carrier.js';
import { RememberMe } from '../login/sessions/remember-me.js';
import { Sessions } from '../login/sessions/sessions.js';
import { stateless } from '../login/sessions/stateless.js';
import { oauth2Login } from '../mechanisms/oauth2/oauth2-login.js';

/** The parts of a chain that rest on what a browser sends by itself. A stateless token chain has none. */
export interface BrowserSupport {
  readonly features: readonly Feature[];
  readonly logins: SessionCarrier | undefined;
  readonly csrfTokens: CsrfTokens | undefined;
}

const SESSION_FEATURES = ['formLogin', 'oauth2Login', 'rememberMe', 'logout'] as const;

/** `others` are the chain's other features, whose endpoints the CSRF filter has to know. */
export function assembleBrowser(
  settings: ChainSettings,
  authentication: ChainAuthentication,
  events: SecurityEvents,
  others: readonly Feature[],
): BrowserSupport {
  const sessions = sessionsOf(settings);
  const csrfTokens = csrfTokensOf(settings, sessions !== undefined);
  const logins =
    sessions &&
    new SessionCarrier(sessions, rememberMeOf(settings, sessions, authentication, events), csrfTokens);

  const features: Feature[] = logins
    ? [logins, ...loginFeatures(settings, logins, authentication, events)]
    : [];
  if (settings.sessionManagement && !sessions) features.push(stateless());
  if (settings.csrf !== false && (csrfTokens || settings.httpBasic)) {
    const endpoints = [...others, ...features].flatMap((feature) => feature.endpoints ?? []);
    const corsOrigins = settings.cors?.credentials ? [settings.cors.origins].flat() : [];
    features.push(csrf(settings.csrf ?? {}, { tokens: csrfTokens, logins, endpoints, corsOrigins }));
  }
  return { features, logins, csrfTokens };
}

function sessionsOf(settings: ChainSettings): Sessions | undefined {
  const feature = SESSION_FEATURES.find((name) => settings[name]);
  if (!feature && !settings.sessionManagement) return undefined;
  const options = settings.sessionManagement ?? {};
  checkOptions('sessionManagement()', options, [
    'policy',
    'maximumSessions',
    'maxLifetime',
    'store',
    'realm',
  ]);
  const { policy = 'if-required', ...rest } = options;
  if (policy === 'if-required') {
    if (settings.tokenEndpoints?.cookies) {
      throw new ConfigurationError(
        `${feature ?? 'sessionManagement'}() and tokenEndpoints({ cookies }) would give a browser two logins, ` +
          'and a logout would end only one. Give each a chain of its own, with securityMatcher().',
      );
    }
    const { formLogin: form, oauth2Login: signOn, providers } = settings;
    const admitters = form || signOn ? [...(form ? providers : []), ...(signOn ? [signOn] : [])] : undefined;
    return new Sessions(options, settings.userDetailsService, admitters);
  }
  if (policy !== 'stateless')
    throw new ConfigurationError("sessionManagement() policy must be 'if-required' or 'stateless'.");
  const conflict = feature ? `${feature}()` : Object.keys(rest)[0];
  if (conflict)
    throw new ConfigurationError(
      `${conflict} needs sessions, but the policy is 'stateless'. Remove one of them.`,
    );
  return undefined;
}

function csrfTokensOf(settings: ChainSettings, sessions: boolean): CsrfTokens | undefined {
  const { csrf: options, tokenEndpoints, httpBasic } = settings;
  if (options === false) return undefined;
  if (options) checkOptions('csrf()', options, ['spa', 'exempt', 'trustedOrigins']);
  const cookie = booleanOption('csrf() spa', options?.spa) || tokenEndpoints?.cookies === true;
  // On a chain with no login that it could be meant for, csrf() guards cookies of the app's own.
  if (!sessions && !cookie && (!options || httpBasic)) return undefined;
  return new CsrfTokens({ sessions, cookie: cookie || !sessions });
}

function rememberMeOf(
  settings: ChainSettings,
  { users, realm }: Sessions,
  { tokens }: ChainAuthentication,
  events: SecurityEvents,
): RememberMe | undefined {
  if (!settings.rememberMe) return undefined;
  if (!settings.formLogin)
    throw new ConfigurationError('rememberMe() is a box on the login form. Add formLogin().');
  if (!users) throw new ConfigurationError('rememberMe() loads the user by name. Add userDetailsService().');
  return new RememberMe(settings.rememberMe, { users, realm, events, store: tokens?.refreshTokenStore });
}

function loginFeatures(
  settings: ChainSettings,
  logins: SessionCarrier,
  { manager }: ChainAuthentication,
  events: SecurityEvents,
): Feature[] {
  const hasForm = settings.formLogin !== undefined;
  if (!hasForm && !settings.oauth2Login) return settings.logout ? [logout(settings.logout, logins, {})] : [];

  const flow = new LoginFlow(hasForm ? 'formLogin()' : 'oauth2Login()', sharedOptions(settings), logins);
  const signOn = settings.oauth2Login && oauth2Login(settings.oauth2Login, flow, events);
  const exit = logout(settings.logout ?? {}, logins, {
    loginPath: flow.loginPath,
    providerLogout: signOn?.providerLogout,
  });
  return [
    loginPage(flow, { hasForm, providers: signOn?.links ?? [], logoutPath: exit.path }),
    ...(hasForm ? [formLogin(flow, manager)] : []),
    ...(signOn ? [signOn] : []),
    exit,
  ];
}

function sharedOptions({ formLogin: form = {}, oauth2Login: signOn }: ChainSettings): LoginOptions {
  checkOptions('formLogin()', form, LOGIN_OPTIONS);
  if (!signOn) return form;
  checkOptions('oauth2Login()', signOn, ['providers', 'origin', 'linkUser', ...LOGIN_OPTIONS]);
  const twice = LOGIN_OPTIONS.find((name) => name in form && name in signOn);
  if (twice)
    throw new ConfigurationError(`formLogin() and oauth2Login() share ${twice}. Set it on one of them.`);
  return { ...signOn, ...form };
}
