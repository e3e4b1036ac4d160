import { HttpError, TooManyRequestsError } from '../../../core/errors.js';
import type { AccountKey } from '../../../login/account-key.js';
import { FactorRecords, type FactorStore } from '../../../login/factors/factor-store.js';
import { loadPeer } from '../options.js';
import { messages } from './messages.js';
import { hashOfRecoveryCode, newRecoveryCodes } from './recovery-codes.js';
import type { SecretKeys } from './secret-keys.js';

interface TotpRecord {
  /** Encrypted. */
  readonly secret: string;
  readonly createdAt: number;
  /** Absent until the user has confirmed the secret with a code. */
  readonly enrolledAt?: number;
  /** The time step of the latest accepted code. No code up to it works again. */
  readonly step?: number;
  /** Wrong codes since the last right one. */
  readonly failures?: number;
  readonly lockedUntil?: number;
  /** Hashes of the unused recovery codes. */
  readonly recovery?: readonly string[];
}

const PERIOD = 30_000;
const SETUP_LIFETIME = 15 * 60_000;
const FREE_GUESSES = 5;
const FIRST_LOCK = 60_000;
const LONGEST_LOCK = 24 * 3_600_000;

const loadOtpauth = () => loadPeer('otpauth', () => import('otpauth'));

const english = messages();
const notStarted = () => new HttpError(409, english('notStarted'), { code: 'ERR_TOTP_NOT_STARTED' });

/** Each account's secret, recovery codes and count of wrong guesses. Every change is one atomic write. */
export class TotpAccounts {
  readonly #records: FactorRecords<TotpRecord>;

  constructor(
    store: FactorStore,
    private readonly keys: SecretKeys,
    private readonly window: number,
  ) {
    this.#records = new FactorRecords(store, 'totp');
  }

  async statusOf({ key }: AccountKey): Promise<{ enrolledAt: number | undefined; recoveryCodes: number }> {
    const record = await this.#records.read(key);
    return { enrolledAt: record?.enrolledAt, recoveryCodes: record?.recovery?.length ?? 0 };
  }

  /** Returns a new secret. It protects nothing until it is confirmed. */
  async begin({ key }: AccountKey): Promise<string> {
    const { base32: secret } = new (await loadOtpauth()).Secret({ size: 20 });
    await this.#records.update(key, (record) => {
      if (record?.enrolledAt) throw new HttpError(409, english('alreadyOn'), { code: 'ERR_TOTP_ENROLLED' });
      return { secret: this.keys.seal(key, secret), createdAt: Date.now() };
    });
    return secret;
  }

  async unconfirmedSecret({ key }: AccountKey): Promise<string | undefined> {
    const record = await this.#records.read(key);
    return isUnconfirmed(record) ? this.keys.open(key, record.secret) : undefined;
  }

  /** Returns the recovery codes, or undefined for a wrong code. */
  async confirm({ key }: AccountKey, code: string): Promise<string[] | undefined> {
    const codes = newRecoveryCodes();
    const isRight = await this.#guess(key, code, (record) => {
      if (!isUnconfirmed(record)) throw notStarted();
      return { enrolledAt: Date.now(), recovery: codes.map((one) => hashOfRecoveryCode(key, one)) };
    });
    return isRight ? codes : undefined;
  }

  useCode({ key }: AccountKey, code: string): Promise<boolean> {
    return this.#guess(key, code, (record) => (record?.enrolledAt ? {} : undefined));
  }

  /** It also removes the lock, so that someone who knows the password cannot keep the owner out. */
  async useRecoveryCode({ key }: AccountKey, code: string): Promise<boolean> {
    const hash = hashOfRecoveryCode(key, code);
    let isRight = false;
    await this.#records.update(key, (record) => {
      isRight = record?.recovery?.includes(hash) === true;
      if (!record || !isRight) return record;
      return { ...record, ...UNLOCKED, recovery: record.recovery?.filter((other) => other !== hash) };
    });
    return isRight;
  }

  async replaceRecoveryCodes({ key }: AccountKey): Promise<string[]> {
    const codes = newRecoveryCodes();
    await this.#records.update(key, (record) => {
      if (!record?.enrolledAt) throw notStarted();
      return { ...record, recovery: codes.map((code) => hashOfRecoveryCode(key, code)) };
    });
    return codes;
  }

  /** Returns whether the account had the factor. */
  async remove({ key }: AccountKey): Promise<boolean> {
    let wasOn = false;
    await this.#records.update(key, (record) => void (wasOn = record?.enrolledAt !== undefined));
    return wasOn;
  }

  async reencrypt({ key }: AccountKey): Promise<void> {
    await this.#records.update(
      key,
      (record) => record && { ...record, secret: this.keys.seal(key, this.keys.open(key, record.secret)) },
    );
  }

  /**
   * The verdict counts only once it is stored, so guesses that race are counted one by one in every process.
   * `onSuccess` returns what else a right code changes, or undefined if the record takes no codes.
   */
  async #guess(
    key: string,
    code: string,
    onSuccess: (record: TotpRecord | undefined) => Partial<TotpRecord> | undefined,
  ): Promise<boolean> {
    const { Secret, TOTP } = await loadOtpauth();
    // Apps show a space in the middle, and some keyboards type full-width digits.
    const token = code.normalize('NFKC').replace(/[\s-]/g, '');
    let isRight = false;
    await this.#records.update(key, (record) => {
      isRight = false;
      const [changes, now] = [onSuccess(record), Date.now()];
      if (!record || !changes) return record;
      const { lockedUntil = 0, step: lastStep = 0 } = record;
      if (now < lockedUntil) throw new TooManyRequestsError(lockedUntil - now, english('tooManyCodes'));

      const secret = this.keys.open(key, record.secret);
      const drift = /^\d{6}$/.test(token)
        ? TOTP.validate({ token, secret: Secret.fromBase32(secret), timestamp: now, window: this.window })
        : null;
      const step = Math.floor(now / PERIOD) + (drift ?? -Infinity);
      isRight = step > lastStep;
      if (!isRight) return afterFailure(record, now);
      return { ...record, ...changes, ...UNLOCKED, step, secret: this.keys.seal(key, secret) };
    });
    return isRight;
  }
}

const UNLOCKED = { failures: 0, lockedUntil: 0 };

function afterFailure(record: TotpRecord, now: number): TotpRecord {
  const failures = (record.failures ?? 0) + 1;
  const lock =
    failures < FREE_GUESSES ? 0 : Math.min(FIRST_LOCK * 2 ** (failures - FREE_GUESSES), LONGEST_LOCK);
  return { ...record, failures, lockedUntil: lock && now + lock };
}

function isUnconfirmed(record: TotpRecord | undefined): record is TotpRecord {
  return record !== undefined && !record.enrolledAt && Date.now() - record.createdAt < SETUP_LIFETIME;
}
