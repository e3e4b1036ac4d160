import type { Request } from 'express';
import { reloadUser } from '../../authentication/load-user.js';
import type { Claims } from '../../core/authentication.js';
import { AuthenticationError, ConfigurationError, HttpError, ServiceError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { attempt } from '../../core/maybe-promise.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import { checkHandlers } from '../../web/handler-option.js';
import { hostOf, locate, redirect } from '../../web/browser/locations.js';
import { serveEndpoints, type Route } from '../../web/endpoints.js';
import type { Exchange } from '../../web/exchange.js';
import type { Feature, Step } from '../../web/feature.js';
import type { LoginFlow } from '../../login/pages/login-flow.js';
import type { ProviderLogout } from '../../login/sessions/logout.js';
import type { LoginView } from '../../login/pages/pages.js';
import {
  openState,
  readState,
  saveSession,
  type PendingSignOn,
} from '../../login/sessions/express-session.js';
import type { Proof } from '../../login/sessions/session-carrier.js';
import { IdentityProvider } from './identity-provider.js';
import type { OAuth2LoginOptions } from './options.js';
import { signOnFailed } from './provider-errors.js';

const MAX_PENDING = 5;
const PENDING_TTL = 600_000;

export interface SingleSignOn extends Feature {
  readonly links: LoginView['providers'];
  readonly providerLogout: ProviderLogout;
}

const startPath = ({ id }: IdentityProvider): string => `/oauth2/authorization/${id}`;
const callbackPath = ({ id }: IdentityProvider): string => `/login/oauth2/code/${id}`;

export function oauth2Login(
  options: OAuth2LoginOptions,
  flow: LoginFlow,
  events: SecurityEvents,
): SingleSignOn {
  const { origin, linkUser = () => true } = options;
  checkHandlers('oauth2Login()', options, ['linkUser']);
  if (origin !== undefined && !isOrigin(origin))
    throw new ConfigurationError("oauth2Login() origin must have no path, like 'https://app.example.com'.");
  const providers = readProviders(options.providers, events);

  function absolute(req: Request, path: string): string {
    const base = origin ?? `${req.protocol}://${hostOf(req).replace(req.secure ? /:443$/ : /:80$/, '')}`;
    if (!isOrigin(base)) throw new HttpError(400, 'The Host header is missing or malformed.');
    return base + path;
  }

  async function start(exchange: Exchange, provider: IdentityProvider): Promise<Step> {
    const { req } = exchange;
    const pending: PendingSignOn = {
      provider: provider.id,
      state: randomText(32),
      nonce: randomText(32),
      verifier: randomText(32),
      redirectUri: absolute(req, locate(exchange, callbackPath(provider))),
      expiresAt: Date.now() + PENDING_TTL,
    };
    const url = await provider.authorizationUrl(pending);
    const state = openState(req);
    state.signOns = [...(state.signOns ?? []), pending].slice(-MAX_PENDING);
    await saveSession(req);
    return redirect(exchange, url);
  }

  async function finish(exchange: Exchange, provider: IdentityProvider): Promise<Step> {
    const { req } = exchange;
    const query = new URL(req.url, 'http://localhost').searchParams;
    const event = { mechanism: 'oauth2', address: req.ip };
    let proof: Proof;
    try {
      const pending = await takePending(req, query.get('state'));
      // Another tab has signed on meanwhile, which dropped this sign-on with the old session.
      if (!pending && exchange.authenticatedBy === 'session' && !exchange.authentication.rememberMe)
        return redirect(exchange, locate(exchange, flow.defaultSuccessUrl));
      // The answer of one provider must never be redeemed at another.
      if (pending?.provider !== provider.id || !(Date.now() < pending.expiresAt))
        throw signOnFailed('The sign-on has expired. Try again.');
      const { claims, idToken } = await provider.redeem(pending, query);
      const signOn = provider.logsOut ? { provider: provider.id, idToken } : undefined;
      proof = { ...(await admit(provider, claims)), signOn };
    } catch (error) {
      if (error instanceof HttpError)
        events.publish({ type: 'authenticationFailure', ...event, code: error.code });
      return flow.fail(exchange, error);
    }
    events.publish({ type: 'authenticationSuccess', ...event, authentication: proof.authentication });
    return flow.succeed(exchange, proof);
  }

  async function admit(provider: IdentityProvider, unfrozen: Claims): Promise<Proof> {
    const authentication = provider.identify(unfrozen);
    const { claims } = authentication;
    const { sub, email, email_verified: verified } = claims;
    const verifiedEmail = verified === true && typeof email === 'string' ? email : undefined;
    const identity = {
      provider: provider.id,
      issuer: provider.issuer,
      subject: String(sub),
      verifiedEmail,
      claims,
    };
    const link = await attempt(
      () => linkUser(identity),
      (cause) => {
        throw cause instanceof HttpError ? cause : new ServiceError(500, 'linkUser() failed.', { cause });
      },
    );
    if (link === true) return { authentication, isLocal: false };
    if (typeof link !== 'string')
      throw new AuthenticationError('That account has no access here.', { code: 'ERR_ACCOUNT_NOT_LINKED' });
    const { users } = flow.logins.sessions;
    if (!users)
      throw new ConfigurationError('linkUser() gave a username. Add userDetailsService() to load it.');
    return { authentication: await reloadUser(users, link), isLocal: true };
  }

  const endpoint = { method: 'GET', needsLogin: false, usesCookies: true };
  const routes = providers.flatMap((provider): Route[] => [
    { ...endpoint, path: startPath(provider), handle: (exchange) => start(exchange, provider) },
    { ...endpoint, path: callbackPath(provider), handle: (exchange) => finish(exchange, provider) },
  ]);

  return {
    filters: { oauth2Login: serveEndpoints(routes) },
    endpoints: routes,
    links: providers.map((provider) => ({
      id: provider.id,
      label: provider.label,
      url: startPath(provider),
    })),
    providerLogout: async ({ req }, { provider, idToken }, path) =>
      providers.find(({ id }) => id === provider)?.logoutUrl(idToken, absolute(req, path)),
  };
}

/** Removes the sign-on before its code is redeemed, so that it serves once whatever the outcome. */
async function takePending(req: Request, state: string | null): Promise<PendingSignOn | undefined> {
  const all = readState(req)?.signOns ?? [];
  // The time that it takes to compare digests tells nothing about the state.
  const pending = all.find((other) => digest(other.state) === digest(state));
  if (!pending) return undefined;
  openState(req).signOns = all.filter((other) => other !== pending);
  await saveSession(req);
  return pending;
}

function readProviders(options: OAuth2LoginOptions['providers'], events: SecurityEvents): IdentityProvider[] {
  const ids = isPlainObject(options) ? Object.keys(options) : [];
  if (ids.length === 0 || !ids.every((id) => /^[a-z\d][a-z\d_-]*$/.test(id))) {
    throw new ConfigurationError(
      'oauth2Login() needs providers by lower-case ids, such as { google: { issuer, clientId, clientSecret } }.',
    );
  }
  const providers = Object.entries(options).map(
    ([id, provider]) => new IdentityProvider(id, provider, events),
  );
  for (const one of providers) {
    const other = providers.find(
      ({ issuer, namePrefix }) => issuer !== one.issuer && namePrefix.startsWith(one.namePrefix),
    );
    if (!other) continue;
    throw new ConfigurationError(
      `oauth2Login(): users of '${one.id}' could take the names of users of '${other.id}'. Give each its own namePrefix.`,
    );
  }
  return providers;
}

function isOrigin(text: string): boolean {
  return /^https?:/.test(text) && URL.canParse(text) && new URL(text).origin === text;
}
