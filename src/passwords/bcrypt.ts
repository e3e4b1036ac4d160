import { workerBcrypt } from './bcrypt-workers.js';
import { queueHash } from './hash-queue.js';
import { optionalModule } from './optional-module.js';
import { checkNewPassword, passwordFault } from './raw-password.js';
import type { StoredHash } from './stored-hash.js';

export const MIN_COST = 4;
export const DEFAULT_COST = 10;
export const MAX_COST = 16;
const MAX_BYTES = 72;

const loadNative = optionalModule<typeof workerBcrypt>('@node-rs/bcrypt');
const engine = async () => (await loadNative()) ?? workerBcrypt;

export async function hashBcrypt(raw: string, cost: number): Promise<string> {
  checkNewPassword(raw, MAX_BYTES);
  const hash = await queueHash(async () => (await engine()).hash(raw, cost));
  // The native engine labels the same algorithm 2y, which some other libraries refuse to read.
  return hash.replace(/^\$2y/, '$$2b');
}

/** A hash of no password that takes the full work to check. */
export function bcryptDecoy(cost: number): string {
  return `$2b$${String(cost).padStart(2, '0')}$${'.'.repeat(53)}`;
}

/** Reads a bcrypt hash with or without Spring's `{bcrypt}` before it. */
export function readLabelledBcrypt(encoded: string, allowTruncated: boolean): StoredHash | undefined {
  return readBcrypt(encoded.replace(/^\{bcrypt\}/, ''), allowTruncated);
}

export function readBcrypt(hash: string, allowTruncated = false): StoredHash | undefined {
  // The salt's last character has four spare bits. With any set, the native engine refuses without working.
  const cost = Number(
    /^\$2[aby]\$(\d\d)\$[./A-Za-z\d]{21}[.Oeu][./A-Za-z\d]{30}[.CGKOSWaeimquy26]$/.exec(hash)?.[1],
  );
  if (!(cost >= MIN_COST && cost <= MAX_COST)) return undefined;
  return {
    parameters: `bcrypt ${cost}`,
    strength: cost,
    async verify(raw) {
      // bcrypt ignores what follows byte 72. A password that is rejected for it costs as much as any other.
      const fits = passwordFault(raw, allowTruncated ? undefined : MAX_BYTES) === undefined;
      const matches = await queueHash(async () => (await engine()).verify(fits ? raw : '-', hash));
      return fits && matches;
    },
  };
}
