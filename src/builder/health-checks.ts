import type { HealthCheck } from '../core/health.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { digest } from '../tokens/digest.js';
import type { Chain } from './assemble-chain.js';

const UNKNOWN_NAME = 'portcullis-health-check';

/** What a chain depends on now. It may learn of a session store, or share another chain's stores, after `build()`. */
export function healthChecksOf({ settings, sessions, features, issuers, factors }: Chain): HealthCheck[] {
  const { userDetailsService, jwt, loginThrottle, rememberMe } = settings;
  const key = digest(UNKNOWN_NAME);
  return [
    storeCheck('users', userDetailsService, (users) => users.loadUserByUsername(UNKNOWN_NAME)),
    storeCheck('revocationStore', jwt?.revocationStore, (store) => store.find([key])),
    storeCheck('refreshTokenStore', jwt?.refreshTokenStore, (store) => store.find(key)),
    storeCheck('rememberMeStore', rememberMe?.store, (store) => store.find(key)),
    storeCheck('throttleStore', loginThrottle ? loginThrottle.store : undefined, (store) => store.get(key)),
    ...factors.factors.map((factor) => storeCheck('factorStore', factor.store, (store) => store.find(key))),
    sessions?.sessions.healthCheck(),
    ...(issuers?.healthChecks() ?? []),
    ...features.map(({ healthCheck }) => healthCheck),
  ].filter((check) => check !== undefined);
}

/** A store without `ping()` is asked for a record that does not exist. */
function storeCheck<Store extends object>(
  name: string,
  store: (Store & { ping?(): MaybePromise<void> }) | undefined,
  read: (store: Store) => unknown,
): HealthCheck | undefined {
  if (!store) return undefined;
  return {
    name,
    subject: store,
    run: async () => (typeof store.ping === 'function' ? store.ping() : void (await read(store))),
  };
}
