import { readFileSync } from 'node:fs';
import type { Request, Response } from 'express';
import { HttpError } from 'portcullis-security';

const PAGE = readFileSync(new URL('not-found.html', import.meta.url), 'utf8');

/** A browser gets a page. Other clients get the usual JSON error. */
export function notFound(req: Request, res: Response): void {
  res.vary('Accept');
  if (req.accepts('json', 'html') !== 'html') throw new HttpError(404, 'There is no such route.');
  res.status(404).send(PAGE);
}
