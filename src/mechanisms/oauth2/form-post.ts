import type { Request, Response } from 'express';
import { HttpError } from '../../core/errors.js';
import type { ExtensionEndpoint } from '../../login/extension.js';
import { localUrl } from '../../login/pages/send-page.js';
import { fieldOf } from '../../web/body-field.js';
import { clearCookie, readCookie, writeCookie } from '../../web/browser/cookies.js';
import { readFields } from '../../web/read-body.js';

const COOKIE = 'pc_oauth2_posted';
const FIELDS = ['code', 'state', 'iss', 'error', 'user'];
const LIFETIME = 60_000;
const ROOM_IN_COOKIE = 4000;

/**
 * A posted callback comes from another site, so it lacks the cookies that say which browser started the sign-on.
 * This only passes it on to a GET, which has them. A cookie keeps the code and the user's name out of the URL.
 */
export function formPostEndpoint(path: string): ExtensionEndpoint {
  async function handle(req: Request, res: Response): Promise<void> {
    await readFields(req, res, ['state']);
    const fields = new URLSearchParams();
    for (const name of FIELDS) {
      const value = fieldOf(req.body, name);
      if (typeof value === 'string') fields.set(name, value);
    }
    const value = Buffer.from(String(fields)).toString('base64url');
    if (value.length > ROOM_IN_COOKIE) throw new HttpError(413, "The provider's response is too large.");
    const target = localUrl(req, path);
    writeCookie(res, COOKIE, value, { path: target, maxAge: LIFETIME });
    res.redirect(303, target);
  }
  return { method: 'POST', path, needsLogin: false, crossSite: true, handle };
}

/** The fields of a callback: those in the query, or else those that were just posted. */
export function takeCallbackFields(req: Request, res: Response, path: string): URLSearchParams {
  const query = new URL(req.url, 'http://localhost').searchParams;
  const posted = query.has('state') ? undefined : readCookie(req, COOKIE);
  if (posted === undefined) return query;
  clearCookie(res, COOKIE, { path: localUrl(req, path) });
  return new URLSearchParams(Buffer.from(posted, 'base64url').toString());
}
