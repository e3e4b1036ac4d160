import type { Request, Response } from 'express';

const MAX_DISCARDED_BYTES = 1024 * 1024;
const LINGER_MS = 2000;

/**
 * Calls `refuse` as soon as a body is known to be over `limit` bytes. Express's parsers report that only after they
 * have read all of it. Call it after the parser has started, since listening makes the body flow.
 */
export function watchBodySize(req: Request, res: Response, limit: number, refuse: () => void): void {
  let received = 0;
  let isRefused = false;

  function refuseOnce(): void {
    if (isRefused) return;
    isRefused = true;
    res.once('finish', () => hangUpLater(req));
    refuse();
  }

  if (Number(req.headers['content-length']) > limit) refuseOnce();
  req.on('data', (chunk: Buffer | string) => {
    received += chunk.length;
    if (received > limit) refuseOnce();
    // A body that is only a little too large is read to its end, so that the connection stays usable.
    if (received > limit + MAX_DISCARDED_BYTES) req.pause();
  });
}

/** Closing at once would reset the connection, and the client could lose the answer. */
function hangUpLater(req: Request): void {
  if (req.readableEnded) return;
  const timer = setTimeout(() => req.destroy(), LINGER_MS).unref();
  req.once('close', () => clearTimeout(timer));
}
