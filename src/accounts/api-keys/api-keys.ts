import { findUser } from '../../authentication/load-user.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { parseDuration, type Duration } from '../../core/duration.js';
import { AuthenticationError, ConfigurationError } from '../../core/errors.js';
import { checkMethods, checkOptions, countOption } from '../../core/options.js';
import { loadAccount } from '../../login/account-key.js';
import type { ChainConfigurer, Extension } from '../../login/extension.js';
import { addStoreCheck } from '../../login/store-health.js';
import { refuseTrading } from '../delegated-logins.js';
import { placeRoutes, type RouteOptions } from '../place-routes.js';
import { InMemoryApiKeyStore, type ApiKeyStore } from './api-key-store.js';
import { serveKeys } from './endpoints.js';
import { Keys } from './keys.js';

const PLACE = 'apiKeys()';
const KIND = 'api-key';

/** The options of `apiKeys()`. */
export interface ApiKeysOptions extends RouteOptions {
  /** Defaults to memory. Use `sqlApiKeyStore(db)` in production. */
  store?: ApiKeyStore;
  /** The request header that carries a key. Defaults to `X-API-Key`. */
  header?: string;
  /** How many keys a user may have. Defaults to 20. */
  maxKeys?: number;
  /** The longest lifetime of a new key, and also its default. Without this option, a key can have no expiry. */
  maxLifetime?: Duration;
  /** To create a key, a user with a second factor must have proved it within this time. Defaults to `'10m'`. */
  recentLogin?: Duration;
}

/** What `apiKeys()` returns. Pass it to `with()` on each chain that accepts or manages keys. */
export interface ApiKeys extends Extension {
  /** Revokes all of a user's keys. `security.revokeUser()` ends only sessions and tokens. */
  revokeAll(username: string): Promise<void>;
}

/**
 * Lets users create keys for their scripts. A key is shown once and stored as a hash. It never has an authority
 * that its owner lacks at the time of the request.
 *
 * @example
 * httpSecurity().userDetailsService(users).formLogin().with(apiKeys({ store: await sqlApiKeyStore(db) }));
 */
export function apiKeys(options: ApiKeysOptions = {}): ApiKeys {
  checkOptions(PLACE, options, [
    'store',
    'header',
    'maxKeys',
    'maxLifetime',
    'recentLogin',
    'apiPath',
    'pagePath',
  ]);
  const { store = new InMemoryApiKeyStore(), header = 'X-API-Key' } = options;
  checkMethods(`${PLACE} store`, store, ['add', 'find', 'list', 'remove']);
  if (typeof header !== 'string' || !/^(?!authorization$|cookie$)[\w-]+$/i.test(header))
    throw new ConfigurationError(`${PLACE} header must be a header of its own, such as 'X-API-Key'.`);
  const maxKeys = countOption(`${PLACE} maxKeys`, options.maxKeys, 20);
  const maxLifetime =
    options.maxLifetime === undefined
      ? undefined
      : parseDuration(`${PLACE} maxLifetime`, options.maxLifetime);
  const recentLogin = parseDuration(`${PLACE} recentLogin`, options.recentLogin ?? '10m');
  const routesOf = placeRoutes(PLACE, options);
  let shared: { users: UserDetailsService; keys: Keys } | undefined;

  async function revokeAll(username: string): Promise<void> {
    if (!shared) throw new ConfigurationError('revokeAll() needs a chain that was built with(apiKeys).');
    const user = await findUser(shared.users, username);
    if (user) await shared.keys.revokeAll(user);
  }

  return {
    name: 'apiKeys',
    revokeAll,
    configure(chain) {
      const { users } = chain;
      if (!users) throw new ConfigurationError(`${PLACE} needs a chain with userDetailsService().`);
      shared ??= { users, keys: new Keys(store, users, maxKeys) };
      if (shared.users !== users) {
        throw new ConfigurationError(
          `One ${PLACE} serves one set of users. Give its chains the same userDetailsService(), or give each its own ${PLACE} and store.`,
        );
      }
      if (options.store) addStoreCheck(chain, 'apiKeyStore', (key) => store.list(key));
      else chain.reportMemoryStore('apiKeys({ store })');
      acceptKeys(chain, shared.keys, header);
      chain.addLoginStep({
        name: KIND,
        complete(login) {
          if (login.carrier !== 'request') refuseTrading(KIND, login);
        },
        async revoke(account) {
          const user = await loadAccount(users, account);
          if (user) await shared?.keys.revokeAll(user);
        },
      });
      serveKeys({ ...shared, chain, routes: routesOf(chain), header, maxLifetime, recentLogin });
    },
  };
}

function acceptKeys(chain: ChainConfigurer, keys: Keys, header: string): void {
  const isOnlyWayIn = chain.paths.session === undefined && chain.paths.tokens === undefined;
  chain.addRequestMechanism<{ key: string }>({
    name: KIND,
    automatic: false,
    unguessable: true,
    securityScheme: { type: 'apiKey', in: 'header', name: header },
    ...(isOnlyWayIn && { challenge: `ApiKey header="${header}"` }),
    read(req) {
      const key = req.get(header);
      return key ? { key } : undefined;
    },
    async verify(presented) {
      const found = await keys.open(presented.key);
      if (!found) throw new AuthenticationError('The API key is not valid.', { code: 'ERR_INVALID_API_KEY' });
      const { id, name, authorities } = found.key;
      return {
        source: 'local',
        identity: chain.identityOf(found.user, { within: authorities }),
        delegation: { kind: KIND, by: name, id, step: KIND },
      };
    },
  });
}
