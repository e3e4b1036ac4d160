import {
  ANONYMOUS,
  Authentication,
  LOCAL,
  type Claims,
  type Factors,
  type Provenance,
} from '../core/authentication.js';
import { callStore } from '../core/call-store.js';
import { AuthenticationError } from '../core/errors.js';
import { frozenCopy, holdsDate } from '../core/frozen-copy.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { checkAccountStatus } from './account-status.js';
import { isSameName } from './account.js';
import { principalOf } from './principal.js';
import type { UserDetails, UserDetailsService } from './user-details.js';

/** What an identity has besides the user's own fields. */
export interface Circumstances extends Omit<Provenance, 'user' | 'userId'> {
  /** Already frozen. */
  readonly claims?: Claims | undefined;
  readonly rememberMe?: boolean | undefined;
  readonly factors?: Factors | undefined;
}

export const MAX_USERNAME_LENGTH = 320;

const partsOfSnapshots = new WeakMap<UserDetails, Pick<Authentication, 'authorities' | 'principal'>>();

/** A frozen copy, whose principal is worked out once rather than on each request. */
export function snapshotUser<T extends UserDetails>(user: T): T {
  const snapshot = frozenCopy(user);
  const principal = frozenCopy(principalOf(snapshot));
  // A Date cannot be frozen, so each request needs a copy of its own.
  if (!holdsDate(principal)) partsOfSnapshots.set(snapshot, { authorities: snapshot.authorities, principal });
  return snapshot;
}

export function hasFixedIdentity(user: UserDetails): boolean {
  return partsOfSnapshots.has(user);
}

/** PostgreSQL throws on a NUL, which would turn a bad name into a 503. */
export function isUsername(name: unknown): name is string {
  return (
    typeof name === 'string' && name !== '' && name.length <= MAX_USERNAME_LENGTH && !name.includes('\0')
  );
}

/** A user of this name would share whatever they own with every anonymous caller. */
export function isReservedName(name: string): boolean {
  return name.length === ANONYMOUS.name.length && isSameName(name, ANONYMOUS.name);
}

export function findUser(
  users: UserDetailsService,
  name: unknown,
): MaybePromise<UserDetails | null | undefined> {
  return isUsername(name) ? callStore('user service', () => users.loadUserByUsername(name)) : null;
}

export function accountGone(): AuthenticationError {
  return new AuthenticationError('The account no longer exists.', { code: 'ERR_ACCOUNT_GONE' });
}

/** The identity of a stored user. Throws if the user is gone, or if an account flag blocks them. */
export function admitUser(user: UserDetails | null | undefined, given: Circumstances = {}): Authentication {
  if (!user) throw accountGone();
  checkAccountStatus(user);
  const { users, lookup, confirm, verifier, claims, rememberMe, factors } = given;
  const known = partsOfSnapshots.get(user);
  const principal = known ? undefined : principalOf(user);
  const identity = new Authentication(
    { name: user.username, authorities: user.authorities, principal, source: LOCAL, rememberMe, factors },
    { users, user, lookup, confirm, verifier },
    { authorities: known?.authorities, principal: known?.principal, claims },
  );
  if (isReservedName(identity.name)) throw accountGone();
  return identity;
}

/** The identity of whichever user the service returns for a name. */
export function loadIdentity(users: UserDetailsService, name: string): MaybePromise<Authentication> {
  return andThen(findUser(users, name), (user) => admitUser(user, { users, lookup: name }));
}
