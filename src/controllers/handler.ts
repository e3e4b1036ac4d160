import type { OutgoingHttpHeaders } from 'node:http';
import type { RequestHandler, Response } from 'express';
import { runInContext } from '../core/context.js';
import { andThen, attempt, type MaybePromise } from '../core/maybe-promise.js';
import { withPathVariables } from '../method/call-context.js';
import { exchangeOf } from '../web/exchange.js';
import { errorHandler } from '../web/translate-error.js';
import { callMethod } from './call-method.js';
import { findHandler, REFUSALS, type Handlers } from './exception-handlers.js';
import type { Host } from './hosts.js';
import type { Route } from './routes.js';
import { sendResult } from './send-result.js';

/** The Express handler of one route. It needs no help from Express 5 with promises, so it suits 4 as well. */
export function handlerFor(host: Host, route: Route, exceptionHandlers: readonly Handlers[]): RequestHandler {
  const takesResponse = route.sources.some(({ kind }) => kind === 'response');
  const judgesResult = route.guards.some(({ kind }) => kind === 'PostAuthorize');
  const maySetHeaders = takesResponse || route.sources.some(({ kind }) => kind === 'request');

  return function controllerMethod(req, res, next) {
    const variables = Object.fromEntries(route.variables.map((name) => [name, req.params[name]]));
    const headers = judgesResult && maySetHeaders ? structuredClone(res.getHeaders()) : undefined;
    let controller: object | undefined;

    const answer = (): MaybePromise<void> => {
      controller = host.get();
      if (route.status) res.status(route.status);
      return andThen(callMethod(controller, route, variables, req, res), (result) => {
        if (result === undefined && !takesResponse && !route.status) res.status(204);
        sendResult(res, result, takesResponse);
      });
    };
    const recover = (thrown: unknown): MaybePromise<void> => {
      const error = asObject(thrown);
      // A file name or a cookie that the method set is part of the result that was refused.
      if (headers && !res.headersSent && REFUSALS.some((type) => error instanceof type))
        restoreHeaders(res, headers);
      const handler = res.headersSent ? undefined : findHandler(exceptionHandlers, error);
      if (!handler) throw error;
      // A class guard also covers the exception handlers.
      return withPathVariables(controller ?? host, variables, () => handler.answer(error, req, res));
    };

    // Earlier middleware may have lost the async context, or resumed in another request's.
    void runInContext(exchangeOf(req), () =>
      attempt<unknown>(
        () => attempt(answer, recover),
        (error) => errorHandler(asObject(error), req, res, next),
      ),
    );
  };
}

function restoreHeaders(res: Response, headers: OutgoingHttpHeaders): void {
  for (const name of res.getHeaderNames()) if (!Object.hasOwn(headers, name)) res.removeHeader(name);
  for (const [name, value] of Object.entries(headers)) if (value !== undefined) res.setHeader(name, value);
}

/** Express would treat `undefined` or 'route' as a request to try the next route. */
function asObject(thrown: unknown): object {
  if (typeof thrown === 'object' && thrown !== null) return thrown;
  return new Error('A controller threw a value that is not an error.', { cause: thrown });
}
