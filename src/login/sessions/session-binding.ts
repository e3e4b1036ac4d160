import { idOf, idsConflict } from '../../authentication/account.js';
import { LOCAL, PROVIDER, type Authentication } from '../../core/authentication.js';
import { loginOf, type Login } from '../login.js';
import type { LoginPolicy } from '../policy.js';
import type { SessionLogin } from './express-session.js';

export function loginIn({ name, outsider, binding }: SessionLogin): Login {
  return { source: outsider ? PROVIDER : LOCAL, ...binding, name };
}

/** A session's data must not pass to a namesake. */
export function isSamePerson(earlier: SessionLogin, later: SessionLogin): boolean {
  const [one, other] = [loginIn(earlier), loginIn(later)];
  const isSameSource = earlier.binding ? one.source === other.source : !earlier.outsider === !later.outsider;
  return (
    earlier.realm === later.realm &&
    one.name === other.name &&
    isSameSource &&
    !idsConflict(one.account?.id, other.account?.id)
  );
}

/** Adds what a login lacks, such as a stamp after `strict()` was turned on. express-session saves the change. */
export function bind(policy: LoginPolicy, stored: SessionLogin, authentication: Authentication): void {
  const known = stored.binding?.account;
  const lacksStamp = known?.stamp === undefined && policy.strictness.enforces('endLoginsOnPasswordChange');
  const lacksId = known?.id === undefined && idOf(authentication.principal) !== undefined;
  if (authentication.name !== stored.name || (known && !lacksStamp && !lacksId)) return;
  const { source, account, factors } = loginOf(policy, authentication, stored.id);
  stored.binding = {
    ...stored.binding,
    source,
    factors,
    account: { id: known?.id ?? account?.id, lookup: known?.lookup, stamp: known?.stamp ?? account?.stamp },
  };
}
