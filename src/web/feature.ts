import type { Request } from 'express';
import type { HttpError } from '../core/errors.js';
import type { HealthCheck } from '../core/health.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import type { Exchange, Step } from './exchange.js';

/** The built-in filters, in the order in which they run. */
export const FILTER_ORDER = [
  'firewall',
  'httpsRedirect',
  'headers',
  'cors',
  'context',
  'csrf',
  'tokenEndpoints',
  'bearerToken',
  'httpBasic',
  'tokenCookie',
  'session',
  'logout',
  'login',
  'oauth2Login',
  'anonymous',
  'authorization',
] as const;

/** The name of a built-in filter. Use it to place a filter of your own, as in `addFilterBefore()`. */
export type FilterName = (typeof FILTER_ORDER)[number];

export type { Step };

export type Filter = (exchange: Exchange) => MaybePromise<Step>;

/** A path that a filter answers by itself, ahead of the URL rules. */
export interface Endpoint {
  readonly method: string;
  readonly path: string;
  /** If so, an anonymous caller gets a 401. */
  readonly needsLogin: boolean;
  /**
   * By default, CSRF is checked as for the app's own routes. `'always'` is for an endpoint that sets login cookies:
   * no header excuses it. `'skip'` is for one that neither sets nor relies on cookies. `'if-logged-in'` is the
   * default check, but lets an anonymous caller pass: one whose secret is in the body.
   */
  readonly csrf?: 'always' | 'skip' | 'if-logged-in' | undefined;
}

/** What one builder method adds to a chain. */
export interface Feature {
  readonly filters: Partial<Record<FilterName, Filter>>;
  readonly endpoints?: readonly Endpoint[];
  /** The credentials that it reads from each request, and whether a browser sends them by itself. */
  readonly credentials?: { readonly automatic: boolean; arePresented(req: Request): boolean };
  /** This feature's part of `WWW-Authenticate`. */
  challenge?(exchange: Exchange, error: HttpError): string | undefined;
  /** Answers in place of the JSON error, or returns undefined to keep it. */
  answerRefusal?(exchange: Exchange, error: HttpError): Promise<unknown> | undefined;
  readonly healthCheck?: HealthCheck;
  revokeUser?(username: string): Promise<void>;
}
