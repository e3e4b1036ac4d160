import { ConfigurationError } from '../core/errors.js';
import { booleanOption, checkOptions } from '../core/options.js';
import { bcryptDecoy, DEFAULT_COST, hashBcrypt, MAX_COST, MIN_COST, readLabelledBcrypt } from './bcrypt.js';
import { hashText } from './hash-text.js';
import type { PasswordEncoder } from './password-encoder.js';
import type { StoredHash } from './stored-hash.js';

/** Options of `BCryptPasswordEncoder`. */
export interface BCryptPasswordEncoderOptions {
  /**
   * Checks a password over 72 bytes by its first 72, as the library that made its bcrypt hash did.
   * New passwords over 72 bytes are still rejected.
   */
  allowTruncatedPasswords?: boolean;
}

/**
 * Writes `$2b$` hashes, and reads `$2a$`, `$2b$` and `$2y$` with or without Spring's `{bcrypt}` before them.
 *
 * @example
 * httpSecurity().passwordEncoder(new BCryptPasswordEncoder(12));
 */
export class BCryptPasswordEncoder implements PasswordEncoder {
  readonly #cost: number;
  readonly #allowTruncated: boolean;

  /** The cost defaults to 10, and each step doubles the work. */
  constructor(cost: number = DEFAULT_COST, options: BCryptPasswordEncoderOptions = {}) {
    if (!Number.isInteger(cost) || cost < MIN_COST || cost > MAX_COST) {
      throw new ConfigurationError(`The bcrypt cost must be a whole number from ${MIN_COST} to ${MAX_COST}.`);
    }
    checkOptions('BCryptPasswordEncoder', options, ['allowTruncatedPasswords']);
    this.#cost = cost;
    this.#allowTruncated = booleanOption('allowTruncatedPasswords', options.allowTruncatedPasswords);
  }

  /** Rejects with a 400 error for a password that is empty, contains NUL or is over 72 bytes. */
  encode(raw: string): Promise<string> {
    return hashBcrypt(raw, this.#cost);
  }

  async matches(raw: string, encoded: string | Uint8Array): Promise<boolean> {
    return (await this.#read(encoded)?.verify(raw)) ?? false;
  }

  needsUpgrade(encoded: string | Uint8Array): boolean {
    return (this.#read(encoded)?.strength ?? Infinity) < this.#cost;
  }

  /** @internal */
  canRead(encoded: string | Uint8Array): boolean {
    return this.#read(encoded) !== undefined;
  }

  /** @internal */
  get decoy(): string {
    return bcryptDecoy(this.#cost);
  }

  #read(encoded: unknown): StoredHash | undefined {
    return readLabelledBcrypt(hashText(encoded) ?? '', this.#allowTruncated);
  }
}
