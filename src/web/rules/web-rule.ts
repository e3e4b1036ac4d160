import type { Request } from 'express';
import type { Authentication } from '../../core/authentication.js';
import type { MaybePromise } from '../../core/maybe-promise.js';
import { checkOptions } from '../../core/options.js';
import { authorize } from '../../expression/authorize.js';
import type { ExpressionFunctions, ExpressionTypes } from '../../expression/index.js';
import { compileRule, mayCallOwnFunction, type Rule } from '../../expression/rule.js';
import { addressForRules } from '../client-address.js';
import { exchangeOf } from '../exchange.js';
import { fullPathOf } from '../paths/request-path.js';

/** A rule as a function. Only `true` grants. */
export type RequestPredicate = (subject: {
  readonly authentication: Authentication;
  /** The variables of the pattern, or the parameters of the route. */
  readonly variables: Readonly<Record<string, string>>;
  readonly request: Request;
}) => MaybePromise<boolean>;

export interface WebRuleOptions {
  /** Your own functions, for use in the expression. */
  functions?: ExpressionFunctions;
  /** Constants for `T(...)`, as in `{ Level }`. */
  types?: ExpressionTypes;
}

export interface WebRule {
  readonly rule: Rule;
  /** Declared with `publicFiles()`. */
  readonly isPublicFile?: boolean;
  /** Throws or rejects unless the rule grants the request. */
  enforce(req: Request, variables: Readonly<Record<string, unknown>>): MaybePromise<void>;
}

export function compileWebRule(
  place: string,
  source: string | RequestPredicate,
  options: WebRuleOptions,
  variables?: readonly string[],
): WebRule {
  checkOptions(place, options, ['functions', 'types']);
  const rule = compileRule(source, {
    ...options,
    place,
    names: ['request'],
    variables,
  });
  const needsRequest =
    typeof source !== 'string' ||
    mayCallOwnFunction(rule) ||
    /request|hasIpAddress|#root|#this/i.test(source);
  return {
    rule,
    enforce(req, variables) {
      if (!needsRequest) return authorize(rule, exchangeOf(req), { variables });
      const request = typeof source === 'string' ? viewOf(req) : req;
      return authorize(rule, exchangeOf(req), { variables, request, address: addressForRules(req) });
    },
  };
}

/** What an expression sees as `request`. The real one would lead it to the socket, the app and the response. */
function viewOf(req: Request): object {
  const path = fullPathOf(req);
  const ip = addressForRules(req) ?? null;
  return {
    method: req.method,
    path,
    requestURI: path,
    ip,
    remoteAddr: ip,
    secure: req.secure,
    headers: { ...req.headers },
    query: { ...req.query },
    getHeader: (name: string) => req.get(name) ?? null,
  };
}
