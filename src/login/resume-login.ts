import { checkDoubtfulFlags } from '../authentication/account-status.js';
import { idOf, idsConflict, isSameName } from '../authentication/account.js';
import { flatCopyOf, hasSameData } from '../authentication/flat-user.js';
import { accountGone, admitUser, hasFixedIdentity, type Circumstances } from '../authentication/load-user.js';
import type { UserDetails } from '../authentication/user-details.js';
import { amend, checkAuthentication, LOCAL, type Authentication } from '../core/authentication.js';
import { AuthenticationError, ConfigurationError, PortcullisError, ServiceError } from '../core/errors.js';
import { andThen, isThenable, type MaybePromise } from '../core/maybe-promise.js';
import { delegated } from './admit.js';
import { requireLimitingStep } from './delegation.js';
import { findAccount } from './find-account.js';
import { hasStepFor, type Login } from './login.js';
import { hasSamePassword, type UpgradeLog } from './password-stamp.js';
import type { LoginPolicy } from './policy.js';
import type { UserCacheKey } from './user-cache.js';

/** A stored login, as its carrier found it in a request. */
export interface PresentedLogin extends Pick<Circumstances, 'claims' | 'rememberMe' | 'verifier'> {
  readonly login: Login;
  /** Throws a 401 if the login has expired or was ended. Absent if the carrier has just checked that. */
  checkLive?(): MaybePromise<void>;
  /** The identity, where the user is not loaded: it is external, or the chain trusts its tokens' claims. */
  readonly kept?: (() => MaybePromise<Authentication>) | undefined;
  /** Undefined if this process cannot check the stamp, since it has only a public key. */
  readonly stampKey: string | undefined;
  readonly upgrades: UpgradeLog;
  /** Decides on a user who has another name. Without it, only letter case may differ, and only for an unbound login. */
  checkOtherName?(storedName: string): MaybePromise<void>;
  /** Names the login in the user cache. Absent where new credentials are issued, which needs the user as they are now. */
  cacheKey?: UserCacheKey | undefined;
  /** The latest result. It is valid for as long as the service returns a user with the same data. */
  latest?: { readonly user: UserDetails; readonly authentication: Authentication } | undefined;
}

/** The only way back in. Returns who a stored login is now, or throws a 401 if it is over. */
export function resumeLogin(policy: LoginPolicy, presented: PresentedLogin): MaybePromise<Authentication> {
  requireLimitingStep(policy, presented.login.delegation);
  const live = presented.checkLive?.();
  const found = isThenable(live) ? identifyDuring(live, policy, presented) : identify(policy, presented);
  const identity = delegated(found, presented.login.delegation);
  return policy.steps.length === 0 ? identity : andThen(identity, (one) => runSteps(policy, one));
}

/** Both reads go out together. That the login has ended counts for more than a failure to load its user. */
function identifyDuring(
  live: PromiseLike<void>,
  policy: LoginPolicy,
  presented: PresentedLogin,
): PromiseLike<Authentication> {
  let identity: MaybePromise<Authentication>;
  try {
    identity = identify(policy, presented);
  } catch (error) {
    identity = Promise.reject(error as Error);
  }
  if (isThenable(identity)) identity.then(undefined, () => undefined);
  return live.then(() => identity);
}

function identify(policy: LoginPolicy, presented: PresentedLogin): MaybePromise<Authentication> {
  const { login, kept } = presented;
  if (login.needsStep && !hasStepFor(policy, login.source)) {
    throw new ConfigurationError(
      `This chain cannot check a login from '${login.source}'. Add the extension that made the login to this chain too.`,
    );
  }
  if (kept) return kept();
  if (login.source !== LOCAL) throw accountGone();
  const { users } = policy;
  if (!users)
    throw new ConfigurationError("This chain cannot load a login's user. Add userDetailsService().");

  const { userCache } = policy;
  const { cacheKey } = presented;
  if (!userCache || cacheKey === undefined)
    return andThen(findAccount(users, login), (user) => identifyAs(policy, presented, user));

  const cached = userCache.get(cacheKey);
  if (cached) return identifyAs(policy, presented, cached);
  const askedAt = Date.now();
  return andThen(findAccount(users, login), (user) =>
    andThen(identifyAs(policy, presented, user), (authentication) => {
      userCache.set(cacheKey, user as UserDetails, askedAt);
      return authentication;
    }),
  );
}

function identifyAs(
  policy: LoginPolicy,
  presented: PresentedLogin,
  user: UserDetails | null | undefined,
): MaybePromise<Authentication> {
  if (!user) throw accountGone();
  const { latest } = presented;
  if (latest && (latest.user === user || hasSameData(latest.user, user))) return latest.authentication;

  const { login, claims, rememberMe, verifier } = presented;
  // Only an access token is presented again as the same object. Under another name, there is more to read each time.
  const isRepeated = verifier !== undefined && user.username === login.name;
  const fixed = isRepeated ? (hasFixedIdentity(user) ? user : flatCopyOf(user)) : undefined;
  const current = fixed ?? user;
  return andThen(checkSameAccount(policy, presented, current), () => {
    const { factors, account } = login;
    const { users, strictness } = policy;
    const authentication = admitUser(current, {
      users,
      lookup: account?.lookup,
      factors,
      claims,
      rememberMe,
      verifier,
    });
    checkDoubtfulFlags(current, strictness);
    presented.latest = fixed && { user: fixed, authentication };
    return authentication;
  });
}

function checkSameAccount(
  { strictness }: LoginPolicy,
  presented: PresentedLogin,
  user: UserDetails,
): MaybePromise<void> {
  const { login, stampKey, upgrades } = presented;
  const { name, account } = login;
  if (idsConflict(account?.id, idOf(user))) throw accountGone();
  if (user.username !== name) {
    if (presented.checkOtherName) return presented.checkOtherName(user.username);
    if (account || !isSameName(user.username, name)) throw accountGone();
  }

  if (
    account?.stamp === undefined ||
    stampKey === undefined ||
    !strictness.enforces('endLoginsOnPasswordChange')
  )
    return;
  return andThen(hasSamePassword(user, account.stamp, stampKey, upgrades), (isSame) => {
    if (!isSame)
      throw new AuthenticationError('The password has changed. Log in again.', {
        code: 'ERR_PASSWORD_CHANGED',
      });
  });
}

async function runSteps({ steps }: LoginPolicy, resumed: Authentication): Promise<Authentication> {
  let authentication = resumed;
  try {
    for (const step of steps) {
      if (step.source !== undefined && step.source !== resumed.source) continue;
      const result = await step.resume?.(authentication);
      if (result === undefined || result === authentication) continue;
      const { authorities, principal } = checkAuthentication("A login step's answer", result);
      authentication = amend(authentication, { authorities, principal });
    }
  } catch (cause) {
    throw cause instanceof PortcullisError ? cause : new ServiceError(500, 'A login step failed.', { cause });
  }
  return authentication;
}
