import type { EventEmitter } from 'node:events';
import { runInContext } from '../../core/context.js';
import { HttpError } from '../../core/errors.js';
import { attempt } from '../../core/maybe-promise.js';
import type { Exchange } from '../../web/exchange.js';

type Listener = (...args: unknown[]) => unknown;
type OnDenial = (denial: HttpError) => void;

/** Runs `work` as the connection's caller. A denial goes to `onDenial`, and every other error is thrown as before. */
export function callAs(exchange: Exchange, work: () => unknown, onDenial: OnDenial): void {
  const fail = (error: unknown): void => {
    if (!(error instanceof HttpError)) throw error;
    onDenial(error);
  };
  void runInContext(exchange, () => attempt(work, fail));
}

/** Emits an event as the connection's caller. A plain `emit` would let a method guard's denial end the process. */
export function emitAs(
  exchange: Exchange,
  emitter: EventEmitter,
  [event, ...args]: readonly unknown[],
  onDenial: OnDenial,
): boolean {
  const listeners = emitter.rawListeners(event as string) as Listener[];
  for (const listener of listeners) callAs(exchange, () => listener.apply(emitter, args), onDenial);
  return listeners.length > 0;
}
