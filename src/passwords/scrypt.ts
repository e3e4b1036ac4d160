import { scrypt, timingSafeEqual, type ScryptOptions } from 'node:crypto';
import { promisify } from 'node:util';
import { queueHash } from './hash-queue.js';
import { IMPORTED, MAX_MEMORY, MAX_MEMORY_WORK, type StoredHash } from './stored-hash.js';

const derive = promisify<string, Buffer | string, number, ScryptOptions, Buffer>(scrypt);

const MAX_R_AND_P = 255;

interface ScryptHash {
  N: number;
  r: number;
  p: number;
  salt: Buffer | string;
  key: Buffer | undefined;
  strength?: number;
}

export function scryptMemory(N: number, r: number): number {
  return 128 * N * r;
}

export function scryptHash({ N, r, p, salt, key, strength = IMPORTED }: ScryptHash): StoredHash | undefined {
  const logN = Math.log2(N);
  const memory = scryptMemory(N, r);
  const valid = Number.isInteger(logN) && logN >= 1 && logN < 16 * r && p >= 1;
  const bounded = Math.max(r, p) <= MAX_R_AND_P && memory <= MAX_MEMORY && memory * p <= MAX_MEMORY_WORK;
  if (!key || !valid || !bounded) return undefined;

  const options = { N, r, p, maxmem: 2 * MAX_MEMORY };
  return {
    parameters: `scrypt ${N} ${r} ${p}`,
    strength,
    verify: async (raw) =>
      timingSafeEqual(await queueHash(() => derive(raw, salt, key.length, options)), key),
  };
}
