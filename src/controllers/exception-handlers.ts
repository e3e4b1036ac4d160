import type { Request, Response } from 'express';
import { callMember, type AnyMethod, type Class } from '../container/annotation.js';
import {
  AccessDeniedError,
  AuthenticationError,
  ConfigurationError,
  HttpError,
  ServiceError,
} from '../core/errors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { handledErrors, statuses } from './decorators.js';
import type { Host } from './hosts.js';
import { sendResult } from './send-result.js';

/** What a guard throws where it does not grant. */
export const REFUSALS: readonly Class[] = [AuthenticationError, AccessDeniedError, ServiceError];

// These errors already describe a response, so a handler for one of their base classes does not get them.
const BOUNDARIES = new Set<unknown>([...REFUSALS, HttpError].map(({ prototype }) => prototype));

interface Handler {
  readonly place: string;
  answer(error: object, req: Request, res: Response): MaybePromise<void>;
}

/** The `@ExceptionHandler` methods of one class, by the prototype of the errors that they take. */
export type Handlers = ReadonlyMap<unknown, Handler>;

export function handlersOf({ type, get }: Host): Handlers {
  const handlers = new Map<unknown, Handler>();
  for (const { member, value: errorTypes } of handledErrors.members(type, 'method')) {
    const [status] = statuses.valuesOn(type, member);
    const takesResponse = (Reflect.get(type.prototype, member) as AnyMethod).length > 2;
    const handler: Handler = {
      place: `${type.name}.${String(member)}`,
      answer(error, req, res) {
        const known = error instanceof HttpError ? error : undefined;
        res.status(status ?? known?.status ?? 500).set(known?.headers ?? {});
        res.removeHeader('Content-Type');
        return andThen(callMember(get(), member, error, req, res), (result) =>
          sendResult(res, result, takesResponse),
        );
      },
    };
    for (const errorType of errorTypes) add(handlers, errorType, handler);
  }
  return handlers;
}

/** The first class with a fitting handler wins, and within it the handler of the nearest error class. */
export function findHandler(candidates: readonly Handlers[], error: object): Handler | undefined {
  const lineage: unknown[] = [];
  for (let step: unknown = error; step && !BOUNDARIES.has(step);)
    lineage.push((step = Object.getPrototypeOf(step)));
  return candidates.flatMap((handlers) => lineage.flatMap((prototype) => handlers.get(prototype) ?? []))[0];
}

function add(handlers: Map<unknown, Handler>, { prototype, name }: Class, handler: Handler): void {
  const twin = handlers.get(prototype);
  if (twin) throw new ConfigurationError(`${twin.place} and ${handler.place} both handle ${name}. Keep one.`);
  handlers.set(prototype, handler);
}
