import { readArgon2 } from '../argon2.js';
import { pbkdf2Hash, type Pbkdf2Digest } from '../pbkdf2.js';
import { scryptHash, scryptMemory } from '../scrypt.js';
import {
  decode,
  memoryHardStrength,
  splitId,
  WEAK,
  type HashReader,
  type StoredHash,
} from '../stored-hash.js';

/** The settings of a `Pbkdf2PasswordEncoder` in Spring Security. Its hashes do not record them. */
export interface SpringPbkdf2Format {
  format: 'spring-pbkdf2';
  /** The `{id}` before the hashes, without braces. Leave it out if they have none. */
  id?: string;
  algorithm: Pbkdf2Digest;
  iterations: number;
  /** In bytes. */
  saltLength: number;
  /** In bits. Defaults to 256. */
  hashWidth?: number;
  secret?: string;
  /** Defaults to 'hex'. */
  encoding?: 'hex' | 'base64';
}

/** Spring stores the salt and then the key. The secret is appended to the salt. */
export function springPbkdf2(settings: Omit<SpringPbkdf2Format, 'format'>, strength?: number): HashReader {
  const { algorithm: digest, iterations, saltLength, hashWidth = 256, secret = '' } = settings;
  return (hash) => {
    const bytes = decode(hash, settings.encoding ?? 'hex');
    if (bytes?.length !== saltLength + hashWidth / 8) return undefined;
    const salt = Buffer.concat([bytes.subarray(0, saltLength), Buffer.from(secret)]);
    return pbkdf2Hash({ digest, iterations, salt, key: bytes.subarray(saltLength), strength });
  };
}

// log2(N), r and p as one byte each in hex, then the salt and the key in Base64.
const SCRYPT = /^\$([\da-f]{5,6})\$([A-Za-z\d+/]{2,342}={0,2})\$([A-Za-z\d+/]{22,342}={0,2})$/;

function readScrypt(hash: string): StoredHash | undefined {
  const [, header, salt = '', key = ''] = SCRYPT.exec(hash) ?? [];
  if (header === undefined) return undefined;
  const [logN = 0, r = 0, p = 0] = Buffer.from(header.padStart(6, '0'), 'hex');
  const N = 2 ** logN;
  const strength = memoryHardStrength(scryptMemory(N, r));
  return scryptHash({
    N,
    r,
    p,
    salt: Buffer.from(salt, 'base64'),
    key: Buffer.from(key, 'base64'),
    strength,
  });
}

const READERS = new Map<string | undefined, HashReader>([
  ['argon2', readArgon2],
  ['argon2@SpringSecurity_v5_8', readArgon2],
  ['scrypt', readScrypt],
  ['scrypt@SpringSecurity_v5_8', readScrypt],
  ['pbkdf2', springPbkdf2({ algorithm: 'sha1', iterations: 185_000, saltLength: 8 }, WEAK)],
  [
    'pbkdf2@SpringSecurity_v5_8',
    springPbkdf2({ algorithm: 'sha256', iterations: 310_000, saltLength: 16 }, WEAK),
  ],
]);

export function readSpring(encoded: string): StoredHash | undefined {
  const { id, hash } = splitId(encoded);
  return READERS.get(id)?.(hash);
}
