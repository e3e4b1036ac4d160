import type { Request } from 'express';
import { hostOf } from '../../web/browser/locations.js';

/** False where a browser says that a page of another origin made the request. Other clients say nothing. */
export function comesFromTrustedOrigin(req: Request, trusted: readonly RegExp[]): boolean {
  const { origin, 'sec-fetch-site': site } = req.headers;
  if (site === 'same-origin' || site === 'none') return true;
  if (origin !== undefined && trusted.some((pattern) => pattern.test(origin))) return true;
  if (site !== undefined) return false;
  if (origin === undefined) return true;
  // A request that looks plain may have come through a proxy that ended TLS.
  const host = hostOf(req);
  return origin === `https://${host}` || (!req.secure && origin === `http://${host}`);
}
