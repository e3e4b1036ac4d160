import { scryptHash } from '../scrypt.js';
import type { StoredHash } from '../stored-hash.js';

/** `salt:key` in hex. better-auth salts with the hex text itself, and normalizes the password. */
export function readBetterAuth(encoded: string): StoredHash | undefined {
  const [, salt, key = ''] = /^([\da-f]{32}):([\da-f]{128})$/.exec(encoded) ?? [];
  if (salt === undefined) return undefined;
  const scrypt = scryptHash({ N: 16_384, r: 16, p: 1, salt, key: Buffer.from(key, 'hex') });
  return scrypt && { ...scrypt, verify: (raw) => scrypt.verify(raw.normalize('NFKC')) };
}
