import { HttpError } from '../../../core/errors.js';
import type { AccountKey } from '../../../login/account-key.js';
import { FactorRecords, type FactorStore } from '../../../login/factors/factor-store.js';
import { digest } from '../../../tokens/digest.js';
import { randomText } from '../../../tokens/opaque-token.js';
import { messages } from './messages.js';

/** One stored credential. Binary values are in base64url. */
export interface Passkey {
  readonly id: string;
  readonly name: string;
  readonly publicKey: string;
  readonly counter: number;
  readonly transports: readonly string[];
  readonly backedUp: boolean;
  readonly createdAt: number;
  readonly lastUsedAt?: number;
  /** When the latest challenge that it signed was issued. No challenge up to that time works again. */
  readonly signedAt?: number;
}

interface PasskeyRecord {
  /** WebAuthn's user handle. It is random, because authenticators do not keep it secret. */
  readonly handle: string;
  readonly passkeys: readonly Passkey[];
  /** Like `signedAt`, for registrations. */
  readonly registeredAt?: number;
  /** When the first of the present passkeys was added. */
  readonly enrolledAt?: number | undefined;
}

const MAX_PASSKEYS = 20;

const english = messages();

/** Each account's passkeys, and the account behind each user handle. */
export class PasskeyAccounts {
  readonly #records: FactorRecords<PasskeyRecord>;
  readonly #owners: FactorRecords<AccountKey>;

  constructor(store: FactorStore) {
    this.#records = new FactorRecords(store, 'passkeys');
    this.#owners = new FactorRecords(store, 'handle');
  }

  async of({ key }: AccountKey): Promise<Partial<PasskeyRecord> & Pick<PasskeyRecord, 'passkeys'>> {
    return (await this.#records.read(key)) ?? { passkeys: [] };
  }

  ownerOf(handle: string): Promise<AccountKey | undefined> {
    return this.#owners.read(digest(handle));
  }

  /** Creates a handle for the account, if it has none. */
  async open(account: AccountKey): Promise<PasskeyRecord> {
    const record = await this.#records.update(
      account.key,
      (old) => old ?? { handle: randomText(32), passkeys: [] },
    );
    await this.#owners.update(digest(record.handle), () => account);
    return record;
  }

  /** Returns false if the challenge or the credential was used before. */
  async add({ key }: AccountKey, passkey: Passkey, issuedAt: number): Promise<boolean> {
    let isNew = false;
    await this.#records.update(key, (record) => {
      isNew =
        !!record &&
        issuedAt > (record.registeredAt ?? 0) &&
        !record.passkeys.some(({ id }) => id === passkey.id);
      if (!record || !isNew) return record;
      if (record.passkeys.length >= MAX_PASSKEYS)
        throw new HttpError(409, english('tooMany'), { code: 'ERR_TOO_MANY_PASSKEYS' });
      const { passkeys, enrolledAt = passkey.createdAt } = record;
      return { ...record, enrolledAt, registeredAt: issuedAt, passkeys: [...passkeys, passkey] };
    });
    return isNew;
  }

  /** Returns false for a replay, and for a counter that shows a cloned authenticator. */
  async use(
    { key }: AccountKey,
    id: string,
    use: Required<Pick<Passkey, 'counter' | 'signedAt' | 'backedUp'>>,
  ): Promise<boolean> {
    const isFresh = ({ counter, signedAt = 0 }: Passkey): boolean =>
      use.signedAt > signedAt && (use.counter > counter || (use.counter === 0 && counter === 0));
    let isAccepted = false;
    await this.#records.update(key, (record) => {
      isAccepted = record?.passkeys.some((one) => one.id === id && isFresh(one)) === true;
      return record && isAccepted ? changed(record, id, { ...use, lastUsedAt: Date.now() }) : record;
    });
    return isAccepted;
  }

  async rename({ key }: AccountKey, id: string, name: string): Promise<void> {
    await this.#records.update(key, (record) => changed(having(record, id), id, { name }));
  }

  async remove({ key }: AccountKey, id: string): Promise<void> {
    await this.#records.update(key, (old) => {
      const record = having(old, id);
      const passkeys = record.passkeys.filter((one) => one.id !== id);
      return { ...record, passkeys, enrolledAt: passkeys.length > 0 ? record.enrolledAt : undefined };
    });
  }

  async removeAll(account: AccountKey): Promise<void> {
    const { handle } = await this.of(account);
    await this.#records.update(account.key, () => undefined);
    if (handle) await this.#owners.update(digest(handle), () => undefined);
  }
}

function having(record: PasskeyRecord | undefined, id: string): PasskeyRecord {
  if (record?.passkeys.some((one) => one.id === id)) return record;
  throw new HttpError(404, english('unknown'));
}

function changed(record: PasskeyRecord, id: string, changes: Partial<Passkey>): PasskeyRecord {
  return {
    ...record,
    passkeys: record.passkeys.map((one) => (one.id === id ? { ...one, ...changes } : one)),
  };
}
