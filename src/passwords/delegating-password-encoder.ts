import { booleanOption, checkMethods, checkOptions } from '../core/options.js';
import { BCryptPasswordEncoder, type BCryptPasswordEncoderOptions } from './bcrypt-password-encoder.js';
import { DEFAULT_COST } from './bcrypt.js';
import { hashText } from './hash-text.js';
import { optionalReaders, type HashFormat } from './optional-formats.js';
import type { PasswordEncoder } from './password-encoder.js';
import { passwordFault } from './raw-password.js';
import { hashReader } from './read-hash.js';
import { splitId, type HashReader, type StoredHash } from './stored-hash.js';

/** Options of `DelegatingPasswordEncoder`. */
export interface DelegatingPasswordEncoderOptions extends BCryptPasswordEncoderOptions {
  /** The cost of new hashes. Defaults to 10. */
  bcryptCost?: number;
  /** Formats to read that are weak or do not say what they are. A login replaces them with bcrypt. */
  alsoRead?: readonly HashFormat[];
  /** Checks hashes stored as `{id}hash` in schemes of your own, by id. A login replaces them with bcrypt. */
  legacy?: Readonly<Record<string, Pick<PasswordEncoder, 'matches'>>>;
}

/**
 * The default encoder. It writes `{bcrypt}` hashes. It reads bcrypt, argon2, and the scrypt and PBKDF2 hashes
 * of Spring Security, Django, Werkzeug and ASP.NET Core Identity.
 *
 * @example
 * httpSecurity().passwordEncoder(new DelegatingPasswordEncoder({ bcryptCost: 12, alsoRead: ['better-auth'] }));
 */
export class DelegatingPasswordEncoder implements PasswordEncoder {
  readonly #cost: number;
  readonly #bcrypt: BCryptPasswordEncoder;
  readonly #read: HashReader;
  readonly #legacy = new Map<string | undefined, Pick<PasswordEncoder, 'matches'>>();

  constructor(options: DelegatingPasswordEncoderOptions = {}) {
    const known = ['bcryptCost', 'alsoRead', 'allowTruncatedPasswords', 'legacy'] as const;
    checkOptions('DelegatingPasswordEncoder', options, known);
    this.#cost = options.bcryptCost ?? DEFAULT_COST;
    this.#bcrypt = new BCryptPasswordEncoder(this.#cost);
    this.#read = hashReader(
      optionalReaders(options.alsoRead),
      booleanOption('allowTruncatedPasswords', options.allowTruncatedPasswords),
    );
    for (const [id, encoder] of Object.entries(options.legacy ?? {})) {
      this.#legacy.set(id, checkMethods(`The legacy encoder '${id}'`, encoder, ['matches']));
    }
  }

  /** Rejects with a 400 error for a password that is empty, contains NUL or is over 72 bytes. */
  async encode(raw: string): Promise<string> {
    return `{bcrypt}${await this.#bcrypt.encode(raw)}`;
  }

  async matches(raw: string, encoded: string | Uint8Array): Promise<boolean> {
    const text = hashText(encoded);
    if (text === undefined || passwordFault(raw) !== undefined) return false;
    const { id, hash } = splitId(text);
    const legacy = this.#legacy.get(id);
    return (await (legacy ? legacy.matches(raw, hash) : this.#read(text)?.verify(raw))) === true;
  }

  needsUpgrade(encoded: string | Uint8Array): boolean {
    return this.#isLegacy(encoded) || (this.storedHashOf(encoded)?.strength ?? Infinity) < this.#cost;
  }

  /** @internal */
  canRead(encoded: string | Uint8Array): boolean {
    return this.#isLegacy(encoded) || this.storedHashOf(encoded) !== undefined;
  }

  /** @internal */
  storedHashOf(encoded: string | Uint8Array): StoredHash | undefined {
    return this.#read(hashText(encoded) ?? '');
  }

  /** @internal */
  get decoy(): string {
    return this.#bcrypt.decoy;
  }

  #isLegacy(encoded: unknown): boolean {
    return this.#legacy.has(splitId(hashText(encoded) ?? '').id);
  }
}
