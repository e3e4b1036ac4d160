import { pbkdf2, timingSafeEqual } from 'node:crypto';
import { promisify } from 'node:util';
import { queueHash } from './hash-queue.js';
import { IMPORTED, type StoredHash } from './stored-hash.js';

const derive = promisify(pbkdf2);

export const DIGEST_BYTES = { sha1: 20, sha224: 28, sha256: 32, sha384: 48, sha512: 64 } as const;
export type Pbkdf2Digest = keyof typeof DIGEST_BYTES;

/** Iterations times blocks: a key longer than the digest repeats all the iterations for each block. */
export const MAX_PBKDF2_WORK = 10_000_000;
/** A key that a narrow column cut short would match other passwords too. */
export const MIN_KEY_BYTES = 16;

interface Pbkdf2Hash {
  digest: string;
  iterations: number;
  salt: Buffer | string;
  key: Buffer | undefined;
  strength?: number;
}

export function isWithinLimits(digest: string, iterations: number, keyBytes: number): boolean {
  if (!Object.hasOwn(DIGEST_BYTES, digest) || keyBytes < MIN_KEY_BYTES) return false;
  const blocks = Math.ceil(keyBytes / DIGEST_BYTES[digest as Pbkdf2Digest]);
  return iterations >= 1 && iterations * blocks <= MAX_PBKDF2_WORK;
}

export function pbkdf2Hash(hash: Pbkdf2Hash): StoredHash | undefined {
  const { digest, iterations, salt, key, strength = IMPORTED } = hash;
  if (!key || !isWithinLimits(digest, iterations, key.length)) return undefined;
  return {
    parameters: `pbkdf2 ${digest} ${iterations} ${key.length}`,
    strength,
    verify: async (raw) =>
      timingSafeEqual(await queueHash(() => derive(raw, salt, iterations, key.length, digest)), key),
  };
}
