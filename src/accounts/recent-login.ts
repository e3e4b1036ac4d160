import type { Request } from 'express';
import { FactorRequiredError, MULTI_FACTOR } from '../core/factors.js';
import { requireOwnLogin } from '../login/account-key.js';
import type { Context } from './context.js';

/** Throws unless the caller has recently proved any one factor, so that a stolen login cannot end its owner's. */
export async function requireRecentProof({ logins, settings }: Context, req: Request): Promise<void> {
  const times = Object.entries(requireOwnLogin(req).factors ?? {}).filter(([name]) => name !== MULTI_FACTOR);
  const maxAge = settings.recentLogin;
  // A login that the app started by name has no factors, and is as old as its start.
  const provedAt =
    times.length > 0
      ? Math.max(...times.map(([, time]) => time))
      : (await logins.list(req)).find(({ current }) => current)?.startedAt.getTime();
  if (provedAt !== undefined && Date.now() - provedAt <= maxAge) return;

  const [factor = 'password', ...others] = times.map(([name]) => name);
  throw new FactorRequiredError('Confirm who you are to continue.', {
    factors: [factor, ...others],
    need: { factor, reason: times.length > 0 ? 'expired' : 'missing', maxAge: Math.floor(maxAge / 1000) },
  });
}
