import { types } from 'node:util';
import type { Response } from 'express';
import { ConfigurationError } from '../core/errors.js';

/** Sends what a method returned. A method that took the response and returned nothing must end it. */
export function sendResult(res: Response, result: unknown, tookResponse: boolean): void {
  if (result instanceof Error) throw result;
  // It would go out as {}, with a 200 from guards that have yet to run.
  if (typeof result === 'object' && types.isGeneratorObject(result))
    throw new ConfigurationError('A controller cannot send a generator. Collect its items in an array.');
  if (res.headersSent || result === res || (result === undefined && tookResponse)) return;
  if (result === undefined) res.end();
  else if (result instanceof Uint8Array) res.send(result);
  else if (typeof result !== 'string') res.json(result);
  // Express would call it HTML, and a user's text would run as a page.
  else (res.hasHeader('Content-Type') ? res : res.type('text')).send(result);
}
