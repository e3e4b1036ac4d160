import { sql } from 'kysely';
import type { RevocationStore } from '../../tokens/revocation-store.js';
import { ping, type AnyKysely } from './database.js';
import type { Lookups } from './lookups.js';
import { purger } from './purge.js';
import { orUpdate, write } from './writes.js';

const NEVER = Number.MAX_SAFE_INTEGER;
const MARK = sql.ref('portcullis_revocations.mark');
const EXPIRES_AT = sql.ref('portcullis_revocations.expires_at');

export class SqlRevocationStore implements RevocationStore {
  readonly #db: AnyKysely;
  readonly #lookups: Lookups;
  readonly #purge: () => Promise<void>;

  constructor(db: AnyKysely, lookups: Lookups) {
    this.#db = db;
    this.#lookups = lookups;
    this.#purge = purger(db, 'portcullis_revocations');
  }

  async revoke(key: string, time: number, expiresAt = NEVER): Promise<void> {
    await write(
      this.#db,
      sql`insert into portcullis_revocations (id, mark, expires_at) values (${key}, ${time}, ${expiresAt})
        ${orUpdate(this.#db, 'id')}
          mark = case when ${MARK} < ${time} then ${time} else ${MARK} + 1 end,
          expires_at = case when ${EXPIRES_AT} < ${expiresAt} then ${expiresAt} else ${EXPIRES_AT} end`,
    );
    await this.#purge();
  }

  find(keys: readonly string[]): Promise<number[]> {
    return this.#lookups.marks(keys);
  }

  ping(): Promise<void> {
    return ping(this.#db);
  }
}
