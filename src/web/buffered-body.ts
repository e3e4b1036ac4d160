import type { Request } from 'express';

const ignore = (): void => {};

/**
 * Keeps a body readable under serverless-express. That adapter puts the raw body in `req.body`, and marks the stream
 * as not readable after one tick. Body parsers then skip it, so any wait in the chain would cost the app its body.
 */
export function keepBufferedBodyReadable(req: Request): void {
  if (!Buffer.isBuffer(req.body) || req.readableEnded || typeof req.socket.on === 'function') return;
  Object.defineProperty(req, 'readable', {
    configurable: true,
    get: () => !req.readableEnded && !req.destroyed,
    set: ignore,
  });
  // Express listens on the socket while it discards an unread body, and the adapter's socket is a plain object.
  Object.assign(req.socket, { on: ignore, removeListener: ignore });
}
