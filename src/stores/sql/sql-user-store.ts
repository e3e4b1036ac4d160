import { sql, type RawBuilder } from 'kysely';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { callStore } from '../../core/call-store.js';
import { HttpError } from '../../core/errors.js';
import { checkOptions, countOption } from '../../core/options.js';
import { ping, rowsOf, type AnyKysely } from './database.js';
import type { Lookups, UserRow } from './lookups.js';
import { columnsOf, columnsOfNewUser, usernameKey, type UserChanges } from './user-columns.js';
import { insertIfAbsent, write, writeReturning } from './writes.js';

const TABLE = 'portcullis_users';
const SAMPLE_SIZE = 50;

/** A row of `portcullis_users`, without its hash. */
export interface StoredUser {
  readonly id: number;
  readonly username: string;
  readonly email: string | null;
  readonly authorities: string[];
  readonly enabled: boolean;
}

type UserWithHash = StoredUser & { password: string | null };

/** 409: a user of that name exists, in this or another letter case. */
export class UsernameTakenError extends HttpError {
  override name = 'UsernameTakenError';

  constructor() {
    super(409, 'That username is taken.');
  }
}

/** Users in `portcullis_users`. Names are compared without regard to case. */
export class SqlUserStore implements UserDetailsService {
  readonly #db: AnyKysely;
  readonly #lookups: Lookups;

  /** @internal */
  constructor(db: AnyKysely, lookups: Lookups) {
    this.#db = db;
    this.#lookups = lookups;
  }

  /** Returns the user with their hash, or null. */
  loadUserByUsername(username: string): Promise<UserWithHash | null> {
    return this.#load(usernameKey(username));
  }

  /** Returns the user with their hash, or null. `id` is a number or its decimal string. */
  loadUserById(id: unknown): Promise<UserWithHash | null> {
    const isExact = typeof id !== 'object' && typeof id !== 'symbol' && String(Number(id)) === String(id);
    return this.#load(isExact && Number.isSafeInteger(Number(id)) ? Number(id) : undefined);
  }

  /** `password` is a hash. Throws a UsernameTakenError if the name is taken. */
  async createUser(user: UserDetails & { readonly email?: string | null | undefined }): Promise<StoredUser> {
    const columns = columnsOfNewUser(user);
    const row = await call(() => insertIfAbsent<UserRow>(this.#db, TABLE, 'username_key', columns));
    if (!row) throw new UsernameTakenError();
    return userOf(row);
  }

  /** In order of id. For the next page, pass the last id as `after`. `limit` defaults to 100. */
  async listUsers(options: { limit?: number; after?: number } = {}): Promise<StoredUser[]> {
    checkOptions('listUsers()', options, ['limit', 'after']);
    const limit = countOption('listUsers() limit', options.limit, 100);
    const after =
      options.after === 0 || options.after === undefined
        ? 0
        : countOption('listUsers() after', options.after);
    const rows = await this.#rows(
      sql`select * from portcullis_users where id > ${after} order by id limit ${limit}`,
    );
    return rows.map(userOf);
  }

  /** Changes only what is given. Throws a 404 error if there is no such user. */
  async updateUser(username: string, changes: UserChanges): Promise<StoredUser> {
    checkOptions('updateUser()', changes, ['email', 'password', 'authorities', 'enabled']);
    const assignments = Object.entries(columnsOf(changes)).map(
      ([name, value]) => sql`${sql.id(name)} = ${value}`,
    );
    const where = named(username);
    const update = sql`update portcullis_users set ${sql.join(assignments)} where ${where}`;
    const [row] =
      assignments.length === 0
        ? await this.#rows(sql`select * from portcullis_users where ${where}`)
        : await call(() => writeReturning<UserRow>(this.#db, update, { table: TABLE, where }));
    if (!row) throw new HttpError(404, 'There is no such user.');
    return userOf(row);
  }

  /** Call `revokeUser` too, or the user's tokens may work for the next user of that name. */
  async deleteUser(username: string): Promise<void> {
    await call(() => write(this.#db, sql`delete from portcullis_users where ${named(username)}`));
  }

  /** The hash upgrade of a login. Changes nothing, and returns false, unless the stored hash is still `oldHash`. */
  async updatePassword(username: string, newHash: string, oldHash: string): Promise<boolean> {
    const update = sql`update portcullis_users set password = ${newHash}
      where ${named(username)} and password = ${oldHash}`;
    return (await call(() => write(this.#db, update))) > 0;
  }

  /** The hashes of the oldest and the newest users. */
  async sampleHashes(): Promise<string[]> {
    const sample = (order: 'asc' | 'desc'): Promise<UserRow[]> =>
      this.#rows(
        sql`select password from portcullis_users order by id ${sql.raw(order)} limit ${SAMPLE_SIZE}`,
      );
    return [...(await sample('asc')), ...(await sample('desc'))].flatMap((row) => row.password ?? []);
  }

  /** Rejects if the database does not respond. */
  ping(): Promise<void> {
    return ping(this.#db);
  }

  #load(keyOrId: string | number | undefined): Promise<UserWithHash | null> {
    if (keyOrId === undefined) return Promise.resolve(null);
    return call(() => this.#lookups.user(keyOrId, withHash));
  }

  #rows(query: RawBuilder<UserRow>): Promise<UserRow[]> {
    return call(() => rowsOf(this.#db, query));
  }
}

function call<T>(work: () => Promise<T>): Promise<T> {
  return Promise.resolve(callStore('user store', work));
}

function withHash(row: UserRow): UserWithHash {
  return Object.assign(userOf(row), { password: row.password });
}

/** Null equals nothing, so a name that could not have been stored finds nobody. */
function named(username: string): RawBuilder<unknown> {
  return sql`username_key = ${usernameKey(username) ?? null}`;
}

function userOf({ id, username, email, authorities, enabled }: UserRow): StoredUser {
  return {
    id: Number(id),
    username,
    email,
    authorities: JSON.parse(authorities) as string[],
    enabled: Number(enabled) === 1,
  };
}
