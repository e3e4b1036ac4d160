import type { Request, RequestHandler } from 'express';
import { addressKey } from '../../throttle/address-key.js';
import { RateLimiter } from '../../throttle/rate-limiter.js';
import type { ThrottleStore } from '../../throttle/throttle-store.js';
import type { Duration } from '../../core/duration.js';
import { checkOptions } from '../../core/options.js';
import { exchangeOf } from '../exchange.js';
import { passIf } from '../translate-error.js';

/** The options of `rateLimit()`. A caller over the limit gets 429. */
export interface RateLimitOptions {
  /** How many requests one caller may make in a window. */
  limit: number;
  window: Duration;
  /** Who counts as one caller. Defaults to the user, or to the address where nobody is logged in yet. */
  key?: (req: Request) => string;
  store?: ThrottleStore;
  /** Keeps apart limits that share a store. */
  name?: string;
}

/** Answers 429 past a limit. Use it as a filter in a chain or as middleware on a route. */
export function rateLimit(options: RateLimitOptions): RequestHandler {
  checkOptions('rateLimit()', options, ['limit', 'window', 'key', 'store', 'name']);
  const { key = userOrAddress, ...limits } = options;
  const limiter = new RateLimiter(limits);
  return function rateLimit(req, _res, next) {
    passIf(() => limiter.consume(key(req)), exchangeOf(req), next);
  };
}

function userOrAddress(req: Request): string {
  const authentication = exchangeOf(req)?.authentication;
  return authentication?.anonymous === false
    ? `user:${authentication.name}`
    : `address:${addressKey(req.ip ?? '')}`;
}
