import { createHmac, randomBytes } from 'node:crypto';
import { digest } from './digest.js';

const SEED_LENGTH = 22;
const CHECK_LENGTH = 11;
const FORMAT = /^[\w-]{76}$/;

/**
 * A refresh token or remember-me cookie: a seed that its family shares, a secret of its own, and a checksum.
 * The seed identifies a rotated token however old it is, with no record kept of it. The checksum keeps a damaged
 * token from looking like a stolen one, and a token of one purpose from serving another.
 */
export class OpaqueToken {
  readonly text: string;
  /** Safe to show: the seed cannot be had from it. */
  readonly familyId: string;
  readonly hash: string;
  readonly #purpose: string;

  private constructor(purpose: string, body: string) {
    this.#purpose = purpose;
    this.text = body + digest('check', purpose, body).slice(0, CHECK_LENGTH);
    this.familyId = digest('family', purpose, body.slice(0, SEED_LENGTH));
    this.hash = digest('token', purpose, body);
  }

  static create(purpose: string): OpaqueToken {
    return new OpaqueToken(purpose, randomText(16) + randomText(32));
  }

  static parse(purpose: string, text: unknown): OpaqueToken | undefined {
    if (typeof text !== 'string' || !FORMAT.test(text)) return undefined;
    const token = new OpaqueToken(purpose, text.slice(0, -CHECK_LENGTH));
    return token.text === text ? token : undefined;
  }

  /** A key that all tokens of the family share, and that no store has. */
  get familySecret(): string {
    return digest('secret', this.#purpose, this.text.slice(0, SEED_LENGTH));
  }

  /** Derived rather than drawn, so that racing requests all get the same one and none has to be stored. */
  successor(salt: string): OpaqueToken {
    const secret = createHmac('sha256', this.text).update(salt).digest('base64url');
    return new OpaqueToken(this.#purpose, this.text.slice(0, SEED_LENGTH) + secret);
  }
}

export function randomText(bytes: number): string {
  return randomBytes(bytes).toString('base64url');
}
