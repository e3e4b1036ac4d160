import { readArgon2 } from './argon2.js';
import { readLabelledBcrypt } from './bcrypt.js';
import { readAspNetV3 } from './formats/aspnet-identity.js';
import { readDjango } from './formats/django.js';
import { readSpring } from './formats/spring.js';
import { readWerkzeug } from './formats/werkzeug.js';
import type { HashReader, StoredHash } from './stored-hash.js';

const MAX_HASH_LENGTH = 4096;

/** Reads the formats that say what they are. The `optional` readers come first, so they can redefine an id. */
export function hashReader(
  optional: readonly HashReader[],
  allowTruncated: boolean,
): (encoded: unknown) => StoredHash | undefined {
  const readers: HashReader[] = [
    ...optional,
    (encoded) => readLabelledBcrypt(encoded, allowTruncated),
    readArgon2,
    readSpring,
    (encoded) => readDjango(encoded, allowTruncated),
    readWerkzeug,
    readAspNetV3,
  ];
  return (encoded) => {
    if (typeof encoded !== 'string' || encoded.length > MAX_HASH_LENGTH) return undefined;
    for (const read of readers) {
      const hash = read(encoded);
      if (hash) return hash;
    }
    return undefined;
  };
}

/** Reads what the default encoder reads. */
export const readHash = hashReader([], false);
