import { settle, type MaybePromise } from '../core/maybe-promise.js';
import type { Authentication } from '../core/authentication.js';
import { isSameName } from './account.js';
import { findUser } from './load-user.js';
import { BadCredentialsError, type AuthenticationProvider, type Credentials } from './provider.js';
import type { UserDetailsService } from './user-details.js';

// Phone keyboards add a space after a word that they complete, so spaces around a typed name do not count.

export function hasSpacesAround(name: unknown): name is string {
  return typeof name === 'string' && name !== name.trim();
}

/** The name without the spaces around it, unless the spaces belong to a stored user. */
export async function intendedName(users: UserDetailsService | undefined, typed: string): Promise<string> {
  const trimmed = typed.trim();
  const exact = users && trimmed !== typed && (await findUser(users, typed));
  // MySQL returns 'ada' for 'ada '.
  return exact && !isSameName(exact.username, trimmed) ? typed : trimmed;
}

/** A custom provider cannot be asked which names it has. It gets the trimmed name, and then the name as typed. */
export function tryBothSpellings(
  provider: AuthenticationProvider,
  credentials: Credentials,
): MaybePromise<Authentication | null | undefined> {
  const asTyped = () => provider.authenticate(credentials);
  return settle(
    () => provider.authenticate({ ...credentials, username: credentials.username?.trim() }),
    (result) => result ?? asTyped(),
    (error) => {
      if (error instanceof BadCredentialsError) return asTyped();
      throw error;
    },
  );
}
