import type { Request } from 'express';

/** What follows the lower-case `scheme` in `Authorization`; undefined if the header is absent or uses another scheme. */
export function credentialsOf(req: Request, scheme: string): string | undefined {
  const header = req.headers.authorization;
  if (header === undefined || header.slice(0, scheme.length).toLowerCase() !== scheme) return undefined;
  if (header.length > scheme.length && header[scheme.length] !== ' ') return undefined;
  return header.slice(scheme.length).trimStart();
}
