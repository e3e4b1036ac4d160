import { pbkdf2Hash } from '../pbkdf2.js';
import { scryptHash } from '../scrypt.js';
import { decode, type StoredHash } from '../stored-hash.js';

const PBKDF2 = /^pbkdf2:(sha\d{1,3}):(\d{1,9})\$([^$]{1,256})\$([\da-f]{40,128})$/;
const SCRYPT = /^scrypt:(\d{1,9}):(\d{1,3}):(\d{1,3})\$([^$]{1,256})\$([\da-f]{128})$/;

/** Werkzeug, and so Flask, writes `method:settings$salt$key`. */
export function readWerkzeug(encoded: string): StoredHash | undefined {
  if (encoded.startsWith('scrypt:')) {
    const [, N, r, p, salt = '', key = ''] = SCRYPT.exec(encoded) ?? [];
    return scryptHash({ N: Number(N), r: Number(r), p: Number(p), salt, key: decode(key, 'hex') });
  }
  const [, digest = '', iterations, salt = '', key = ''] = PBKDF2.exec(encoded) ?? [];
  return pbkdf2Hash({ digest, iterations: Number(iterations), salt, key: decode(key, 'hex') });
}
