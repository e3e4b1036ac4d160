import type { Request, Response } from 'express';
import {
  AccessDeniedError,
  AuthenticationError,
  ConfigurationError,
  ServiceError,
  type HttpError,
} from '../core/errors.js';
import { FactorRequiredError } from '../core/factors.js';
import type { SecurityEvents } from '../core/events.js';
import { checkOptions } from '../core/options.js';
import { checkHandlers } from './handler-option.js';
import type { ChainServices, Exchange } from './exchange.js';
import type { Feature } from './feature.js';
import { MatcherIndex } from './paths/matcher-index.js';
import { possibleMatches } from './paths/possible-matches.js';
import { parseMatchers, type Matcher } from './paths/request-matcher.js';
import { sendError } from './send-error.js';

type EntryPoint = (req: Request, res: Response, error: AuthenticationError) => unknown;

/** Each handler must end the response. Its status and `WWW-Authenticate` are already set. */
export interface ExceptionHandlingOptions {
  /** Answers a caller who must log in. */
  authenticationEntryPoint?: EntryPoint;
  /** Entry points for some requests only. The first that matches comes before `authenticationEntryPoint`. */
  entryPoints?: readonly {
    /** What `requestMatchers()` takes: one matcher, or a list that may start with a method. */
    readonly matcher: Matcher | readonly Matcher[];
    readonly handler: EntryPoint;
  }[];
  /** Answers a caller who is logged in and lacks access. */
  accessDeniedHandler?: (req: Request, res: Response, error: AccessDeniedError) => unknown;
}

export function exceptionHandling(
  options: ExceptionHandlingOptions,
  features: readonly Feature[],
  explainToClients: boolean,
): Pick<ChainServices, 'answer' | 'challenge'> {
  checkOptions('exceptionHandling()', options, [
    'authenticationEntryPoint',
    'entryPoints',
    'accessDeniedHandler',
  ]);
  checkHandlers('exceptionHandling()', options, ['authenticationEntryPoint', 'accessDeniedHandler']);
  const { accessDeniedHandler } = options;
  const entryPointFor = entryPointFinder(options);
  const pages = features.filter((feature) => feature.answerRefusal);

  function challenge(exchange: Exchange, error: HttpError): string {
    return features.flatMap((feature) => feature.challenge?.(exchange, error) ?? []).join(', ');
  }

  function answer(exchange: Exchange, error: HttpError): unknown {
    // An entry point starts a login, and would drop the challenge of one that is half done.
    const isHalfDone = error instanceof FactorRequiredError && error.challenge !== undefined;
    const entryPoint =
      error instanceof AuthenticationError && !isHalfDone ? entryPointFor(exchange) : undefined;
    const replaced = error instanceof AuthenticationError ? entryPoint : accessDeniedHandler;
    let page: Promise<unknown> | undefined;
    for (const feature of replaced ? [] : pages) page ??= feature.answerRefusal?.(exchange, error);
    if (!page) return answerPlainly(exchange, error, entryPoint);
    return page.catch((failure: unknown) => {
      if (failure instanceof ServiceError) return answerPlainly(exchange, failure);
      throw failure;
    });
  }

  function answerPlainly(exchange: Exchange, error: HttpError, entryPoint?: EntryPoint): unknown {
    const { req, res, denial } = exchange;
    if (error instanceof ServiceError) reportFailure(exchange.environment.events, error);

    const challenges = challenge(exchange, error);
    if (challenges) res.set('WWW-Authenticate', challenges);
    res.status(error.status).set(error.headers);

    if (error instanceof AuthenticationError && entryPoint) return entryPoint(req, res, error);
    if (error instanceof AccessDeniedError && accessDeniedHandler)
      return accessDeniedHandler(req, res, error);

    if (!explainToClients || denial?.error !== error) return sendError(req, res, error);
    const { chain, place, rule, failure, explanation } = denial.decision;
    return sendError(req, res, error, { decision: { chain, place, rule, failure, explanation } });
  }

  return { challenge, answer };
}

function entryPointFinder({
  entryPoints = [],
  authenticationEntryPoint,
}: ExceptionHandlingOptions): (exchange: Exchange) => EntryPoint | undefined {
  const place = 'exceptionHandling() entryPoints';
  const index = new MatcherIndex(
    [entryPoints].flat().flatMap((entry) => {
      checkOptions(place, entry, ['matcher', 'handler']);
      const { matcher, handler } = entry;
      if (typeof handler !== 'function')
        throw new ConfigurationError(`${place} needs a function as handler.`);
      return parseMatchers(place, [matcher].flat()).map((one) => ({ ...one, handler }));
    }),
  );
  return ({ req, readings }) =>
    possibleMatches(index, req, readings).find(Boolean)?.entry.handler ?? authenticationEntryPoint;
}

/** Publishes a failure, which also logs it. */
export function reportFailure(events: SecurityEvents, error: ServiceError): void {
  events.publish({ type: 'serviceFailure', error });
}
