import type { Request } from 'express';
import { warnOnce } from '../../core/warnings.js';
import { hostOf } from '../../web/browser/forwarded.js';

/** `hidden` is `Origin: null` with no other evidence. Browsers send that under `Referrer-Policy: no-referrer`. */
type Source = 'same-origin' | 'trusted' | 'unstated' | 'hidden' | 'foreign';

const MAX_REPORTED = 10;

/** Which page made the request, by the browser's word. Other clients state nothing. */
export function sourceOf(req: Request, trusted: readonly RegExp[]): Source {
  const { origin, 'sec-fetch-site': site } = req.headers;
  if (site === 'same-origin' || site === 'none') return 'same-origin';
  if (origin !== undefined && trusted.some((pattern) => pattern.test(origin))) return 'trusted';
  if (site !== undefined) return 'foreign';
  if (origin === undefined) return 'unstated';
  if (origin === 'null') return 'hidden';
  const host = hostOf(req);
  // A request that looks plain may have come through a proxy that ended TLS.
  const schemes = req.secure ? ['https'] : ['https', 'http'];
  const isOwn = schemes.some(
    (scheme) => origin === `${scheme}://${host.replace(scheme === 'https' ? /:443$/ : /:80$/, '')}`,
  );
  return isOwn ? 'same-origin' : 'foreign';
}

/** A proxy that rewrites `Host` makes every form fail, and only the two values show why. */
export function reportHostMismatch(req: Request): void {
  const { origin, 'sec-fetch-site': site } = req.headers;
  if (site !== undefined || origin === undefined || origin === 'null') return;
  const values = `its Origin is ${quote(origin)} and its host is ${quote(hostOf(req))}`;
  warnOnce(
    'PORTCULLIS_ORIGIN_MISMATCH',
    `The CSRF check rejected a request: ${values}. If both are yours, make the proxy keep the Host header, or ` +
      "send X-Forwarded-Host and set 'trust proxy', or list the origin in csrf({ trustedOrigins }).",
    values,
    MAX_REPORTED,
  );
}

function quote(text: string): string {
  return JSON.stringify(text.slice(0, 200).replace(/[^ -~]/g, '?'));
}
