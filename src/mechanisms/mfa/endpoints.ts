import type { Request, Response } from 'express';
import { AccessDeniedError, AuthenticationError } from '../../core/errors.js';
import type { ChainConfigurer, ExtensionEndpoint } from '../../login/extension.js';
import { sentStylesheet } from '../../login/pages/document.js';
import { sendPage } from '../../login/pages/send-page.js';
import { isScripted } from '../../web/browser/client-kind.js';
import { readFields } from '../../web/read-body.js';

type Handler = (req: Request, res: Response) => Promise<unknown>;

/** One thing that a user can do with a factor. */
export interface Action<Result> {
  run(req: Request): Promise<Result>;
  /** The body for a script. Without one, the answer is 204. */
  json?(result: Result): unknown;
  /** The answer for a form. */
  page?(req: Request, res: Response, result: Result): unknown;
}

/** Serves a factor's actions: as JSON beside the token endpoints, and as JSON or pages on a chain with sessions. */
export class FactorEndpoints {
  constructor(
    private readonly chain: ChainConfigurer,
    private readonly titleOf: (req: Request) => string,
    /** Shows the factor's page with an error. */
    private readonly showError: (req: Request, res: Response, error: unknown) => Promise<void>,
  ) {}

  /** `path` is below the token endpoints. A chain with sessions alone has no such place. */
  api<Result>(method: string, path: string, action: Action<Result>): void {
    const { tokens, session } = this.chain.paths;
    if (tokens === undefined && session !== undefined) return;
    this.#add({ method, path: `${tokens ?? '/api/auth'}${path}`, csrf: 'if-logged-in' }, async (req, res) => {
      sendJson(res, action, await run(action, req, res));
    });
  }

  site<Result>(method: string, path: string, action: Action<Result>): void {
    if (this.chain.paths.session === undefined) return;
    this.#add({ method, path }, async (req, res) => {
      if (!action.page || isScripted(req)) return sendJson(res, action, await run(action, req, res));
      if (sentStylesheet(req, res)) return;
      try {
        await action.page(req, res, await run(action, req, res));
      } catch (error) {
        if (error instanceof AccessDeniedError)
          return sendPage(req, res, { title: this.titleOf(req), error });
        // The chain sends the browser to log in.
        if (error instanceof AuthenticationError || req.method === 'GET') throw error;
        await this.showError(req, res, error);
      }
    });
  }

  // Someone who must add a factor has only a challenge, so each action checks the caller itself.
  #add(route: Pick<ExtensionEndpoint, 'method' | 'path' | 'csrf'>, handle: Handler): void {
    this.chain.addEndpoint({ ...route, needsLogin: false, handle });
  }
}

async function run<Result>(action: Action<Result>, req: Request, res: Response): Promise<Result> {
  await readFields(req, res, []);
  return action.run(req);
}

function sendJson<Result>(res: Response, action: Action<Result>, result: Result): void {
  res.set('Cache-Control', 'no-store');
  if (action.json) res.json(action.json(result));
  else res.status(204).end();
}
