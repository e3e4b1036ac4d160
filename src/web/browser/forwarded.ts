import type { Request } from 'express';

const PLAIN_PATH = /^(?:\/(?!\.{1,2}(?:\/|$))[\w.~-]+)+$/;
const MAX_PREFIX_LENGTH = 256;

/** A forwarding header, if Express's `trust proxy` trusts the sender. */
function trustedHeader(req: Request, name: string): string | undefined {
  const value = req.headers[name];
  if (typeof value !== 'string') return undefined;
  const trusts = req.app.get('trust proxy fn') as (address: unknown, hop: number) => boolean;
  return trusts(req.socket.remoteAddress, 0) ? value : undefined;
}

/** The host and port that the client asked for. Express 4 has no property that keeps the port. */
export function hostOf(req: Request): string {
  const forwarded = trustedHeader(req, 'x-forwarded-host')?.split(',')[0];
  return (forwarded ?? req.headers.host ?? '').trim().toLowerCase();
}

/** What trusted proxies removed from the path. Each proxy of a row adds its part after a comma. */
export function forwardedPrefixOf(req: Request): string {
  const parts = trustedHeader(req, 'x-forwarded-prefix')?.split(',') ?? [];
  const prefix = parts.map((part) => part.trim().replace(/\/$/, '')).join('');
  return isPathPrefix(prefix) ? prefix : '';
}

/** Whether the text is safe at the start of a redirect, a form action and a cookie path. */
export function isPathPrefix(text: string): boolean {
  return text.length <= MAX_PREFIX_LENGTH && PLAIN_PATH.test(text);
}

/** Whether any proxy, trusted or not, says that the client used HTTPS. */
export function claimsHttps({ headers }: Request): boolean {
  return /^\s*https\s*(?:,|$)/i.test(String(headers['x-forwarded-proto']));
}
