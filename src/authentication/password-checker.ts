import { randomUUID } from 'node:crypto';
import { callStore } from '../core/call-store.js';
import { isBuiltIn } from '../passwords/built-in.js';
import { DelegatingPasswordEncoder } from '../passwords/delegating-password-encoder.js';
import { hashText } from '../passwords/hash-text.js';
import type { PasswordEncoder } from '../passwords/password-encoder.js';
import { readHash } from '../passwords/read-hash.js';
import { splitId } from '../passwords/stored-hash.js';
import type { UserDetailsService } from './user-details.js';

const MAX_KINDS = 8;

/**
 * Makes all failed checks cost the same. No single dummy hash can do that where stored hashes differ in scheme
 * or cost, so a failure checks one hash of each kind: the user's own, if there is one, and decoys for the rest.
 */
export class PasswordChecker {
  readonly #encoder: PasswordEncoder;
  readonly #decoys = new Map<string, string>();
  readonly #encoderDecoy: () => Promise<string>;
  readonly #sampleUsers: () => Promise<void>;

  constructor(users: UserDetailsService, encoder: PasswordEncoder) {
    this.#encoder = encoder;
    this.#encoderDecoy = untilItSucceeds(async () =>
      this.#learn(isBuiltIn(encoder) ? encoder.decoy : await encoder.encode(randomUUID())),
    );
    this.#sampleUsers = untilItSucceeds(async () => {
      const hashes = await callStore('user service', () => users.sampleHashes?.());
      for (const hash of Array.from(hashes ?? [], hashText)) if (this.#isReadable(hash)) this.#learn(hash);
    });
    // Made now, or the first login would pay for it.
    this.#encoderDecoy().catch(() => undefined);
  }

  /** Without a readable hash, does the work of a wrong password and returns false. */
  async matches(raw: string, hash: string | undefined): Promise<boolean> {
    const decoy = await this.#encoderDecoy();
    await this.#sampleUsers();

    const readable = this.#isReadable(hash);
    const first = readable ? hash : decoy;
    const matches: unknown = await this.#encoder.matches(raw, first);
    this.#learn(first);
    if (matches === true && readable) return true;

    const checked = this.#kindOf(first);
    for (const [kind, other] of this.#decoys) {
      try {
        if (kind !== checked) await this.#encoder.matches(raw, other);
      } catch {
        // The guess was wrong. A 503 now would say so without counting it.
      }
    }
    return false;
  }

  #learn(hash: string): string {
    const kind = this.#kindOf(hash);
    if (this.#decoys.size < MAX_KINDS && !this.#decoys.has(kind)) this.#decoys.set(kind, hash);
    return hash;
  }

  /** An unreadable hash takes no work to check, so it must not use up a place among the decoys. */
  #isReadable(hash: string | undefined): hash is string {
    return hash !== undefined && (!isBuiltIn(this.#encoder) || this.#encoder.canRead(hash));
  }

  #kindOf(hash: string): string {
    const known =
      this.#encoder instanceof DelegatingPasswordEncoder ? this.#encoder.storedHashOf(hash) : readHash(hash);
    // In formats of other encoders, a short number between separators is most likely a cost.
    return (
      known?.parameters ?? `{${splitId(hash).id ?? ''}}${hash.match(/(?<=[$:=])\d{1,7}(?=[$:,])/g) ?? ''}`
    );
  }
}

/** Shares one run of `work` among all callers, and starts another only after a failure. */
function untilItSucceeds<T>(work: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () =>
    (result ??= work().catch((error: unknown) => {
      result = undefined;
      throw error;
    }));
}
