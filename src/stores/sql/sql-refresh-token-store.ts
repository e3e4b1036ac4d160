import { sql, type RawBuilder } from 'kysely';
import type { RefreshTokenStore, TokenFamily } from '../../tokens/refresh-token-store.js';
import { dialectOf, ping, rowsOf, type AnyKysely, type Dialect } from './database.js';
import { purger } from './purge.js';
import { inTransaction, write } from './writes.js';

interface Row {
  id: string;
  owner: string;
  version: unknown;
  expires_at: unknown;
  data: string;
}

export class SqlRefreshTokenStore implements RefreshTokenStore {
  readonly #db: AnyKysely;
  readonly #purge: () => Promise<void>;
  readonly #dialect: Dialect;

  constructor(db: AnyKysely) {
    this.#db = db;
    this.#purge = purger(db, 'portcullis_token_families');
    this.#dialect = dialectOf(db);
  }

  async create({ id, owner, version, expiresAt, data }: TokenFamily, limit: number): Promise<void> {
    await write(
      this.#db,
      sql`insert into portcullis_token_families (id, owner, version, expires_at, data)
      values (${id}, ${owner}, ${version}, ${expiresAt}, ${data})`,
    );
    await this.#keepLimit(owner, id, limit);
    await this.#purge();
  }

  async find(id: string): Promise<TokenFamily | undefined> {
    return (await this.#select(sql`id = ${id}`))[0];
  }

  list(owner: string): Promise<TokenFamily[]> {
    return this.#select(sql`owner = ${owner}`);
  }

  async replace({ id, version, expiresAt, data }: TokenFamily, expectedVersion: number): Promise<boolean> {
    const rows = await write(
      this.#db,
      sql`update portcullis_token_families
      set version = ${version}, expires_at = ${expiresAt}, data = ${data}
      where id = ${id} and version = ${expectedVersion} and expires_at > ${Date.now()}`,
    );
    return rows === 1;
  }

  async remove(id: string): Promise<void> {
    await write(this.#db, sql`delete from portcullis_token_families where id = ${id}`);
  }

  async removeAll(owner: string): Promise<void> {
    await write(
      this.#db,
      this.#dialect === 'postgres'
        ? sql`with owned as materialized (${this.#lockFamiliesOf(owner)})
          delete from portcullis_token_families where id in (select id from owned)`
        : sql`delete from portcullis_token_families where owner = ${owner}`,
    );
  }

  ping(): Promise<void> {
    return ping(this.#db);
  }

  async #select(condition: RawBuilder<unknown>): Promise<TokenFamily[]> {
    const rows = await rowsOf(
      this.#db,
      sql<Row>`select id, owner, version, expires_at, data from portcullis_token_families
        where ${condition} and expires_at > ${Date.now()}`,
    );
    return rows.map(({ id, owner, version, expires_at, data }) => ({
      id,
      owner,
      version: Number(version),
      expiresAt: Number(expires_at),
      data,
    }));
  }

  /** A login that has just been evicted evicts no other. Otherwise two simultaneous logins could evict each other. */
  async #keepLimit(owner: string, id: string, limit: number): Promise<void> {
    if (this.#dialect !== 'mysql') {
      await sql`with owned as materialized (${this.#lockFamiliesOf(owner)})
        delete from portcullis_token_families
        where exists (select 1 from owned where id = ${id})
          and id in (select id from owned where id <> ${id})
          and id not in (select id from owned where id <> ${id} order by expires_at desc, id limit ${limit - 1})
        `.execute(this.#db);
      return;
    }
    // MySQL cannot select from the table that it deletes from.
    await inTransaction(this.#db, async (transaction) => {
      const owned = await rowsOf(transaction, this.#lockFamiliesOf(owner));
      const others = owned.filter((row) => row.id !== id);
      if (others.length === owned.length || others.length < limit) return;
      const surplus = others.sort((a, b) => Number(b.expires_at) - Number(a.expires_at)).slice(limit - 1);
      await sql`delete from portcullis_token_families
        where owner = ${owner} and id in (${sql.join(surplus.map((row) => row.id))})`.execute(transaction);
    });
  }

  /** Always in one order, so that nothing deadlocks. Expired ones too: another instance's clock may lag. */
  #lockFamiliesOf(owner: string): RawBuilder<{ id: string; expires_at: unknown }> {
    // SQLite runs one write at a time anyway.
    const lock = sql.raw(this.#dialect === 'sqlite' ? '' : 'for update');
    return sql`select id, expires_at from portcullis_token_families
      where owner = ${owner} order by id ${lock}`;
  }
}
