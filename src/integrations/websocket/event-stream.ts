import { checkOptions } from '../../core/options.js';
import { requireExchange } from '../../web/exchange.js';
import type { Guard } from '../../web/guard.js';
import { closeWithinOf, type ConnectionOptions } from './options.js';
import { keepChecking } from './recheck.js';

/**
 * Middleware for a route that streams, such as server-sent events. It closes the response after a logout, a
 * revocation or an expiry.
 *
 * @example
 * app.get('/events', secureEventStream(), (req, res) => res.type('text/event-stream').write('data: hello\n\n'));
 */
export function secureEventStream(options: ConnectionOptions = {}): Guard {
  checkOptions('secureEventStream()', options, ['closeWithin']);
  const closeWithin = closeWithinOf('secureEventStream()', options);

  return function eventStream(req, res, next) {
    const exchange = requireExchange('secureEventStream()', req);
    // After res.end(), the route's next write would be an uncaught error.
    if (!res.closed) res.once('close', keepChecking(exchange, { closeWithin, close: () => res.destroy() }));
    next();
  };
}
