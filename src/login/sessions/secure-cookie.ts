import { ServerResponse } from 'node:http';
import type { Request, RequestHandler, Response } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { warnOnce } from '../../core/warnings.js';
import { claimsHttps } from '../../web/browser/forwarded.js';
import { routerOf } from '../../web/router-stack.js';

const PROBLEM =
  'The session cookie is secure and Express sees a plain HTTP request, so no login would last. Behind a proxy ' +
  "that ends TLS, call app.set('trust proxy', 1). Without HTTPS, use cookie: { secure: 'auto' }.";

/** By session store. Undefined where the middleware was not found. */
const trustsProxy = new WeakMap<object, boolean | undefined>();

/** Throws if express-session would silently leave out its secure cookie on this plain request. */
export function checkSecureCookie(req: Request, store: object, hasCookie: boolean): void {
  if (!claimsHttps(req)) throw new ConfigurationError(PROBLEM);
  if (!trustsProxy.has(store)) trustsProxy.set(store, probe(req, store));
  const trusts = trustsProxy.get(store);
  if (trusts === false) throw new ConfigurationError(PROBLEM);
  if (trusts || hasCookie) return;
  const { res } = req;
  res?.once('finish', () => {
    const isSent = String(res.getHeader('Set-Cookie')).includes('=s%3A');
    if (!isSent && res.statusCode < 400) warnOnce('PORTCULLIS_SESSION_COOKIE_DROPPED', PROBLEM);
  });
}

/**
 * express-session does not expose its `proxy` option. So it is run on a copy of the request, to see whether it sets
 * a cookie. The copy has no cookie and its response never ends, so the store is neither read nor written.
 */
function probe(req: Request, store: object): boolean | undefined {
  for (const { name, handle } of routerOf(req.app)?.stack ?? []) {
    if (name !== 'session') continue;
    const copy = Object.create(req, {
      headers: { value: { ...req.headers, cookie: undefined } },
    }) as Request & { session?: object; sessionStore?: object };
    Object.assign(copy, { session: undefined, sessionStore: undefined, cookies: {}, signedCookies: {} });
    const res = new ServerResponse(copy);
    void (handle as RequestHandler)(copy, res as Response, () => {});
    if (!copy.session || copy.sessionStore !== store) continue;
    Object.assign(copy.session, { changed: true });
    return res.writeHead(204).hasHeader('Set-Cookie');
  }
  return undefined;
}
