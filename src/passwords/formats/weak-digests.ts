import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import { queueHash } from '../hash-queue.js';
import { DIGEST_BYTES } from '../pbkdf2.js';
import { decode, IMPORTED, splitId, type StoredHash } from '../stored-hash.js';

const SIZES: Readonly<Record<string, number>> = { md5: 16, ...DIGEST_BYTES };
const SPRING_DIGESTS = new Map<string | undefined, string>([
  ['MD5', 'md5'],
  ['SHA-1', 'sha1'],
  ['SHA-256', 'sha256'],
]);

/** Hashes that are fast to guess: one round of a digest, or 1,024 for Spring's `{sha256}`. */
export function readWeakDigest(encoded: string): StoredHash | undefined {
  const { id, hash } = splitId(encoded);
  const algorithm = SPRING_DIGESTS.get(id);
  if (algorithm) return readSpringDigest(algorithm, hash);
  if (id === 'sha256') return readSpringStandard(hash);
  return id === undefined ? readPythonDigest(hash) : readLdap(id === 'ldap' ? hash : encoded);
}

/** Spring's `{noop}`. Comparing digests keeps the time from showing the password's length. */
export function readPlainText(encoded: string): StoredHash | undefined {
  const { id, hash } = splitId(encoded);
  if (id !== 'noop' || hash === '') return undefined;
  return fastHash(digestOf('sha256', hash), (raw) => [digestOf('sha256', raw)]);
}

/** An optional `{salt}`, which is hashed with its braces, and then the digest in hex or Base64. */
function readSpringDigest(algorithm: string, hash: string): StoredHash | undefined {
  const [salt = ''] = /^\{[^}]*\}/.exec(hash) ?? [];
  const text = hash.slice(salt.length);
  const expected = decode(text, 'hex') ?? decode(text, 'base64');
  if (!expected || expected.length !== SIZES[algorithm]) return undefined;
  return fastHash(expected, (raw) => [digestOf(algorithm, raw, salt)]);
}

/** Eight bytes of salt and the digest, in hex. */
function readSpringStandard(hash: string): StoredHash | undefined {
  const bytes = decode(hash, 'hex');
  if (bytes?.length !== 40) return undefined;
  const stretch = (raw: string): Buffer[] => {
    let digest = digestOf('sha256', bytes.subarray(0, 8), raw);
    for (let round = 1; round < 1024; round++) digest = digestOf('sha256', digest);
    return [digest];
  };
  return { ...fastHash(bytes.subarray(8), stretch), parameters: 'digest 1024' };
}

/** `{SHA}` and the digest, or `{SSHA}` and the digest followed by its salt, in Base64. */
function readLdap(hash: string): StoredHash | undefined {
  const bytes = decode(/^\{S?SHA\}(.+)$/i.exec(hash)?.[1] ?? '', 'base64');
  if (!bytes || bytes.length < 20) return undefined;
  return fastHash(bytes.subarray(0, 20), (raw) => [digestOf('sha1', raw, bytes.subarray(20))]);
}

/** Django and Werkzeug both wrote `digest$salt$hex`. Django prefixes the salt, and Werkzeug uses it as an HMAC key. */
function readPythonDigest(hash: string): StoredHash | undefined {
  const [, algorithm = '', salt = '', hex = ''] = /^(md5|sha\d{1,3})\$([^$]*)\$([\da-f]+)$/.exec(hash) ?? [];
  const expected = decode(hex, 'hex');
  if (!expected || expected.length !== SIZES[algorithm]) return undefined;
  return fastHash(expected, (raw) => [
    digestOf(algorithm, salt, raw),
    createHmac(algorithm, salt).update(raw).digest(),
  ]);
}

function fastHash(expected: Buffer, candidates: (raw: string) => Buffer[]): StoredHash {
  return {
    parameters: 'digest',
    strength: IMPORTED,
    // Queued like the slow hashes, or a full queue would answer these users differently from unknown ones.
    verify: (raw) =>
      queueHash(() => Promise.resolve(candidates(raw).some((digest) => timingSafeEqual(digest, expected)))),
  };
}

function digestOf(algorithm: string, ...parts: (string | Buffer)[]): Buffer {
  return parts.reduce((hash, part) => hash.update(part), createHash(algorithm)).digest();
}
