import type { Request, RequestHandler } from 'express';
import { Authentication } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { shownFields } from '../../core/redact.js';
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
  load: (authentication: Authentication, req: Request) => unknown = copyOfPrincipal,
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

/** Handlers send `req.user` to the client, and rely on the user's `toJSON` to hide its secrets. */
function copyOfPrincipal(authentication: Authentication): object {
  const { principal } = authentication;
  const { user = principal } = Authentication.provenanceOf(authentication);
  const copy = { ...principal };
  return Object.defineProperty(copy, 'toJSON', {
    value: () => shownFields({ ...copy }, user),
    writable: true,
  });
}
