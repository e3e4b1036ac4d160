import { AuthenticationError } from '../../core/errors.js';
import type { SecurityEvents } from '../../core/events.js';
import { isPlainObject } from '../../core/frozen-copy.js';
import { checkOptions } from '../../core/options.js';
import type { ChainConfigurer, Extension } from '../../login/extension.js';
import { reserveNames } from '../../login/outside-users.js';
import { addStoreCheck } from '../../login/store-health.js';
import { InMemoryRefreshTokenStore } from '../../tokens/memory-refresh-token-store.js';
import { checkRefreshTokenStore } from '../../tokens/refresh-token-store.js';
import { checkHandlers } from '../../web/handler-option.js';
import { sourceOf } from './identify.js';
import { IdentityProvider } from './identity-provider.js';
import { addLogout } from './logout.js';
import { misconfigured, PLACE, type Saml2LoginOptions } from './options.js';
import { PATHS, ServiceProvider } from './service-provider.js';
import { addSignOn } from './sign-on.js';

/**
 * Logs users in through SAML 2.0 identity providers. Give each provider the app's metadata, at `/saml2/metadata`.
 *
 * @example
 * httpSecurity()
 *   .sessionManagement()
 *   .with(
 *     saml2Login({
 *       baseUrl: 'https://app.example.com',
 *       providers: { corp: { metadataUrl: 'https://idp.example.com/metadata', authoritiesAttribute: 'groups' } },
 *     }),
 *   );
 */
export function saml2Login(options: Saml2LoginOptions): Extension {
  checkOptions(PLACE, options, [
    'baseUrl',
    'providers',
    'entityId',
    'credentials',
    'store',
    'clockSkew',
    'linkUser',
  ]);
  checkHandlers(PLACE, options, ['linkUser']);
  const app = new ServiceProvider(options);
  const store = checkRefreshTokenStore(`${PLACE} store`, options.store ?? new InMemoryRefreshTokenStore());

  function configure(chain: ChainConfigurer): void {
    if (chain.paths.session === undefined && chain.paths.tokens === undefined)
      throw misconfigured(
        'has nothing to keep its logins in. Add sessionManagement(), formLogin() or tokenEndpoints().',
      );
    if (options.store) addStoreCheck(chain, 'samlStore', (key) => store.find(key));
    else chain.reportMemoryStore('saml2Login({ store })');
    const providers = readProviders(options.providers, chain.events);
    const sources = new Set<unknown>(providers.map(sourceOf));
    const serveMetadata = (path: string, ids: string[]): void =>
      chain.addEndpoint({
        method: 'GET',
        path,
        needsLogin: false,
        csrf: 'skip',
        handle: async (_req, res) => res.type('application/samlmetadata+xml').send(await app.metadata(ids)),
      });

    serveMetadata(PATHS.metadata, Object.keys(options.providers));
    for (const provider of providers) {
      serveMetadata(`${PATHS.metadata}/${provider.id}`, [provider.id]);
      const [place, source] = [`${PLACE} provider '${provider.id}'`, sourceOf(provider)];
      reserveNames(chain, { place, source, prefix: provider.namePrefix });
      chain.addHealthCheck(`saml2Login:${provider.id}`, () => provider.details());
      addSignOn(chain, provider, { app, store, linkUser: options.linkUser });
    }
    addLogout(chain, app, providers);
    chain.addLoginStep({
      appWide: true,
      resume({ source, principal: { sessionExpiresAt } }) {
        if (sources.has(source) && typeof sessionExpiresAt === 'number' && Date.now() >= sessionExpiresAt)
          throw new AuthenticationError('The login has expired. Log in again.', {
            code: 'ERR_LOGIN_EXPIRED',
          });
        return undefined;
      },
    });
  }

  return { name: 'saml2Login', configure };
}

function readProviders(options: Saml2LoginOptions['providers'], events: SecurityEvents): IdentityProvider[] {
  const ids = isPlainObject(options) ? Object.keys(options) : [];
  if (ids.length === 0 || !ids.every((id) => /^[a-z\d][a-z\d_-]*$/.test(id)))
    throw misconfigured('needs providers by lower-case ids, such as { corp: { metadataUrl } }.');
  const providers = Object.entries(options).map(
    ([id, provider]) => new IdentityProvider(id, provider, events),
  );
  for (const one of providers) {
    const other = providers.find(
      (some) => some !== one && String(some.namePrefix).startsWith(one.namePrefix),
    );
    if (other)
      throw misconfigured(
        `lets users of '${one.id}' take the names of users of '${other.id}'. Change a namePrefix.`,
      );
  }
  return providers;
}
