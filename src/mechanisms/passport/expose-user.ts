import type { Request, RequestHandler } from 'express';
import type { Authentication } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { requireExchange } from '../../web/exchange.js';

/**
 * Sets `req.user`, `req.isAuthenticated()` and `req.isUnauthenticated()`, for handlers that were written for Passport.
 * `req.user` is a copy of the principal, or what `load` returns. It is undefined for an anonymous caller.
 *
 * @example
 * app.use(security, exposeUser());
 * app.use(security, exposeUser(({ principal }) => User.findById(principal.id)));
 */
export function exposeUser(
  load: (authentication: Authentication, req: Request) => unknown = ({ principal }) => ({ ...principal }),
): RequestHandler {
  if (typeof load !== 'function')
    throw new ConfigurationError(
      'exposeUser() takes a function that returns the user. Use app.use(exposeUser()).',
    );

  async function expose(req: Request): Promise<void> {
    const { authentication } = requireExchange('exposeUser()', req);
    const user = (authentication.anonymous ? undefined : await load(authentication, req)) ?? undefined;
    const isKnown = user !== undefined;
    Object.assign(req, { user, isAuthenticated: () => isKnown, isUnauthenticated: () => !isKnown });
  }
  return function exposeUser(req, _res, next) {
    expose(req).then(() => next(), next);
  };
}
