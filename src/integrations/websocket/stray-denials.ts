// WebSocket libraries drop the promises of many handlers, where a method guard's denial would end the process. Those
// handlers cannot all be reached, but Node reports an unhandled rejection in the async context of its promise.
import type { EventEmitter } from 'node:events';
import { originatingCaller } from '../../core/context.js';
import { HttpError } from '../../core/errors.js';
import type { Exchange } from '../../web/exchange.js';

const handlers = new WeakMap<object, (denial: HttpError) => void>();
let isPatched = false;

/** Calls `onDenial` with each `HttpError` that the connection's code leaves unhandled. Other rejections stay as they were. */
export function catchStrayDenials(exchange: Exchange, onDenial: (denial: HttpError) => void): void {
  handlers.set(exchange, onDenial);
  if (isPatched) return;
  isPatched = true;

  // A listener would not do: it would silence other rejections, and the app's own listener may exit.
  const emitter: EventEmitter = process;
  const emit = emitter.emit.bind(emitter);
  emitter.emit = (event: string | symbol, ...args: unknown[]) => {
    const [reason] = args;
    if (event !== 'unhandledRejection' || !(reason instanceof HttpError)) return emit(event, ...args);
    const handle = handlers.get(originatingCaller() ?? {});
    if (!handle) return emit(event, ...args);
    handle(reason);
    return true;
  };
}
