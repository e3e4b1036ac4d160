import type { Request, Response } from 'express';

const MAX_PEEK_BYTES = 256 * 1024;
/** More than any pattern can span, so that a field is found when it straddles two chunks. */
const OVERLAP = 512;

const IN_FORM = /&_csrf=([\w-]{1,86})&/;
const IN_JSON = /"_csrf"\s{0,100}:\s{0,100}"([\w-]{1,86})"/;
const IN_MULTIPART = /; name="?_csrf"?\r\n(?:[^\r\n]{1,100}\r\n){0,3}\r\n([\w-]{1,86})\r\n/;

/**
 * Finds a form's `_csrf` field and leaves the body unread, for whichever parser the app uses. A search is enough:
 * wherever in the body the token stands, the sender knew it.
 */
export async function formTokenOf(req: Request, res: Response): Promise<unknown> {
  if (req.readableEnded) return (req.body as { _csrf?: unknown } | undefined)?._csrf;
  if (req.is('urlencoded')) return peek(req, res, IN_FORM);
  if (req.is('json')) return peek(req, res, IN_JSON);
  return req.is('multipart/form-data') ? peek(req, res, IN_MULTIPART) : undefined;
}

function peek(req: Request, res: Response, pattern: RegExp): Promise<string | undefined> {
  if (req.destroyed) return Promise.resolve(undefined);
  // Node discards an unread body by itself only if nobody has begun to read it.
  res.once('finish', () => req.resume());

  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    let text = '&';

    function finish(token?: string): void {
      req.off('readable', search).off('close', finish);
      // In the same tick as the last read, or the stream would end.
      if (size > 0 && !req.destroyed) req.unshift(Buffer.concat(chunks));
      resolve(token);
    }

    function search(): void {
      text = text.slice(-OVERLAP);
      for (let chunk: Buffer | null; (chunk = req.read() as Buffer | null);) {
        chunks.push(chunk);
        text += chunk.toString('latin1', 0, Math.max(0, MAX_PEEK_BYTES - size));
        size += chunk.length;
      }
      const token = pattern.exec(req.complete ? `${text}&` : text)?.[1];
      if (token !== undefined || req.complete || size >= MAX_PEEK_BYTES) finish(token);
    }

    req.on('readable', search).on('close', finish);
  });
}
