import { ConfigurationError, ServiceError } from '../../../core/errors.js';
import { seal, unseal } from '../../../tokens/sealed-text.js';

const MIN_LENGTH = 32;
const MAX_KEYS = 10;

/** Encrypts TOTP secrets with the first key, and decrypts with any. A secret opens only for its own account. */
export class SecretKeys {
  readonly #keys: readonly [string, ...string[]];

  constructor(given: string | readonly string[]) {
    const [first, ...others] = [given].flat();
    const isKey = (key: unknown): key is string => typeof key === 'string' && key.length >= MIN_LENGTH;
    if (!isKey(first) || !others.every(isKey) || others.length >= MAX_KEYS) {
      throw new ConfigurationError(
        `totp() needs an encryptionKey of ${MIN_LENGTH} or more random characters, or a list of up to ${MAX_KEYS}. ` +
          'Make one with: npx portcullis secret',
      );
    }
    this.#keys = [first, ...others];
  }

  seal(accountKey: string, secret: string): string {
    return seal(this.#keys[0], `totp ${accountKey}`, secret);
  }

  open(accountKey: string, sealed: string): string {
    for (const key of this.#keys) {
      const secret = unseal(key, `totp ${accountKey}`, sealed);
      if (secret !== undefined) return secret;
    }
    throw new ServiceError(500, 'The code could not be checked.', {
      cause: new ConfigurationError(
        'No key of totp() decrypts this secret. Put the old key back in encryptionKey.',
      ),
    });
  }
}
