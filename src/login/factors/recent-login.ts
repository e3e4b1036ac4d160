import type { Request } from 'express';
import { accountGone } from '../../authentication/load-user.js';
import type { UserDetailsService } from '../../authentication/user-details.js';
import { FactorRequiredError, MULTI_FACTOR } from '../../core/factors.js';
import { authenticationOf } from '../../web/exchange.js';
import { loadAccount, requireOwnAccount } from '../account-key.js';
import { isBinding, namesOf, type Enrolment } from './enrolment.js';
import type { FactorGate } from './factor-gate.js';

/** Throws unless the caller has recently proved their second factor, if they have one. */
export async function requireRecentFactor(gate: FactorGate, req: Request, maxAge: number): Promise<void> {
  const user = await loadAccount(gate.users as UserDetailsService, requireOwnAccount(req));
  if (!user) throw accountGone();
  const enrolments = await gate.enrolmentsOf(user);
  if (isBinding(enrolments)) requireRecentLogin(gate, req, enrolments, maxAge);
}

/** Once an account has a second factor, that is what must be recent. */
export function requireRecentLogin(
  gate: FactorGate,
  req: Request,
  enrolments: readonly Enrolment[],
  maxAge: number,
): void {
  const { factors: times = {} } = authenticationOf(req);
  const seconds = isBinding(enrolments) ? namesOf(enrolments) : [];
  // The login that has just added the first one counts too.
  const firstAdded = seconds.length > 0 ? Math.min(...enrolments.map(({ since }) => since)) : Infinity;
  const counts = ([name, time]: [string, number]) =>
    Date.now() - time <= maxAge && (seconds.includes(name) || time <= firstAdded);
  if (Object.entries(times).some(counts)) return;

  const first = Object.keys(times).find(
    (name) => name !== MULTI_FACTOR && gate.factors.every((own) => own.name !== name),
  );
  const [factor = first ?? 'password', ...others] = seconds;
  const reason = Object.hasOwn(times, factor) ? 'expired' : 'missing';
  throw new FactorRequiredError('Confirm who you are to continue.', {
    factors: [factor, ...others],
    need: { factor, reason, maxAge: Math.floor(maxAge / 1000) },
  });
}
