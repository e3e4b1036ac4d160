import { findUser } from '../authentication/load-user.js';
import type { UserDetails, UserDetailsService } from '../authentication/user-details.js';
import { callStore } from '../core/call-store.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import type { Login } from './login.js';

/** Whomever the user service returns for a login. It may be someone else. */
export function findAccount(
  users: UserDetailsService,
  { name, account }: Pick<Login, 'name' | 'account'>,
): MaybePromise<UserDetails | null | undefined> {
  const id = account?.lookup === undefined ? account?.id : undefined;
  if (id === undefined || !users.loadUserById) return findUser(users, account?.lookup ?? name);
  return callStore('user service', () => users.loadUserById?.(id));
}
