import { sql, type RawBuilder } from 'kysely';
import { distinctKeys } from '../gather.js';
import { dialectOf, rowsOf, wasOpenedHere, type AnyKysely } from './database.js';
import { PREPARE } from './postgres-connection.js';
import { sharedReads } from './shared-reads.js';

export interface UserRow {
  id: unknown;
  username: string;
  email: string | null;
  password: string | null;
  authorities: string;
  enabled: unknown;
}

/** A user, or a revocation whose key is in `name` and whose mark is in `id`. */
type Row = (UserRow & { name: string }) | { name: string; id: unknown; username: null };

/** Revocation keys, the key of a username, or a user's id. */
type Read = readonly string[] | string | number;

interface Answer {
  readonly marks: Map<string, number>;
  readonly users: Map<string | number, UserRow>;
}

/** The reads that every request makes. Those of one turn of the event loop go out as a single query. */
export class Lookups {
  readonly #db: AnyKysely;
  /** An array is one parameter, so the text of the query stays the same and PostgreSQL can prepare it. */
  readonly #usesArrays: boolean;
  readonly #read: <T>(read: Read, pick: (answer: Answer) => T) => Promise<T>;

  constructor(db: AnyKysely, gathered: boolean) {
    this.#db = db;
    this.#usesArrays = dialectOf(db) === 'postgres' && wasOpenedHere(db);
    this.#read = sharedReads(gathered, (reads) => this.#send(reads));
  }

  marks(keys: readonly string[]): Promise<number[]> {
    if (keys.length === 0) return Promise.resolve([]);
    return this.#read(keys, ({ marks }) => keys.map((key) => marks.get(key) ?? 0));
  }

  /** Callers share the row, so `convert` must copy what it keeps. */
  user<T>(keyOrId: string | number, convert: (row: UserRow) => T): Promise<T | null> {
    return this.#read(keyOrId, ({ users }) => {
      const row = users.get(keyOrId);
      return row ? convert(row) : null;
    });
  }

  async #send(reads: readonly Read[]): Promise<Answer> {
    const answer: Answer = { marks: new Map(), users: new Map() };
    for (const row of await rowsOf(this.#db, this.#query(reads))) {
      if (row.username === null) answer.marks.set(row.name, Number(row.id));
      else answer.users.set(row.name, row).set(Number(row.id), row);
    }
    return answer;
  }

  #query(reads: readonly Read[]): RawBuilder<Row> {
    const keys = distinctKeys(reads.filter((read) => typeof read === 'object'));
    const names = reads.filter((read) => typeof read === 'string');
    const ids = reads.filter((read) => typeof read === 'number');
    const selects = [];
    if (names.length > 0) selects.push(selectUsers(sql`username_key ${this.#isOneOf(names)}`));
    if (ids.length > 0) selects.push(selectUsers(sql`id ${this.#isOneOf(ids)}`));
    if (keys.length > 0) {
      selects.push(sql`select id as name, mark as id, null as username, null, null, null, null
        from portcullis_revocations where id ${this.#isOneOf(keys)} and expires_at > ${Date.now()}`);
    }
    return sql`${sql.raw(this.#usesArrays ? PREPARE : '')}${sql.join(selects, sql` union all `)}`;
  }

  #isOneOf(values: readonly unknown[]): RawBuilder<unknown> {
    const distinct = [...new Set(values)];
    return this.#usesArrays ? sql`= any(${distinct})` : sql`in (${sql.join(distinct)})`;
  }
}

function selectUsers(condition: RawBuilder<unknown>): RawBuilder<unknown> {
  return sql`select username_key as name, id, username, email, password, authorities, enabled
    from portcullis_users where ${condition}`;
}
