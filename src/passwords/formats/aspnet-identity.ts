import { pbkdf2Hash } from '../pbkdf2.js';
import { decode, type StoredHash } from '../stored-hash.js';

const DIGESTS = ['sha1', 'sha256', 'sha512'];
const HEADER_BYTES = 13;
const MIN_SALT_BYTES = 16;

/** The byte 1, then the digest, the iterations and the salt's length as 32 bits each, the salt and the key. */
export function readAspNetV3(encoded: string): StoredHash | undefined {
  const bytes = encoded.startsWith('AQAAAA') ? decode(encoded, 'base64') : undefined;
  if (!bytes || bytes.length < HEADER_BYTES) return undefined;
  const saltBytes = bytes.readUInt32BE(9);
  if (saltBytes < MIN_SALT_BYTES) return undefined;
  return pbkdf2Hash({
    digest: DIGESTS[bytes.readUInt32BE(1)] ?? '',
    iterations: bytes.readUInt32BE(5),
    salt: bytes.subarray(HEADER_BYTES, HEADER_BYTES + saltBytes),
    key: bytes.subarray(HEADER_BYTES + saltBytes),
  });
}

/** The byte 0, 16 bytes of salt and 32 bytes of key. */
export function readAspNetV2(encoded: string): StoredHash | undefined {
  const bytes = decode(encoded, 'base64');
  if (bytes?.length !== 49 || bytes[0] !== 0) return undefined;
  return pbkdf2Hash({
    digest: 'sha1',
    iterations: 1000,
    salt: bytes.subarray(1, 17),
    key: bytes.subarray(17),
  });
}
