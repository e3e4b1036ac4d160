import express, { type ErrorRequestHandler, type Router } from 'express';
import type { ApplicationContext } from '../container/application-context.js';
import { ConfigurationError, HttpError } from '../core/errors.js';
import { errorHandler } from '../web/translate-error.js';
import { handlersOf } from './exception-handlers.js';
import { handlerFor } from './handler.js';
import { hostsOf } from './hosts.js';
import { recordGuards } from './route-guards.js';
import { inMatchingOrder, routesOf } from './routes.js';

/**
 * An Express router for the controllers and advice of a started context, or for these instances of them.
 *
 * @example
 * app.use(security, controllerRouter([new NoteController()]), security.errorHandler);
 */
export function controllerRouter(source: ApplicationContext | readonly object[]): Router {
  const hosts = hostsOf(source);
  const advice = hosts.filter(({ isAdvice }) => isAdvice).map(handlersOf);
  const mapped = hosts.flatMap((host) => {
    if (host.basePath === undefined) return [];
    const exceptionHandlers = [handlersOf(host), ...advice];
    return routesOf(host.type, host.basePath).map((route) => ({ host, route, exceptionHandlers }));
  });
  if (mapped.length === 0)
    throw new ConfigurationError(
      'controllerRouter() found no route. Register a @RestController with a mapping.',
    );

  const router = express.Router();
  for (const { host, route, exceptionHandlers } of inMatchingOrder(mapped)) {
    const handler = handlerFor(host, route, exceptionHandlers);
    const body = route.sources.find(({ schema }) => schema)?.schema ?? null;
    recordGuards(handler, {
      controller: host.type.name,
      method: String(route.member),
      guards: route.guards,
      body,
    });
    try {
      router[route.verb](route.path, handler);
    } catch (cause) {
      throw new ConfigurationError(`Express does not accept ${route.path}, the path of ${route.place}.`, {
        cause,
      });
    }
  }
  return router.use(undecodablePath);
}

// The router fails on a variable such as %E0 before any handler runs. A chain's firewall gets there first.
const undecodablePath: ErrorRequestHandler = (error: unknown, req, res, next) => {
  if (error instanceof URIError && 'status' in error)
    errorHandler(new HttpError(400, 'The path cannot be decoded.'), req, res, next);
  else next(error);
};
