import type { EventEmitter } from 'node:events';
import { runInContext } from '../../core/context.js';
import { HttpError } from '../../core/errors.js';
import { attempt } from '../../core/maybe-promise.js';
import type { Exchange } from '../../web/exchange.js';

type Listener = (...args: unknown[]) => unknown;

/**
 * Emits an event as the connection's caller. A plain `emit` would let a method guard's denial end the process.
 * Every other error is thrown as before.
 */
export function emitAs(
  exchange: Exchange,
  emitter: EventEmitter,
  [event, ...args]: readonly unknown[],
  onDenial: (denial: HttpError) => void,
): boolean {
  const listeners = emitter.rawListeners(event as string) as Listener[];
  const fail = (error: unknown): void => {
    if (!(error instanceof HttpError)) throw error;
    onDenial(error);
  };
  for (const listener of listeners)
    void runInContext(exchange, () => attempt(() => listener.apply(emitter, args), fail));
  return listeners.length > 0;
}
