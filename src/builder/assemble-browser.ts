import { ConfigurationError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import { booleanOption, checkOptions } from '../core/options.js';
import { CsrfTokens } from '../login/csrf/csrf-tokens.js';
import { CSRF_OPTIONS } from '../login/csrf/csrf.js';
import { LOGIN_OPTIONS, LoginFlow, type LoginOptions } from '../login/pages/login-flow.js';
import { PASSWORD_FIELD_OPTIONS } from '../login/password-attempt.js';
import type { LoginPolicy } from '../login/policy.js';
import { RememberMe } from '../login/sessions/remember-me.js';
import { SessionCarrier } from '../login/sessions/session-carrier.js';
import { Sessions } from '../login/sessions/sessions.js';
import { SIGN_ON_OPTIONS } from '../mechanisms/oauth2/options.js';
import type { ChainAuthentication } from './assemble-authentication.js';
import type { ChainSettings } from './chain-settings.js';

/** The parts of a chain that depend on cookies. A stateless token chain has none. */
interface BrowserSupport {
  readonly sessionFlow: LoginFlow | undefined;
  readonly csrfTokens: CsrfTokens | undefined;
}

const SESSION_FEATURES = ['formLogin', 'oauth2Login', 'rememberMe', 'logout'] as const;

export function assembleBrowser(
  settings: ChainSettings,
  authentication: ChainAuthentication,
  events: SecurityEvents,
): BrowserSupport {
  const sessions = sessionsOf(settings, authentication.policy);
  const csrfTokens = csrfTokensOf(settings, sessions !== undefined);
  if (!sessions) return { sessionFlow: undefined, csrfTokens };
  const carrier = new SessionCarrier(
    sessions,
    rememberMeOf(settings, sessions, authentication, events),
    csrfTokens,
  );
  const place = settings.formLogin ? 'formLogin()' : 'oauth2Login()';
  return { sessionFlow: new LoginFlow(place, sharedOptions(settings), carrier), csrfTokens };
}

function sessionsOf(settings: ChainSettings, policy: LoginPolicy): Sessions | undefined {
  const feature = SESSION_FEATURES.find(
    (name) => settings[name] && !(name === 'oauth2Login' && settings.oauth2Login?.tokens),
  );
  if (!feature && !settings.sessionManagement) return undefined;
  const options = settings.sessionManagement ?? {};
  checkOptions('sessionManagement()', options, [
    'policy',
    'maximumSessions',
    'maxLifetime',
    'store',
    'realm',
  ]);
  const { policy: creation = 'if-required', ...rest } = options;
  if (creation === 'if-required') {
    if (settings.tokenEndpoints?.cookies) {
      throw new ConfigurationError(
        `${feature ?? 'sessionManagement'}() and tokenEndpoints({ cookies }) would give a browser two logins, ` +
          'and a logout would end only one. Give each a chain of its own, with securityMatcher().',
      );
    }
    const { formLogin: form, oauth2Login: signOn, providers, extensions } = settings;
    const admitters =
      form || signOn ? [...(form ? providers : []), ...(signOn ? [signOn] : []), ...extensions] : undefined;
    return new Sessions(options, policy, admitters);
  }
  if (creation !== 'stateless')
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
  if (options) checkOptions('csrf()', options, CSRF_OPTIONS);
  const cookie = booleanOption('csrf() spa', options?.spa) || tokenEndpoints?.cookies === true;
  // On a chain with no login that needs CSRF protection, csrf() protects the app's own cookies.
  if (!sessions && !cookie && (!options || httpBasic)) return undefined;
  return new CsrfTokens({ sessions, cookie: cookie || !sessions }, options);
}

function rememberMeOf(
  settings: ChainSettings,
  { users, realm, policy }: Sessions,
  { tokens }: ChainAuthentication,
  events: SecurityEvents,
): RememberMe | undefined {
  if (!settings.rememberMe) return undefined;
  if (!settings.formLogin)
    throw new ConfigurationError('rememberMe() adds a checkbox to the login form. Add formLogin().');
  if (!users) throw new ConfigurationError('rememberMe() loads the user by name. Add userDetailsService().');
  return new RememberMe(settings.rememberMe, { policy, realm, events, store: tokens?.parts.stores.families });
}

function sharedOptions({ formLogin: form = {}, oauth2Login: signOn }: ChainSettings): LoginOptions {
  checkOptions('formLogin()', form, [...LOGIN_OPTIONS, ...PASSWORD_FIELD_OPTIONS]);
  if (!signOn) return form;
  checkOptions('oauth2Login()', signOn, [...SIGN_ON_OPTIONS, ...LOGIN_OPTIONS]);
  const twice = LOGIN_OPTIONS.find((name) => name in form && name in signOn);
  if (twice)
    throw new ConfigurationError(`formLogin() and oauth2Login() share ${twice}. Set it on one of them.`);
  return { ...signOn, ...form };
}
