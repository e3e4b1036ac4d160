import { admitUser, loadIdentity } from '../authentication/load-user.js';
import type { UserDetailsService } from '../authentication/user-details.js';
import { User } from '../authentication/user.js';
import { ANONYMOUS, type Authentication } from '../core/authentication.js';
import { currentContext, runAs, type SecurityContext } from '../core/context.js';
import type { EnvironmentOptions } from '../core/environment.js';
import { checkMethods, checkOptions } from '../core/options.js';
import { roleUnder } from '../core/roles.js';
import type { Security } from '../builder/security.js';
import { factorsOf, type MockFactors } from './factors.js';

/** A user for a test. It does not have to exist in any user service. */
export interface MockUser {
  /** Default `'user'`. */
  username?: string;
  /** With or without the role prefix. Default `['USER']`, unless there are `authorities`. */
  roles?: readonly string[];
  authorities?: readonly string[];
  /** Fields of the principal, such as `{ id: 7 }`. */
  principal?: object;
  /** Such as `['password', 'totp']`. Default none. */
  factors?: MockFactors;
}

/** Where rules find their beans, hierarchy and events: a built chain, or the options of `runAs`. */
type Surroundings = Security | EnvironmentOptions;

export function mockAuthentication(place: string, user: MockUser, rolePrefix: string): Authentication {
  checkOptions(place, user, ['username', 'roles', 'authorities', 'principal', 'factors']);
  const { username = 'user', authorities, roles = authorities ? [] : ['USER'], principal = {} } = user;
  // flat() keeps a lone string from being spread into its letters.
  const builder = User.withUsername(username)
    .authorities(
      ...[roles]
        .flat()
        .map((role) => (typeof role === 'string' && role !== '' ? roleUnder(rolePrefix, role) : role)),
    )
    .authorities(...[authorities ?? []].flat());
  return admitUser(builder.principal(principal).build(), { factors: factorsOf(user.factors) });
}

function run<T>(authentication: Authentication, work: () => T, surroundings: Surroundings | undefined): T {
  if (typeof surroundings !== 'function') return runAs(authentication, work, surroundings);
  return checkMethods('The chain given to a test helper', surroundings, ['runAs']).runAs(
    authentication,
    work,
  );
}

/**
 * Runs `work` as a mock user, who does not have to exist. Requests made meanwhile are not affected.
 *
 * @example
 * await withMockUser({ roles: ['ADMIN'] }, () => documents.remove(7));
 */
export function withMockUser<T>(user: MockUser, work: () => T, surroundings?: Surroundings): T {
  // Only inside the surroundings is their role prefix known.
  const asMock = (): T => {
    const { rolePrefix } = (currentContext() as SecurityContext).environment;
    return runAs(mockAuthentication('withMockUser()', user, rolePrefix), work);
  };
  return run(ANONYMOUS, asMock, surroundings);
}

/** Runs `work` as the anonymous user, and returns its result. */
export function withAnonymousUser<T>(work: () => T, surroundings?: Surroundings): T {
  return run(ANONYMOUS, work, surroundings);
}

/** Runs `work` as a user of the service. Rejects if there is none, or if the account is disabled, locked or expired. */
export async function withUserDetails<T>(
  users: UserDetailsService,
  username: string,
  work: () => T,
  surroundings?: Surroundings,
): Promise<Awaited<T>> {
  checkMethods('withUserDetails()', users, ['loadUserByUsername']);
  return await run(await loadIdentity(users, username), work, surroundings);
}
