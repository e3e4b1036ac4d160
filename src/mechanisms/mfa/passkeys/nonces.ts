import { FactorRecords, type FactorStore } from '../../../login/factors/factor-store.js';
import { randomText } from '../../../tokens/opaque-token.js';
import { seal, unseal } from '../../../tokens/sealed-text.js';

export const NONCE_LIFETIME = 5 * 60_000;

/**
 * WebAuthn challenges. Anyone may ask for one, so none is stored: each is its own time of issue, sealed with a key
 * that all processes share. A passkey's record keeps one from being used twice.
 */
export class Nonces {
  readonly #keys: FactorRecords<string>;
  #key: string | undefined;

  constructor(store: FactorStore) {
    this.#keys = new FactorRecords(store, 'webauthn');
  }

  /** In base64url. */
  async issue(purpose: string): Promise<string> {
    return seal(await this.#sharedKey(), purpose, `${Date.now()} ${randomText(16)}`);
  }

  /** Returns undefined unless we issued it for this purpose, and recently. */
  async issuedAt(purpose: string, nonce: string): Promise<number | undefined> {
    const time = Number(unseal(await this.#sharedKey(), purpose, nonce)?.split(' ')[0]);
    return Date.now() - time < NONCE_LIFETIME ? time : undefined;
  }

  async #sharedKey(): Promise<string> {
    return (this.#key ??= await this.#keys.update('key', (key) => key ?? randomText(32)));
  }
}
