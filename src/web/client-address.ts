import type { Request } from 'express';
import type { Strictness } from '../core/strictness.js';
import { warnOnce } from '../core/warnings.js';
import { exchangeOf } from './exchange.js';

/** Whether a proxy has named a client, and `req.ip` is still the address of the proxy. */
function hidesClient({ headers, app }: Request): boolean {
  if (headers['x-forwarded-for'] !== undefined)
    return !(app as Request['app'] | undefined)?.get('trust proxy');
  // Express reads neither of these, whatever its settings.
  return headers.forwarded !== undefined || headers['x-real-ip'] !== undefined;
}

export function warnOfUntrustedProxy(req: Request, strictness: Strictness): void {
  if (!hidesClient(req) || strictness.lifts('requireTrustProxy')) return;
  warnOnce(
    'PORTCULLIS_TRUST_PROXY',
    'A request has forwarding headers that Express does not use, so hasIpAddress() and the limits by address see the ' +
      "proxy's address. Behind a proxy, have it send X-Forwarded-For, and call app.set('trust proxy', <number of proxies>).",
  );
}

/** The address that rules see. Under `strict()`, a proxy's address never stands in for its client's. */
export function addressForRules(req: Request): string | undefined {
  const isUnknown = exchangeOf(req)?.strictness.enforces('requireTrustProxy') && hidesClient(req);
  return isUnknown ? undefined : req.ip;
}
