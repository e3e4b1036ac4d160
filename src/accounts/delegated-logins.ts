import { AccessDeniedError } from '../core/errors.js';
import type { PendingLogin } from '../login/policy.js';
import { exchangeOf } from '../web/exchange.js';

/** Keeps `logIn()` and `tokens.issue()` from turning a delegated login into a full one, even by its name alone. */
export function refuseTrading(kind: string, { authentication, mechanism, req }: PendingLogin): void {
  const caller = mechanism === 'custom' && req ? exchangeOf(req)?.authentication : undefined;
  const isTrading = [authentication, caller].some((one) => one?.delegation?.kind === kind);
  if (isTrading)
    throw new AccessDeniedError('A delegated login cannot start another login.', {
      code: 'ERR_DELEGATED_LOGIN',
    });
}
