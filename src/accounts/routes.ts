import type { Request, Response } from 'express';
import { AccessDeniedError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import type { ChainConfigurer } from '../login/extension.js';
import type { PageLink } from '../login/pages/blocks.js';
import { sendPage, type Page } from '../login/pages/send-page.js';
import { messages } from './messages.js';

type Handler<Result> = (req: Request, res: Response) => MaybePromise<Result>;

interface PageRoute {
  readonly needsLogin?: boolean;
  /** It is also called to show the error of a submission. If it throws a 401, the browser goes to the login page. */
  readonly show: (req: Request) => MaybePromise<Page>;
  /** Returns the next page, unless it has sent the response itself. */
  readonly submit?: Handler<Page | void>;
}

/** Puts each feature's JSON endpoints and pages where this chain serves them, if it does. */
export class Routes {
  constructor(
    private readonly chain: ChainConfigurer,
    private readonly apiPath: string | undefined,
    readonly pagePath: string | undefined,
  ) {}

  /** For anonymous callers. It neither sets nor relies on cookies, so it needs no CSRF token. */
  open(path: string, handle: Handler<unknown>): void {
    this.#json({ method: 'POST', needsLogin: false, csrf: 'skip' }, path, handle);
  }

  forCaller(method: string, path: string, handle: Handler<unknown>): void {
    this.#json({ method, needsLogin: true }, path, handle);
  }

  /** A page of a chain with sessions. */
  page(path: string, route: PageRoute): void {
    if (this.chain.paths.session !== undefined) this.linkPage(path, route);
  }

  /** A page that a mail links to. A chain without sessions serves it too. */
  linkPage(path: string, route: PageRoute): void {
    if (this.pagePath !== undefined) servePage(this.chain, this.pathOf(path), route);
  }

  pathOf(page: string): string {
    return `${this.pagePath}${page}`;
  }

  /** Adds a link to one of our pages to the login page or the account page. */
  link(
    from: 'login' | 'account' | 'back',
    label: Parameters<ReturnType<typeof messages>>[0],
    page: string,
  ): void {
    if (this.chain.paths.session !== undefined)
      this.chain.addPageLink(from, { label: messages()(label), path: this.pathOf(page) });
  }

  toLogin(req: Request): { links: PageLink[] } {
    const path = this.chain.paths.session;
    return { links: path === undefined ? [] : [{ label: messages(req)('logIn'), path }] };
  }

  toAccount(req: Request): { links: PageLink[] } {
    return { links: [{ label: messages(req)('backToAccount'), path: this.pathOf('/account') }] };
  }

  #json(
    endpoint: { method: string; needsLogin: boolean; csrf?: 'skip' },
    path: string,
    handle: Handler<unknown>,
  ) {
    if (this.apiPath === undefined) return;
    this.chain.addEndpoint({
      ...endpoint,
      path: this.apiPath + path,
      handle: (req, res) => handle(req, res.set('Cache-Control', 'no-store')),
    });
  }
}

/** Serves a page, and its form at the same path. */
export function servePage(
  chain: ChainConfigurer,
  path: string,
  { needsLogin = false, show, submit }: PageRoute,
): void {
  const serve = (method: string, handle: Handler<unknown>): void =>
    chain.addEndpoint({ method, path, needsLogin, csrf: 'always', handle });
  const showOrRefuse = async (req: Request): Promise<Page> => {
    try {
      return await show(req);
    } catch (error) {
      if (error instanceof AccessDeniedError) return { title: messages(req)('account'), error };
      throw error;
    }
  };
  serve('GET', async (req, res) => sendPage(req, res, await showOrRefuse(req)));
  if (!submit) return;
  serve('POST', async (req, res) => {
    let next: Page | void;
    try {
      next = await submit(req, res);
    } catch (error) {
      next = { ...(await showOrRefuse(req)), error };
    }
    if (next) await sendPage(req, res, next);
  });
}

/** What the user typed last time, or what the link's query says. */
export function typed(req: Request, name: string): string {
  const value: unknown =
    req.method === 'POST'
      ? (req.body as Record<string, unknown> | undefined)?.[name]
      : new URLSearchParams(req.url.split('?')[1]).get(name);
  return typeof value === 'string' ? value : '';
}
