import type { Request } from 'express';
import { passwordHashOf } from '../authentication/account.js';
import { accountGone } from '../authentication/load-user.js';
import { BadCredentialsError } from '../authentication/provider.js';
import type { UserDetails, UserDetailsService } from '../authentication/user-details.js';
import { callStore } from '../core/call-store.js';
import { HttpError } from '../core/errors.js';
import { loadAccount, requireOwnAccount } from '../login/account-key.js';
import type { ChainConfigurer } from '../login/extension.js';
import type { Logins } from '../login/listing/login-directory.js';
import { passwordFault } from '../passwords/raw-password.js';
import { isVerified, type AccountStore, type AccountUpdate } from './account-store.js';
import type { LinkSender } from './links/link-sender.js';
import type { Postbox } from './mail/postbox.js';
import { messages } from './messages.js';
import type { Settings } from './options.js';
import type { Routes } from './routes.js';

/** What the parts of `accounts()` share on one chain. */
export interface Context {
  readonly chain: ChainConfigurer;
  readonly settings: Settings;
  readonly routes: Routes;
  readonly users: UserDetailsService;
  readonly store: AccountStore;
  readonly sender: LinkSender;
  readonly postbox: Postbox;
  readonly logins: Logins;
}

/** The caller's own user record. Throws unless they may change its credentials. */
export async function ownUser({ users }: Context, req: Request): Promise<UserDetails> {
  const user = await loadAccount(users, requireOwnAccount(req));
  if (user) return user;
  throw accountGone();
}

/** Wrong guesses count as failed logins, so a stolen session is no way around the throttle. */
export function confirmPassword(
  { chain }: Context,
  req: Request,
  user: UserDetails,
  password: string,
): Promise<void> {
  const hash = passwordHashOf(user);
  return chain.throttle(req, { mechanism: 'password', username: user.username }, async () => {
    const isUsable = hash !== undefined && passwordFault(password) === undefined;
    if (!isUsable || (await chain.passwordEncoder.matches(password, hash)) !== true)
      throw new BadCredentialsError(messages(req)('wrongPassword'));
  });
}

export async function updateUser(
  { store }: Context,
  user: UserDetails,
  update: AccountUpdate,
): Promise<void> {
  await writeAccount(() => store.updateUser(user, update));
}

/** A store may refuse with a 4xx of its own, such as for a name or an address that is taken. */
export async function writeAccount(write: () => unknown): Promise<void> {
  try {
    await write();
  } catch (error) {
    if (error instanceof HttpError) throw error;
    await callStore('account store', () => Promise.reject(error as Error));
  }
}

export async function hasVerifiedEmail({ store }: Context, user: UserDetails): Promise<boolean> {
  return callStore('account store', () => isVerified(store, user));
}
