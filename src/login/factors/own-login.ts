import type { Request } from 'express';
import { amend, Authentication } from '../../core/authentication.js';
import { exchangeOf } from '../../web/exchange.js';
import { accountOf } from '../account-key.js';

/** The caller, if they are logged in as a local user in person and not merely remembered. */
export function ownLoginOf(req: Request | undefined): Authentication | undefined {
  const caller = req && exchangeOf(req)?.authentication;
  return caller && accountOf(caller) && !caller.rememberMe && !caller.delegation ? caller : undefined;
}

/** Someone who proves one more factor keeps those of their present login, with the times that they had. */
export function withEarlierFactors(admitted: Authentication, req: Request | undefined): Authentication {
  const caller = ownLoginOf(req);
  if (!caller?.factors || admitted.rememberMe || caller.name !== admitted.name) return admitted;
  const [ours, theirs] = [admitted, caller].map((one) => Authentication.provenanceOf(one).users);
  const isSame = accountOf(caller)?.key === accountOf(admitted)?.key && (theirs ?? ours) === ours;
  return isSame ? amend(admitted, { factors: { ...caller.factors, ...admitted.factors } }) : admitted;
}
