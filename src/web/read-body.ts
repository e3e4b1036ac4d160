import express, { type Request, type RequestHandler, type Response } from 'express';
import { HttpError } from '../core/errors.js';
import { fieldOf } from './body-field.js';
import { watchBodySize } from './body-limit.js';

const CREDENTIALS_LIMIT = 16 * 1024;

const TOO_LARGE = 'The request body is too large.';

const BODY_PROBLEMS: Record<number, string> = {
  400: 'The request body is malformed.',
  413: TOO_LARGE,
  415: 'The encoding of the request body is not supported.',
};

/** Runs a body parser that takes `limit` bytes. Its own messages quote the body, which may hold a password, so they are replaced. */
export function parseBody(parser: RequestHandler, req: Request, res: Response, limit: number): Promise<void> {
  return new Promise((resolve, reject) => {
    let isReading = true;
    void parser(req, res, (error?: unknown) => {
      isReading = false;
      if (!error) return resolve();
      const { status = 500 } = error as { status?: number };
      const problem = BODY_PROBLEMS[status];
      reject(problem ? new HttpError(status, problem) : error);
    });
    if (isReading) watchBodySize(req, res, limit, () => reject(new HttpError(413, TOO_LARGE)));
  });
}

// Made at the first login, so that importing this package does not load Express.
let credentialParsers: readonly RequestHandler[] | undefined;

/** Reads text fields from a JSON or form body, whether or not the app has parsed it already. */
export async function readFields<Name extends string>(
  req: Request,
  res: Response,
  names: readonly Name[],
): Promise<Record<Name, string>> {
  credentialParsers ??= [
    express.json({ limit: CREDENTIALS_LIMIT }),
    express.urlencoded({ limit: CREDENTIALS_LIMIT, extended: false }),
  ];
  for (const parser of credentialParsers) {
    if (!req.readableEnded) await parseBody(parser, req, res, CREDENTIALS_LIMIT);
  }
  const errors = names
    .filter((name) => typeof fieldOf(req.body, name) !== 'string')
    .map((field) => ({ field, message: 'must be a string' }));
  if (errors.length > 0) {
    throw new HttpError(400, `Send ${names.join(' and ')} as JSON or as a form.`, {
      code: 'ERR_VALIDATION',
      errors,
    });
  }
  return Object.fromEntries(names.map((name) => [name, fieldOf(req.body, name)])) as Record<Name, string>;
}
