import { randomInt } from 'node:crypto';
import { digest } from '../../../tokens/digest.js';

const COUNT = 10;
/** Crockford's Base32, which has no letters that look like digits. */
const ALPHABET = '0123456789abcdefghjkmnpqrstvwxyz';

/** Each has 120 random bits, so a fast hash is enough and nobody can guess one. */
export function newRecoveryCodes(): string[] {
  const group = () => Array.from({ length: 8 }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
  return Array.from({ length: COUNT }, () => Array.from({ length: 3 }, group).join('-'));
}

/** Case, spaces, dashes and look-alike letters make no difference. */
export function hashOfRecoveryCode(accountKey: string, code: string): string {
  const plain = code.normalize('NFKC').toLowerCase().replace(/[\s-]/g, '');
  return digest('recovery', accountKey, plain.replaceAll('o', '0').replace(/[il]/g, '1'));
}
