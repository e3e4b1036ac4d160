// Express skips ordinary middleware while an error is pending, and an error handler can drop that error by calling
// next(). The checks that were skipped, or that failed, are then run before any other handler.
import type { Request } from 'express';

type Done = (error?: unknown) => void;

interface OwedCheck {
  readonly run: (done: Done) => unknown;
  /** Where in the routers the check stands. */
  readonly position: Position;
}

type Position = Pick<Request, 'url' | 'baseUrl' | 'params'>;

const OWED = Symbol('portcullis.owedChecks');

const fieldsOf = (req: object): { [OWED]?: OwedCheck[] | undefined } => req;
const positionOf = ({ url, baseUrl, params }: Request): Position => ({ url, baseUrl, params });

export function oweCheck(req: Request, run: OwedCheck['run']): void {
  (fieldsOf(req)[OWED] ??= []).push({ run, position: positionOf(req) });
}

/** Keeps the request away from ordinary handlers, whatever an error handler does with `error`. */
export function oweFailure(req: Request, error: unknown): void {
  oweCheck(req, (done) => done(error));
}

export function hasOwedChecks(req: Request): boolean {
  return fieldsOf(req)[OWED] !== undefined;
}

/** Calls `done` without an error only if every check passed. A check that refuses answers the request itself. */
export function runOwedChecks(req: Request, done: Done): void {
  const owed = fieldsOf(req)[OWED] ?? [];
  const present = positionOf(req);
  fieldsOf(req)[OWED] = undefined;

  const runFrom = (index: number, error?: unknown): void => {
    const check = error ? undefined : owed[index];
    Object.assign(req, check?.position ?? present);
    if (check) return void check.run((failure) => runFrom(index + 1, failure));
    if (error) oweFailure(req, error);
    done(error);
  };
  runFrom(0);
}
