import type { JSONWebKeySet, JWSHeaderParameters } from 'jose';
import * as errors from 'jose/errors';
import type { createLocalJWKSet } from 'jose/jwks/local';
import { FailedCheck } from '../../core/failed-check.js';
import { isThenable } from '../../core/maybe-promise.js';
import { failedCheck } from '../refusals.js';
import type { Endpoint } from './endpoint.js';
import { fetchJson, type Connection } from './fetch-json.js';
import { issuerUnavailable } from './issuer-unavailable.js';
import { RemoteDocument, type FetchPolicy } from './remote-document.js';
import { loadJose } from '../load-jose.js';

export const ALGORITHMS = [
  'RS256',
  'RS384',
  'RS512',
  'PS256',
  'PS384',
  'PS512',
  'ES256',
  'ES384',
  'ES512',
  'EdDSA',
  'Ed25519',
] as const;

/** One version of an issuer's keys. It stays the same object for as long as the keys stay the same. */
export interface KeySet {
  readonly json: string;
  readonly find: ReturnType<typeof createLocalJWKSet>;
}

/** Checks signatures against the keys that one issuer publishes. It checks no claim. */
export class SignatureVerifier {
  readonly #keys: RemoteDocument<KeySet>;

  constructor(
    endpoint: Endpoint,
    private readonly algorithms: readonly string[],
    policy: FetchPolicy & Connection,
  ) {
    this.#keys = new RemoteDocument(async (previous) => {
      const { keys } = await fetchJson(await endpoint(), policy);
      const json = JSON.stringify(keys);
      if (previous && json === previous.json) return previous;
      const jose = await loadJose();
      return { json, find: jose.createLocalJWKSet({ keys } as JSONWebKeySet) };
    }, policy);
  }

  get currentKeys(): KeySet | undefined {
    return this.#keys.current;
  }

  /** Fetches the keys if they are due. Rejects if there are none that may still be used. */
  async ping(): Promise<void> {
    await this.#keys.get();
  }

  /** Returns the key set that verified the token. */
  async verify(token: string, { alg = '', kid, crit }: JWSHeaderParameters): Promise<KeySet> {
    if (!this.algorithms.includes(alg))
      throw failedCheck(new FailedCheck('algorithm', { expected: this.algorithms, actual: alg }));
    // No extension is understood, and `b64` would sign other bytes than those the claims were read from.
    if (crit !== undefined) throw failedCheck('format');

    const available = this.#keys.get();
    let keys = await available;
    let key = await keyIn(keys, alg, kid);
    if (key && (await isSignedBy(token, key))) return keys;
    // Without a `kid`, a replaced key still matches, and only the signature shows the change.
    if (key && kid !== undefined) throw failedCheck('signature');
    // Keys that arrived during this very request are not fetched again.
    keys = await this.#keys.refetch({ justFetched: isThenable(available) });
    key = await keyIn(keys, alg, kid);
    if (key && (await isSignedBy(token, key))) return keys;
    throw failedCheck(key ? 'signature' : 'key');
  }
}

async function isSignedBy(token: string, key: Awaited<ReturnType<KeySet['find']>>): Promise<boolean> {
  const { compactVerify } = await loadJose();
  return compactVerify(token, key).then(
    () => true,
    () => false,
  );
}

/** Only `alg` and `kid` choose the key: `jku`, `x5u`, `jwk` and `x5c` are never read. */
async function keyIn(keys: KeySet, alg: string, kid: string | undefined) {
  try {
    return await keys.find({ alg, kid });
  } catch (error) {
    if (error instanceof errors.JWKSNoMatchingKey) return undefined;
    throw error instanceof errors.JWKSMultipleMatchingKeys ? failedCheck('key') : issuerUnavailable(error);
  }
}
