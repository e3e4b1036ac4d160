import {
  refreshTokenStoreContract,
  revocationStoreContract,
  throttleStoreContract,
} from 'portcullis-security/testing';
import { test } from 'vitest';
import { tokenScenarios } from '../tokens/scenarios.js';

/** What must be true with every client and topology. `stores` returns stores with a prefix of their own. */
export function redisSuite(stores) {
  for (const { name, run } of [
    ...refreshTokenStoreContract(() => stores().refreshTokenStore),
    ...revocationStoreContract(() => stores().revocationStore),
    ...throttleStoreContract(() => stores().throttleStore),
  ])
    test(name, run);

  tokenScenarios(stores);
}
