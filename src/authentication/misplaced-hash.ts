import { warnOnce } from '../core/warnings.js';
import type { UserDetails } from './user-details.js';

const HASH_FIELDS = [
  'passwordHash',
  'password_hash',
  'hashedPassword',
  'hashed_password',
  'passwordDigest',
  'password_digest',
  'encryptedPassword',
  'encrypted_password',
  'hash',
];

/**
 * If the hash is in another field than `password`, every login fails as a wrong password. So tell the app the
 * real reason.
 */
export function warnOfMisplacedHash(user: UserDetails): void {
  const field = HASH_FIELDS.find((name) => name in user);
  if (field === undefined) return;
  warnOnce(
    'PORTCULLIS_PASSWORD_FIELD',
    `A user has the field '${field}' but no 'password', so they cannot log in with a password. ` +
      `In your user service, return { id, username, password: row.${field}, authorities }.`,
  );
}
