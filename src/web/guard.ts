import type { NextFunction, Request, Response } from 'express';
import { runInContext } from '../core/context.js';
import { ConfigurationError } from '../core/errors.js';
import type { Rule } from '../expression/rule.js';
import { exchangeOf } from './exchange.js';
import { registerCheck } from './layer-checks.js';
import { oweFailure } from './owed-checks.js';
import { compileWebRule, type RequestPredicate, type WebRuleOptions } from './rules/web-rule.js';
import { passIf } from './translate-error.js';

/** Generic, so that Express still infers a route's parameters for the handlers that follow. */
export type Guard = <Params>(req: Request<Params>, res: Response, next: NextFunction) => void;

const rulesByGuard = new WeakMap<object, Rule>();

/**
 * Protects a route or a router. The expression sees route parameters as `#variables`.
 *
 * @example
 * app.get('/users/:name', guard("hasRole('ADMIN') or #name == authentication.name"), showUser);
 */
export function guard(source: string | RequestPredicate, options: WebRuleOptions = {}): Guard {
  const { rule, enforce } = compileWebRule('guard()', source, options);

  function guard(req: Request, _res: Response, next: NextFunction): void {
    const exchange = exchangeOf(req);
    const { url, baseUrl, params } = req;
    const check = (): unknown => {
      checkVariables(rule, req, guard);
      return enforce(req, params);
    };
    const repeat = () =>
      enforce(Object.assign(Object.create(req) as Request, { url, baseUrl, params }), params);
    const done = (error?: unknown): void => {
      if (error) oweFailure(req, error);
      else if (exchange) (exchange.guards ??= []).push(repeat);
      next(error);
    };
    // Earlier middleware may have lost the async context, or resumed in another request's.
    runInContext(exchange, () => passIf(check, exchange, done));
  }
  rulesByGuard.set(guard, rule);
  registerCheck(guard, guard);
  return guard as Guard;
}

/** The rule of a middleware made by `guard()`. */
export function ruleOfGuard(middleware: object): Rule | undefined {
  return rulesByGuard.get(middleware);
}

/** A misspelt variable would read as null, and `#nmae != 'root'` would then grant. */
function checkVariables(rule: Rule, req: Request, guard: object): void {
  for (const name of rule.variables) {
    if (Object.hasOwn(req.params, name) || optionalParameters(req, guard).includes(name)) continue;
    throw new ConfigurationError(
      `guard("${rule.source}") reads #${name}, which is not a parameter of its route. ` +
        `Name it ':${name}' in the path, or create the router with { mergeParams: true }.`,
    );
  }
}

/** Express 5 leaves absent ones out of `req.params`. `req.route` outlives its route, so it may be another's. */
function optionalParameters(req: Request, guard: object): readonly string[] {
  const route = req.route as { path: unknown; stack: readonly { handle: unknown }[] } | undefined;
  if (!route?.stack.some(({ handle }) => handle === guard)) return [];
  const inBraces = /\{.*\}/.exec(String(route.path))?.[0];
  return inBraces?.match(/(?<=[:*])[\w$]+/g) ?? [];
}
