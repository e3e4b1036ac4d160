import { admitUser } from '../authentication/load-user.js';
import type { UserDetails } from '../authentication/user-details.js';
import { amend, type Authentication, type Delegation } from '../core/authentication.js';
import { AuthenticationError } from '../core/errors.js';
import type { RoleHierarchy } from '../core/roles.js';
import { warnOnce } from '../core/warnings.js';
import type { LoginPolicy } from './policy.js';

/** A chain that lacks the step which limits a delegated login would take it for the owner's own. */
export function requireLimitingStep({ steps }: LoginPolicy, delegation: Delegation | undefined): void {
  const step = delegation?.step;
  if (step === undefined || steps.some(({ name }) => name === step)) return;
  warnOnce(
    'PORTCULLIS_DELEGATION_ELSEWHERE',
    `A delegated login (${step}) was rejected by a chain that cannot check it. Add its extension to each chain that should accept it.`,
    step,
  );
  throw new AuthenticationError('This login is not valid here.', { code: 'ERR_DELEGATED_LOGIN' });
}

/** The identity of a stored user, with only the authorities that both the user and `limit` include. */
export function limitedIdentity(
  { users }: LoginPolicy,
  hierarchy: RoleHierarchy,
  user: UserDetails,
  limit: readonly string[] | undefined,
): Authentication {
  const whole = admitUser(user, { users });
  if (!limit) return whole;
  const isInBoth = (one: string) => hierarchy.grants(limit, one) && hierarchy.grants(whole.authorities, one);
  const authorities = [...new Set([...limit, ...whole.authorities])].filter(isInBoth);
  // A carrier confirms what it stores, and would then load all of the user's authorities.
  const confirm = () => Promise.reject(new AuthenticationError('This login is valid for one request only.'));
  return amend(
    whole,
    { authorities, principal: { ...whole.principal, authorities } },
    { users, user, confirm },
  );
}
