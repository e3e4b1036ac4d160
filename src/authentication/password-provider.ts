import type { Authentication } from '../core/authentication.js';
import { currentContext } from '../core/context.js';
import { HttpError } from '../core/errors.js';
import type { SecurityEvents } from '../core/events.js';
import { checkMethods } from '../core/options.js';
import { isBuiltIn } from '../passwords/built-in.js';
import { DelegatingPasswordEncoder } from '../passwords/delegating-password-encoder.js';
import type { PasswordEncoder } from '../passwords/password-encoder.js';
import { passwordFault } from '../passwords/raw-password.js';
import { reportIfUnreadable } from '../passwords/unreadable-hash.js';
import { passwordHashOf } from './account.js';
import { InMemoryUserDetailsManager } from './in-memory-users.js';
import { admitUser, findUser } from './load-user.js';
import { warnOfMisplacedHash } from './misplaced-hash.js';
import { PasswordChecker } from './password-checker.js';
import { BadCredentialsError, type AuthenticationProvider, type Credentials } from './provider.js';
import { hasSpacesAround, intendedName } from './typed-name.js';
import type { UserDetails, UserDetailsService } from './user-details.js';

/** Checks `{ username, password }` against a user service. It does not throttle: the manager does. */
export class UsernamePasswordProvider implements AuthenticationProvider {
  /** @internal Each is called with a new hash before it is stored. `false` leaves the upgrade to a later login. */
  readonly beforeUpgrade: ((username: string, oldHash: string, newHash: string) => Promise<boolean>)[] = [];
  readonly #users: UserDetailsService;
  readonly #encoder: PasswordEncoder;
  readonly #checker: PasswordChecker;
  readonly #events: SecurityEvents | undefined;

  /** `events` receives `unreadableHash`. It defaults to the events of the current request's chain. */
  constructor(
    users: UserDetailsService,
    encoder: PasswordEncoder = new DelegatingPasswordEncoder(),
    events?: SecurityEvents,
  ) {
    this.#events = events;
    this.#users = checkMethods('userDetailsService', users, ['loadUserByUsername']);
    this.#encoder = checkMethods('passwordEncoder', encoder, ['encode', 'matches']);
    if (users instanceof InMemoryUserDetailsManager && isBuiltIn(encoder)) {
      users.requireHashes((hash) => encoder.canRead(hash));
    }
    this.#checker = new PasswordChecker(users, encoder);
  }

  // Not async, so that a token passing by on its way to another provider makes no promise.
  authenticate({ username, password }: Credentials): Promise<Authentication> | null {
    return username === undefined || password === undefined ? null : this.#logIn(username, password);
  }

  async #logIn(typed: string, password: string): Promise<Authentication> {
    const username = hasSpacesAround(typed) ? await intendedName(this.#users, typed) : typed;
    const usable = passwordFault(password) === undefined;
    const user = await findUser(this.#users, username);
    const hash = usable && user ? passwordHashOf(user) : undefined;
    if (user && user.password === undefined) warnOfMisplacedHash(user);
    if (user && hash !== undefined) {
      const events = this.#events ?? currentContext()?.environment.events;
      reportIfUnreadable(this.#encoder, hash, user.username, events);
    }
    const matches = await this.#checker.matches(usable ? password : '-', hash);
    if (!matches || !user || hash === undefined) throw new BadCredentialsError();

    const provenHashes = [hash];
    const authentication = admitUser(user, {
      users: this.#users,
      lookup: username,
      factors: { password: Date.now() },
      confirm: (current) => this.#confirm(current as UserDetails, password, provenHashes),
    });
    await this.#upgrade(authentication.name, password, hash, provenHashes);
    return authentication;
  }

  /** A login that was still being hashed during a password change must not outlive that change. */
  async #confirm(user: UserDetails, password: string, provenHashes: string[]): Promise<void> {
    const hash = passwordHashOf(user);
    if (hash !== undefined && provenHashes.includes(hash)) return;
    // Another login may have upgraded the hash, and then the password is the same.
    if (hash === undefined || !(await this.#checker.matches(password, hash))) throw new BadCredentialsError();
  }

  async #upgrade(username: string, password: string, oldHash: string, provenHashes: string[]): Promise<void> {
    try {
      if (!this.#users.updatePassword || this.#encoder.needsUpgrade?.(oldHash) !== true) return;
      const newHash = await this.#encoder.encode(password);
      provenHashes.push(newHash);
      for (const prepare of this.beforeUpgrade) if (!(await prepare(username, oldHash, newHash))) return;
      await this.#users.updatePassword(username, newHash, oldHash);
    } catch (error) {
      // A password too long for bcrypt keeps its hash, and a full queue leaves the work to the next login.
      if (error instanceof HttpError && ['ERR_INVALID_PASSWORD', 'ERR_BUSY'].includes(error.code)) return;
      // The error is not passed on: a database's may quote the hash.
      process.emitWarning(
        'A password hash could not be upgraded. Check updatePassword() of the user service.',
      );
    }
  }
}
