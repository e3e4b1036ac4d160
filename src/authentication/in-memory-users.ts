import { ConfigurationError, HttpError } from '../core/errors.js';
import { isPlainObject } from '../core/frozen-copy.js';
import { snapshotUser } from './load-user.js';
import type { UserDetails, UserDetailsService, UserWithFields } from './user-details.js';
import { checkUser } from './user.js';

/** Keeps frozen copies of its users. Names are compared without regard to case. */
export class InMemoryUserDetailsManager implements UserDetailsService {
  readonly #users = new Map<string, UserDetails>();
  #canRead: ((hash: string) => boolean) | undefined;

  constructor(users: readonly UserWithFields[] = []) {
    if (!Array.isArray(users))
      throw new ConfigurationError('InMemoryUserDetailsManager takes an array of users.');
    users.forEach((user, index) => {
      this.#store(this.#check(user));
      if (this.#users.size > index) return;
      throw new ConfigurationError(`InMemoryUserDetailsManager: the user at index ${index} repeats a name.`);
    });
  }

  loadUserByUsername(username: string): (UserDetails & Readonly<Record<string, unknown>>) | null {
    return (this.#users.get(username.toLowerCase()) as UserDetails & Record<string, unknown>) ?? null;
  }

  userExists(username: string): boolean {
    return this.#users.has(username.toLowerCase());
  }

  /** Throws a 409 error if the name is taken. */
  createUser(user: UserWithFields): void {
    if (this.userExists(this.#check(user).username)) throw new HttpError(409, 'That username is taken.');
    this.#store(user);
  }

  /** Replaces the user of that name. Throws a 404 error if there is none. */
  updateUser(user: UserWithFields): void {
    if (!this.userExists(this.#check(user).username)) throw new HttpError(404, 'There is no such user.');
    this.#store(user);
  }

  deleteUser(username: string): void {
    this.#users.delete(username.toLowerCase());
  }

  /** Changes nothing, and returns false, unless the stored hash is still `oldHash`. */
  updatePassword(username: string, newHash: string, oldHash: string): boolean {
    const user = this.loadUserByUsername(username);
    if (!user || user.password !== oldHash) return false;
    this.updateUser({ ...user, password: newHash });
    return true;
  }

  sampleHashes(): string[] {
    return [...this.#users.values()].flatMap((user) => user.password ?? []);
  }

  /** @internal */
  all(): UserDetails[] {
    return [...this.#users.values()];
  }

  /** @internal Only the encoder can tell a hash from plain text, so the check starts when one is chosen. */
  requireHashes(canRead: (hash: string) => boolean): void {
    this.#canRead = canRead;
    for (const user of this.#users.values()) this.#check(user);
  }

  #check(user: UserDetails): UserDetails {
    if (!isPlainObject(user as unknown)) {
      throw new ConfigurationError(
        'InMemoryUserDetailsManager takes plain objects, such as the result of User.withUsername(name).build().',
      );
    }
    const { username, password } = checkUser(user);
    if (password != null && this.#canRead?.(password) === false) {
      throw new ConfigurationError(
        `The password of the user ${JSON.stringify(username)} is not a hash that the encoder can read. ` +
          'Store await encoder.encode(password), or set the passwordEncoder that made the hash.',
      );
    }
    return user;
  }

  #store(user: UserDetails): void {
    this.#users.set(user.username.toLowerCase(), snapshotUser(user));
  }
}
