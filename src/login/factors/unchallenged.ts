import { idOf } from '../../authentication/account.js';
import { findUser } from '../../authentication/load-user.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { LOCAL, type Authentication } from '../../core/authentication.js';
import { FactorRequiredError } from '../../core/factors.js';
import { andThen, type MaybePromise } from '../../core/maybe-promise.js';
import { warnOnce } from '../../core/warnings.js';
import { factorsInClaims } from '../../tokens/issuers/amr.js';
import { accountOf } from '../account-key.js';
import type { FactorCheck } from '../policy.js';
import { enrolmentsOf, isBinding, namesOf, REQUIRED } from './enrolment.js';
import { factorsOf, type SiblingGates } from './sibling-gates.js';

// Two ways in that the app has built itself, and that no challenge can follow.

/** A provider or strategy that reads the user table itself returns an external identity. `trustClaims` loads no user. */
export function checkLookAlike(
  users: UserDetailsService | undefined,
  siblings: SiblingGates,
  admitted: Authentication,
): MaybePromise<Authentication> {
  if (!users || !siblings.mayProtect(users)) return admitted;
  const [id, isLocal] = [idOf(admitted.principal), admitted.source === LOCAL];
  if (id === undefined && !isLocal) return admitted;
  return andThen(findUser(users, admitted.name), async (user) => {
    const isSame = user && (isLocal || `${idOf(user)}` === `${id}`);
    const enrolments = isSame
      ? await enrolmentsOf(factorsOf(siblings.withUsers(users)), accountOf(user))
      : [];
    if (!isBinding(enrolments)) return admitted;
    if (!isLocal) {
      warnOnce(
        'PORTCULLIS_FACTOR_UNLINKED',
        'A login was rejected, because its external identity has the name and id of a local user with a second ' +
          "factor. Return source: 'local' from your provider, or give passportStrategy() a linkUser.",
      );
    }
    throw new FactorRequiredError(REQUIRED, { factors: namesOf(enrolments) });
  });
}

/** A login route that signs tokens itself has passed no gate, unless the token's `amr` says so. */
export function checkForeignToken(gate: FactorCheck, holder: Authentication): MaybePromise<Authentication> {
  const stated = factorsInClaims(holder.claims) ?? {};
  if ('mfa' in stated || 'totp' in stated) return holder;
  const checked = gate.check(holder, { mechanism: 'bearer', carrier: 'request', req: undefined });
  if (!(checked instanceof Promise)) return checked;
  return checked.catch((error: unknown) => {
    if (error instanceof FactorRequiredError) {
      warnOnce(
        'PORTCULLIS_FACTOR_FOREIGN_TOKEN',
        'jwt() rejected a token that other code signed, because its user needs a second factor. Issue tokens with ' +
          "security.tokens.issue(), or add the claim amr: ['mfa'] once your code has checked the factor.",
      );
    }
    throw error;
  });
}
