import { sql, type RawBuilder } from 'kysely';
import type { UserDetails, UserDetailsService } from '../../authentication/user-details.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { isStorable, ping, rowsOf, wasOpenedHere, withoutPlugins, type AnyKysely } from './database.js';
import { springRows } from './spring-users.js';

/** Each returns a query written with Kysely's `sql` tag, which binds the name as a parameter. */
export interface UserQueries {
  /** One row or none, with `username`, `password` and any account flags. Other columns become part of the principal. */
  user?: (username: string) => RawBuilder<unknown>;
  /** The same row as `user`, found by its column `id`. With it, the service has `loadUserById`. */
  userById?: (id: string | number | bigint) => RawBuilder<unknown>;
  /** One row for each `authority`. It is given the name as the `user` query spelt it. */
  authorities?: (username: string) => RawBuilder<unknown>;
  /** Stores a stronger hash after a login, where the stored one is still `oldHash`. By default nothing is written. */
  updatePassword?: (username: string, newHash: string, oldHash: string) => RawBuilder<unknown>;
}

type Row = Record<string, unknown>;

const SPRING_QUERIES = {
  user: (name: string) => sql`select username, password, enabled from users where username = ${name}`,
  authorities: (name: string) => sql`select authority from authorities where username = ${name}`,
};

const FLAGS = ['enabled', 'accountNonLocked', 'accountNonExpired', 'credentialsNonExpired'];

/**
 * Reads users from tables that the app owns: by default, Spring Security's `users` and `authorities`.
 *
 * @example
 * const users = sqlUserDetailsService(db, {
 *   user: (name) => sql`select id, login as username, hash as password from accounts where login = ${name}`,
 *   authorities: (name) => sql`select role as authority from account_roles where login = ${name}`,
 * });
 */
export function sqlUserDetailsService(database: AnyKysely, queries: UserQueries = {}): UserDetailsService {
  const db = withoutPlugins('sqlUserDetailsService()', database);
  checkQueries(queries);
  const { user = SPRING_QUERIES.user, authorities = SPRING_QUERIES.authorities } = queries;
  const { userById, updatePassword } = queries;

  const select = (query: RawBuilder<unknown>) => rowsOf(db, query) as Promise<Row[]>;

  async function load(query: RawBuilder<unknown>): Promise<(UserDetails & Row) | null> {
    const [row, another] = await select(query);
    if (!row) return null;
    if (another || typeof row.username !== 'string') throw notOneUser();
    const granted = await select(authorities(row.username));
    // Spring lets no such user in, and tables that come from it may rely on that.
    if (granted.length === 0 && authorities === SPRING_QUERIES.authorities) return null;
    return userOf(row, granted);
  }

  // The app's own queries and Kysely instance may depend on the request, so only ours are gathered.
  const gathered = !queries.user && !queries.authorities && wasOpenedHere(db) && springRows(db);

  const service = {
    async loadUserByUsername(username: string) {
      if (!isStorable(username)) return null;
      if (!gathered) return load(user(username));
      const rows = await gathered(username);
      if (!rows[0]) return null;
      const { username: name, password, enabled } = rows[0];
      const isSameUser = (row: Row): boolean =>
        row.username === name && row.password === password && String(row.enabled) === String(enabled);
      if (!rows.every(isSameUser)) throw notOneUser();
      return userOf({ username: name, password, enabled }, rows);
    },
    ...(userById && {
      async loadUserById(id: unknown) {
        if (!isStorable(id) && typeof id !== 'number' && typeof id !== 'bigint') return null;
        const found = await load(userById(id));
        if (found && found.id === undefined) {
          throw new ConfigurationError("The userById query must return a column 'id'.");
        }
        // MySQL finds that 0 equals any word, and that '1 or so' equals 1.
        return found && String(found.id) === String(id) ? found : null;
      },
    }),
    ...(updatePassword && {
      updatePassword: (...args: Parameters<typeof updatePassword>) => select(updatePassword(...args)),
    }),
    ping: () => ping(db),
  };
  return service;
}

function checkQueries(queries: UserQueries): void {
  checkOptions('sqlUserDetailsService()', queries, ['user', 'userById', 'authorities', 'updatePassword']);
  for (const [name, query] of Object.entries(queries) as [string, UserQueries['updatePassword']][]) {
    if (query !== undefined && (typeof query !== 'function' || !query('', '', '')?.isRawBuilder)) {
      throw new ConfigurationError(
        `sqlUserDetailsService() ${name} must be a function that returns a query made with Kysely's sql tag.`,
      );
    }
  }
}

function notOneUser(): ConfigurationError {
  return new ConfigurationError("The user query must return one row at most, with a column 'username'.");
}

function userOf(row: Row, granted: Row[]): UserDetails & Row {
  const fields = Object.fromEntries(Object.entries(row).map(asFlag)) as Row & { username: string };
  return { ...fields, authorities: granted.flatMap(authorityOf) };
}

/** PostgreSQL lowers an unquoted `as accountNonLocked`, and a flag under any other name would not block the user. */
function asFlag([column, value]: [string, unknown]): [string, unknown] {
  const flag = FLAGS.find((name) => name.toLowerCase() === column.replaceAll('_', '').toLowerCase());
  if (!flag) return [column, value];
  // Hibernate stores a boolean in MySQL as bit(1), which arrives as one byte.
  return [flag, value instanceof Uint8Array && value.length === 1 ? value[0] : value];
}

function authorityOf({ authority }: Row): string[] {
  if (typeof authority === 'string') return [authority];
  // An outer join returns a null for a user who has none.
  if (authority === null) return [];
  throw new ConfigurationError("The authorities query must return a text column 'authority'.");
}
