import type { Request } from 'express';
import { LOCAL, type Claims } from '../../core/authentication.js';
import { AuthenticationError, ConfigurationError, HttpError, ServiceError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { attempt } from '../../core/maybe-promise.js';
import type { ChainConfigurer, Extension } from '../../login/extension.js';
import type { LoginFlow } from '../../login/pages/login-flow.js';
import { proofOf, type Proof } from '../../login/proof.js';
import {
  openState,
  readState,
  saveSession,
  type PendingSignOn,
} from '../../login/sessions/express-session.js';
import { digest } from '../../tokens/digest.js';
import { randomText } from '../../tokens/opaque-token.js';
import { hostOf } from '../../web/browser/forwarded.js';
import { locate, locateTarget, redirect } from '../../web/browser/locations.js';
import { requireExchange } from '../../web/exchange.js';
import { checkHandlers } from '../../web/handler-option.js';
import { IdentityProvider } from './identity-provider.js';
import type { OAuth2LoginOptions } from './options.js';
import { factorsInClaims } from '../../tokens/issuers/amr.js';
import { signOnFailed } from './provider-errors.js';

const PLACE = 'oauth2Login()';
const MAX_PENDING = 5;
const PENDING_TTL = 600_000;

const startPath = ({ id }: IdentityProvider): string => `/oauth2/authorization/${id}`;
const callbackPath = ({ id }: IdentityProvider): string => `/login/oauth2/code/${id}`;

export function oauth2Login(options: OAuth2LoginOptions): Extension {
  checkHandlers(PLACE, options, ['linkUser']);
  if (options.origin !== undefined && !isOrigin(options.origin))
    throw new ConfigurationError("oauth2Login() origin must have no path, like 'https://app.example.com'.");
  return { name: 'oauth2Login', configure: (chain) => configure(chain, options) };
}

function configure(chain: ChainConfigurer, options: OAuth2LoginOptions): void {
  const { origin, linkUser = () => true } = options;
  const providers = readProviders(options.providers, chain.events);

  function absolute(req: Request, path: string): string {
    const base = origin ?? `${req.protocol}://${hostOf(req).replace(req.secure ? /:443$/ : /:80$/, '')}`;
    if (!isOrigin(base)) throw new HttpError(400, 'The Host header is missing or malformed.');
    return base + path;
  }

  async function start(req: Request, provider: IdentityProvider): Promise<void> {
    const exchange = requireExchange(PLACE, req);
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
    redirect(exchange, url);
  }

  async function finish(req: Request, provider: IdentityProvider): Promise<void> {
    const exchange = requireExchange(PLACE, req);
    const query = new URL(req.url, 'http://localhost').searchParams;
    const pending = await takePending(req, query.get('state'));
    // Another tab has signed on meanwhile, which dropped this sign-on with the old session.
    if (!pending && exchange.authenticatedBy === 'session' && !exchange.authentication.rememberMe) {
      redirect(exchange, locateTarget(exchange, (chain.parts.sessionFlow as LoginFlow).defaultSuccessUrl));
      return;
    }
    async function prove(): Promise<Proof> {
      // The answer of one provider must never be redeemed at another.
      if (pending?.provider !== provider.id || !(Date.now() < pending.expiresAt))
        throw signOnFailed('The sign-on has expired. Try again.');
      const { claims, idToken } = await provider.redeem(pending, query);
      const signOn = provider.logsOut ? { provider: provider.id, idToken } : undefined;
      const proof = await link(provider, claims);
      // What the provider has checked does not stand in for a local user's own second factor.
      const stated = proof.source === 'local' ? undefined : factorsInClaims(claims);
      return { ...proof, factors: { ...stated, authorization_code: Date.now() }, signOn };
    }
    await chain.completeLogin(req, { mechanism: 'oauth2', unguessable: true, prove }, 'session');
  }

  async function link(provider: IdentityProvider, unfrozen: Claims): Promise<Proof> {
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
    const linked = await attempt(
      () => linkUser(identity),
      (cause) => {
        throw cause instanceof HttpError ? cause : new ServiceError(500, 'linkUser() failed.', { cause });
      },
    );
    if (linked === true) return proofOf(authentication);
    if (typeof linked !== 'string')
      throw new AuthenticationError('That account has no access here.', { code: 'ERR_ACCOUNT_NOT_LINKED' });
    if (!chain.users)
      throw new ConfigurationError('linkUser() gave a username. Add userDetailsService() to load it.');
    return { source: LOCAL, identity: linked };
  }

  const endpoint = { method: 'GET', needsLogin: false, csrf: 'always', stage: 'oauth2Login' } as const;
  for (const provider of providers) {
    chain.addHealthCheck(`oauth2Login:${provider.id}`, () => provider.ping());
    chain.addEndpoint({ ...endpoint, path: startPath(provider), handle: (req) => start(req, provider) });
    chain.addEndpoint({ ...endpoint, path: callbackPath(provider), handle: (req) => finish(req, provider) });
    chain.addLoginLink({ id: provider.id, label: provider.label, path: startPath(provider) });
  }
  chain.parts.providerLogouts.push(async ({ req }, { provider, idToken }, path) =>
    providers.find(({ id }) => id === provider)?.logoutUrl(idToken as string, absolute(req, path)),
  );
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
