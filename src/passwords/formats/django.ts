import { createHash } from 'node:crypto';
import { readArgon2 } from '../argon2.js';
import { readBcrypt } from '../bcrypt.js';
import { pbkdf2Hash } from '../pbkdf2.js';
import { scryptHash } from '../scrypt.js';
import { decode, type StoredHash } from '../stored-hash.js';

const PBKDF2 = /^pbkdf2_(sha1|sha256|sha512)\$(\d{1,9})\$([^$]{1,256})\$([^$]{28,88})$/;
const SCRYPT = /^scrypt\$(\d{1,9})\$([^$]{1,256})\$(\d{1,3})\$(\d{1,3})\$([^$]{88})$/;

/** Django writes the name of the hasher, a `$`, and that hasher's own fields. */
export function readDjango(encoded: string, allowTruncated: boolean): StoredHash | undefined {
  const [, hasher, rest = ''] = /^(\w{1,16})\$(.*)$/.exec(encoded) ?? [];
  if (hasher === 'argon2') return readArgon2(`$${rest}`);
  if (hasher === 'bcrypt') return readBcrypt(rest, allowTruncated);
  if (hasher === 'bcrypt_sha256') return readBcryptOfSha256(rest);
  return hasher === 'scrypt' ? readScrypt(encoded) : readPbkdf2(encoded);
}

/** Django marks an account that has no password with `!` and random text. */
export function isUnusablePassword(encoded: string): boolean {
  return /^!(?:[A-Za-z\d]{40})?$/.test(encoded);
}

function readPbkdf2(encoded: string): StoredHash | undefined {
  const [, digest = '', iterations, salt = '', key = ''] = PBKDF2.exec(encoded) ?? [];
  return pbkdf2Hash({ digest, iterations: Number(iterations), salt, key: decode(key, 'base64') });
}

function readScrypt(encoded: string): StoredHash | undefined {
  const [, N, salt = '', r, p, key = ''] = SCRYPT.exec(encoded) ?? [];
  return scryptHash({ N: Number(N), r: Number(r), p: Number(p), salt, key: decode(key, 'base64') });
}

function readBcryptOfSha256(hash: string): StoredHash | undefined {
  const bcrypt = readBcrypt(hash);
  return (
    bcrypt && { ...bcrypt, verify: (raw) => bcrypt.verify(createHash('sha256').update(raw).digest('hex')) }
  );
}
