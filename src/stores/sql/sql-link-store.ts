import { sql } from 'kysely';
import type { LinkStore, StoredLink } from '../../accounts/links/link-store.js';
import { rowsOf, type AnyKysely } from './database.js';
import { purger } from './purge.js';
import { write } from './writes.js';

export class SqlLinkStore implements LinkStore {
  readonly #db: AnyKysely;
  readonly #purge: () => Promise<void>;

  constructor(db: AnyKysely) {
    this.#db = db;
    this.#purge = purger(db, 'portcullis_links');
  }

  async add({ id, owner, expiresAt, data }: StoredLink): Promise<void> {
    await write(
      this.#db,
      sql`insert into portcullis_links (id, owner, expires_at, data) values (${id}, ${owner}, ${expiresAt}, ${data})`,
    );
    await this.#purge();
  }

  async find(id: string): Promise<StoredLink | undefined> {
    const [row] = await rowsOf(
      this.#db,
      sql<{
        owner: string;
        expires_at: unknown;
        data: string;
      }>`select owner, expires_at, data from portcullis_links
        where id = ${id} and expires_at > ${Date.now()}`,
    );
    return row && { id, owner: row.owner, expiresAt: Number(row.expires_at), data: row.data };
  }

  async take(id: string): Promise<boolean> {
    const take = sql`delete from portcullis_links where id = ${id} and expires_at > ${Date.now()}`;
    return (await write(this.#db, take)) === 1;
  }

  async removeAll(owner: string): Promise<void> {
    await write(this.#db, sql`delete from portcullis_links where owner = ${owner}`);
  }
}
