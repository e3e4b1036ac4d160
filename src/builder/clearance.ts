import type { NextFunction, Request } from 'express';
import { runInContext } from '../core/context.js';
import { AccessDeniedError } from '../core/errors.js';
import type { Clearance, Exchange } from '../web/exchange.js';
import type { Link } from '../web/filter-order.js';
import { readPath } from '../web/filters/firewall.js';
import { oweFailure } from '../web/owed-checks.js';
import { foldCase } from '../web/paths/reading.js';
import { fullPathOf } from '../web/paths/request-path.js';
import { runFilters } from '../web/run-filters.js';
import type { Chain } from './assemble-chain.js';
import type { ChainSelector } from './chain-selector.js';

/** The filters whose verdict depends on the method or the path. */
const DECIDING = new Set(['firewall', 'csrf', 'authorization']);

/** Takes a request through its chain, and remembers the method and path that the chain allowed. */
export class ChainClearance implements Clearance {
  #method = '';
  /** Most layers see these two unchanged, which saves working out the path. */
  #url: string | undefined;
  #baseUrl: string | undefined;

  constructor(
    private readonly exchange: Exchange,
    private readonly chain: Chain,
    private readonly selector: ChainSelector,
  ) {}

  /** Runs filters, and calls `next` without an error only if they all let the request by. */
  pass(links: readonly Link[], next: NextFunction): void {
    const { exchange } = this;
    const { req } = exchange;
    this.#method = req.method;
    this.#url = req.url;
    this.#baseUrl = req.baseUrl;
    // A custom filter or a denial handler may be a router, whose layers must not start another check.
    exchange.clearance = undefined;
    const done = (error?: unknown): void => {
      if (error) oweFailure(req, error);
      else exchange.clearance = this;
      next(error);
    };
    runInContext(exchange, () => runFilters(links, 0, exchange, done));
  }

  covers(req: Request): boolean {
    if (req.method !== this.#method) return false;
    if (req.url === this.#url && req.baseUrl === this.#baseUrl) return true;
    if (!this.#isSamePath(fullPathOf(req))) return false;
    this.#url = req.url;
    this.#baseUrl = req.baseUrl;
    return true;
  }

  renew(next: NextFunction): void {
    const deciding = this.chain.links.filter(({ name, middleware }) => !middleware && DECIDING.has(name));
    this.pass([{ name: 'rewrite', filter: () => this.#followRewrite() }, ...deciding], next);
  }

  #isSamePath(path: string): boolean {
    const { path: allowed, connection } = this.exchange;
    // express-ws routes an accepted connection under this suffix.
    return (
      path === allowed || (connection !== undefined && path === `${allowed.replace(/\/$/, '')}/.websocket`)
    );
  }

  #followRewrite(): 'next' {
    const { exchange, chain, selector } = this;
    const { req, mountPath } = exchange;
    const { path, readings } = readPath(fullPathOf(req));
    const hasLeftMount = !foldCase(`${path}/`).startsWith(foldCase(`${mountPath}/`));
    const mayBeAnothers = hasLeftMount && [...chain.neighbours].some((one) => !selector.chains.includes(one));
    if (mayBeAnothers || selector.select(req, readings) !== chain) {
      throw new AccessDeniedError(
        'The request was rewritten to a method or path of another security chain. Rewrite it ahead of app.use(security).',
        { code: 'ERR_REWRITTEN_TO_OTHER_CHAIN' },
      );
    }
    exchange.path = path;
    exchange.readings = readings;
    exchange.csrfToCheck = undefined;
    return 'next';
  }
}
