import { createHash } from 'node:crypto';
import type { Request } from 'express';
import { idOf, type UserId } from '../authentication/account.js';
import type { UserDetails, UserDetailsService } from '../authentication/user-details.js';
import { Authentication, LOCAL } from '../core/authentication.js';
import { AccessDeniedError, AuthenticationError } from '../core/errors.js';
import { authenticationOf } from '../web/exchange.js';
import { findAccount } from './find-account.js';
import { loginMessages } from './messages/login-messages.js';

/** Names one local account. It is plain JSON. */
export interface AccountKey {
  /** The exact stored username. */
  readonly name: string;
  /** Absent if the user service returns no `id`. A later user of the same name then has the same `key`. */
  readonly id?: UserId | undefined;
  /** 64 hexadecimal digits to store records under. It follows the id, so it survives a change of name. */
  readonly key: string;
}

/**
 * The account of a stored user, or of a caller. Returns undefined for an anonymous or external caller.
 *
 * @example
 * const account = accountOf(authenticationOf(req));
 * const pin = account && (await pins.get(account.key));
 */
export function accountOf(user: UserDetails): AccountKey;
export function accountOf(caller: Authentication): AccountKey | undefined;
export function accountOf(who: UserDetails | Authentication): AccountKey | undefined {
  if (!Authentication.is(who)) return keyOf(who.username, idOf(who));
  if (who.source !== LOCAL) return undefined;
  const { user, userId } = Authentication.provenanceOf(who);
  return keyOf(who.name, user ? idOf(user) : (userId ?? idOf(who.principal)));
}

/** Loads the user behind an account. Returns undefined unless both the name and the id are still the same. */
export async function loadAccount(
  users: UserDetailsService,
  { name, id }: Pick<AccountKey, 'name' | 'id'>,
): Promise<UserDetails | undefined> {
  const user = await findAccount(users, { name, account: { id } });
  return user?.username === name && accountOf(user).key === keyOf(name, id).key ? user : undefined;
}

/**
 * The caller's account, for an endpoint that changes credentials. Throws a 401 for an anonymous or remembered
 * caller, and a 403 for a delegated or external one.
 */
export function requireOwnAccount(req: Request): AccountKey {
  const account = accountOf(requireOwnLogin(req));
  if (account) return account;
  throw new AccessDeniedError(loginMessages(req)('external'), { code: 'ERR_EXTERNAL_ACCOUNT' });
}

/** The caller, if they have logged in themselves: not through a remember-me cookie, and not by delegation. */
export function requireOwnLogin(req: Request): Authentication {
  const [caller, t] = [authenticationOf(req), loginMessages(req)];
  if (caller.anonymous) throw new AuthenticationError();
  if (caller.delegation) throw new AccessDeniedError(t('delegated'), { code: 'ERR_DELEGATED_LOGIN' });
  if (caller.rememberMe) throw new AuthenticationError(t('logInAgain'));
  return caller;
}

function keyOf(name: string, id: UserId | undefined): AccountKey {
  const key = createHash('sha256').update(id === undefined ? `name ${name}` : `id ${id}`);
  return { name, id, key: key.digest('hex') };
}
