import type { Request, Response } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { checkOptions } from '../../core/options.js';
import type { ChainConfigurer, Extension } from '../../login/extension.js';
import { LOGIN_OPTIONS } from '../../login/pages/login-flow.js';
import { addStoreCheck } from '../../login/store-health.js';
import { checkHandlers } from '../../web/handler-option.js';
import { serveBackChannel } from './back-channel.js';
import { formPostEndpoint, takeCallbackFields } from './form-post.js';
import { IdentityProvider } from './identity-provider.js';
import { finishLinking, serveLinkApi, serveLinkPage } from './link-endpoints.js';
import { SIGN_ON_OPTIONS, type OAuth2LoginOptions } from './options.js';
import { signOnExpired } from './provider-errors.js';
import { finishInSession, startInSession, takeFromSession } from './session-sign-on.js';
import { callbackPath, isOrigin, SignOns } from './sign-ons.js';
import { TokenSignOn } from './token-sign-on.js';

const PLACE = 'oauth2Login()';

export function oauth2Login(options: OAuth2LoginOptions): Extension {
  checkOptions(PLACE, options, [...SIGN_ON_OPTIONS, ...LOGIN_OPTIONS]);
  checkHandlers(PLACE, options, ['linkUser']);
  if (options.origin !== undefined && !isOrigin(options.origin))
    throw new ConfigurationError("oauth2Login() origin must have no path, like 'https://app.example.com'.");
  return { name: 'oauth2Login', configure: (chain) => configure(chain, options) };
}

function configure(chain: ChainConfigurer, options: OAuth2LoginOptions): void {
  const providers = readProviders(options.providers, chain.events);
  const signOns = new SignOns(chain, providers, options);
  const tokens = options.tokens === undefined ? undefined : new TokenSignOn(signOns, options.tokens);
  const { links } = signOns;

  for (const provider of providers) serveProvider(signOns, tokens, provider);
  if (links && tokens) serveLinkApi(signOns, links, tokens);
  if (chain.paths.session === undefined) return checkWithoutSessions(options, providers);
  if (links) serveLinkPage(signOns, links);
  chain.addProviderLogout((req, { provider, idToken }, path) =>
    providers
      .find(({ id, options }) => id === provider && options.providerLogout)
      ?.logoutUrl(idToken, signOns.absolute(req, path)),
  );
}

function serveProvider(signOns: SignOns, tokens: TokenSignOn | undefined, provider: IdentityProvider): void {
  const { chain, links } = signOns;
  const { id, label, options } = provider;
  const { keepTokens } = options;
  const hasSessions = chain.paths.session !== undefined;

  async function start(req: Request, res: Response): Promise<void> {
    const query = new URL(req.url, 'http://localhost').searchParams;
    const wantsTokens = !hasSessions || query.has('return_to') || query.has('code_challenge');
    if (tokens && wantsTokens) await tokens.start(req, res, provider, query);
    else res.redirect(await startInSession(signOns, req, provider));
  }

  async function finish(req: Request, res: Response): Promise<void> {
    const fields = takeCallbackFields(req, res, callbackPath(provider));
    const request = tokens?.requests.take(req, res, fields.get('state'));
    if (tokens && request) return tokens.finish({ req, res, provider, fields }, request);
    if (!hasSessions) {
      const prove = () => Promise.reject(signOnExpired());
      return chain.completeLogin(req, { mechanism: 'oauth2', unguessable: true, prove }, 'tokens');
    }
    const callback = { req, res, provider, fields, pending: await takeFromSession(req, fields.get('state')) };
    if (callback.pending?.linkTo === undefined) return finishInSession(signOns, callback);
    if (!links) throw signOnExpired();
    return finishLinking(links, callback);
  }

  const endpoint = { method: 'GET', needsLogin: false, csrf: 'always', stage: 'oauth2Login' } as const;
  const startPath = `/oauth2/authorization/${id}`;
  chain.addEndpoint({ ...endpoint, path: startPath, handle: start });
  chain.addEndpoint({ ...endpoint, path: callbackPath(provider), handle: finish });
  if (options.responseMode === 'form_post') chain.addEndpoint(formPostEndpoint(callbackPath(provider)));
  if (options.backChannelLogout) serveBackChannel(chain, provider);
  chain.addHealthCheck(`oauth2Login:${id}`, () => provider.client.ping());
  if (keepTokens) addStoreCheck(chain, 'providerTokenStore', (key) => keepTokens.read(key));
  if (hasSessions) chain.addLoginLink({ id, label, path: startPath });
}

/** Without an ID token, nothing confirms the issuer. Two servers that number their users alike would share accounts. */
function checkSharedIssuers(providers: readonly IdentityProvider[]): void {
  const serverOf = ({ options }: IdentityProvider) =>
    new URL(options.endpoints?.token ?? options.issuer).origin;
  for (const one of providers.filter(({ jwts }) => !jwts)) {
    const other = providers.find(
      (some) => some.client.issuer === one.client.issuer && !some.jwts && serverOf(some) !== serverOf(one),
    );
    if (other)
      throw new ConfigurationError(
        `${PLACE}: '${one.id}' and '${other.id}' are different servers with the same issuer. Give each its own issuer.`,
      );
  }
}

function checkWithoutSessions(options: OAuth2LoginOptions, providers: readonly IdentityProvider[]): void {
  const logsOut = providers.some((provider) => provider.options.providerLogout);
  const idle = logsOut ? 'providerLogout' : LOGIN_OPTIONS.find((name) => name in options);
  if (idle)
    throw new ConfigurationError(
      `${PLACE} ${idle} does nothing without sessions. Remove it, or add sessionManagement().`,
    );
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
  checkSharedIssuers(providers);
  const names = providers.flatMap(({ id, namePrefixes }) =>
    [...namePrefixes].map(([issuer, prefix]) => ({ id, issuer, prefix })),
  );
  for (const one of names) {
    const other = names.find(({ issuer, prefix }) => issuer !== one.issuer && prefix.startsWith(one.prefix));
    if (!other) continue;
    throw new ConfigurationError(
      `oauth2Login(): users of '${one.id}' could take the names of users of '${other.id}'. Give each its own namePrefix.`,
    );
  }
  return providers;
}
