import type { CookieOptions, Request, Response } from 'express';
import { ConfigurationError } from '../../core/errors.js';
import { exchangeOf } from '../exchange.js';
import { claimsHttps } from './forwarded.js';

/** A cookie's SameSite attribute. `'none'` also makes the cookie Secure, as browsers require. */
export type SameSite = 'strict' | 'lax' | 'none';

/** The request's cookies in the order sent, undecoded. Ours hold only characters that need no escape. */
export function cookiesOf(req: Request): [name: string, value: string][] {
  return (req.headers.cookie ?? '').split(';').flatMap((pair): [string, string][] => {
    const equals = pair.indexOf('=');
    return equals === -1 ? [] : [[trimSpaces(pair.slice(0, equals)), trimSpaces(pair.slice(equals + 1))]];
  });
}

/** Of several cookies with one name, the first counts, as it does for express-session. */
export function readCookie(req: Request, name: string): string | undefined {
  return readCookies(req, name)[0];
}

/** Every value under a name. Another app on the domain may use the same name. */
export function readCookies(req: Request, name: string): string[] {
  if (!req.headers.cookie?.includes(name)) return [];
  return cookiesOf(req).flatMap(([other, value]) => (other === name ? [value] : []));
}

/** Defaults to HttpOnly, SameSite=Lax and the `basePath()`. It replaces a cookie of that name set earlier in this response. */
export function writeCookie(res: Response, name: string, value: string, options: CookieOptions = {}): void {
  const others = [res.getHeader('Set-Cookie') ?? []].flat().map(String);
  res.setHeader(
    'Set-Cookie',
    others.filter((cookie) => !cookie.startsWith(`${name}=`)),
  );
  // Even an untrusted proxy is believed here, since Secure only narrows where a cookie goes.
  const { req } = res;
  const secure =
    req.secure || claimsHttps(req) || options.sameSite === 'none' || /^__(Host|Secure)-/i.test(name);
  // Browsers drop a __Host- cookie with any other path.
  const path = /^__Host-/i.test(name) ? '/' : (options.path ?? (exchangeOf(req)?.chain.basePath || '/'));
  res.cookie(name, value, { httpOnly: true, sameSite: 'lax', secure, ...options, path });
}

export function clearCookie(res: Response, name: string, options: CookieOptions = {}): void {
  writeCookie(res, name, '', { ...options, expires: new Date(0) });
}

export function cookieNameOption(place: string, name: unknown): string {
  if (typeof name === 'string' && /^[\w.-]+$/.test(name)) return name;
  throw new ConfigurationError(`${place} takes cookie names of letters, digits, '_', '.' and '-'.`);
}

export function sameSiteOption(place: string, value: unknown, fallback: SameSite = 'lax'): SameSite {
  const chosen = value ?? fallback;
  if (chosen === 'strict' || chosen === 'lax' || chosen === 'none') return chosen;
  throw new ConfigurationError(`${place} sameSite must be 'strict', 'lax' or 'none'.`);
}

/** `trim()` also drops a no-break space, which would let another cookie pose as a `__Host-` one. */
function trimSpaces(text: string): string {
  let [start, end] = [0, text.length];
  while (text[start] === ' ') start++;
  while (end > start && text[end - 1] === ' ') end--;
  return text.slice(start, end);
}
