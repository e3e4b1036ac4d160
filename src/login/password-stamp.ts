import { createHmac } from 'node:crypto';
import { passwordHashOf } from '../authentication/account.js';
import type { UserDetails } from '../authentication/user-details.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { digest } from '../tokens/digest.js';
import { seal, unseal } from '../tokens/sealed-text.js';

const STAMP_LENGTH = 16;
export const MAX_UPGRADES = 4;

/** Where a carrier notes hash upgrades, beside its logins. A lost note ends a login, and never grants one. */
export interface UpgradeLog {
  read(id: string): Promise<string | undefined>;
  write(id: string, note: string, username: string): Promise<void>;
}

const fingerprintOf = (hash: string | undefined): string => digest('password', hash ?? null);
const noteId = (fingerprint: string): string => digest('upgrade', fingerprint);

/** The key keeps a stolen token from being used to test passwords against a weak, unsalted hash. */
function stamp(fingerprint: string, key: string): string {
  return createHmac('sha256', key).update(fingerprint).digest('base64url').slice(0, STAMP_LENGTH);
}

export function stampOf(user: UserDetails, key: string): string {
  return stamp(fingerprintOf(passwordHashOf(user)), key);
}

/** Notes that two hashes are of one password. Only someone who has the new hash can read the note. */
export function noteUpgrade(
  log: UpgradeLog,
  username: string,
  oldHash: string,
  newHash: string,
): Promise<void> {
  const current = fingerprintOf(newHash);
  return log.write(noteId(current), seal(current, 'upgrade', fingerprintOf(oldHash)), username);
}

/** Whether the stamp is of the user's present hash, or of one that was upgraded to it. */
export function hasSamePassword(
  user: UserDetails,
  expected: string,
  key: string,
  log: UpgradeLog,
): MaybePromise<boolean> {
  const fingerprint = fingerprintOf(passwordHashOf(user));
  return stamp(fingerprint, key) === expected || wasUpgraded(fingerprint, expected, key, log);
}

async function wasUpgraded(
  fingerprint: string,
  expected: string,
  key: string,
  log: UpgradeLog,
): Promise<boolean> {
  for (let count = 0; count < MAX_UPGRADES; count++) {
    const note = await log.read(noteId(fingerprint));
    const earlier = note && unseal(fingerprint, 'upgrade', note);
    if (!earlier) return false;
    if (stamp(earlier, key) === expected) return true;
    fingerprint = earlier;
  }
  return false;
}
