// What a server handles without the app: WebSocket handshakes, and the polling of Socket.IO.
import { Server } from 'node:net';
import { isExposed, serverOf } from '../builder/upgrade-listeners.js';
import { ConfigurationError } from '../core/errors.js';
import { nameOfRoute, type Audit, type AuditedRoute, type Unseen } from './report.js';

type Connections = Pick<Audit, 'routes' | 'findings' | 'unseen'>;

const WRAPPED: Unseen = {
  kind: 'middleware',
  subject: "the server's request listener",
  message: 'It is not the app itself. It may answer requests that no chain sees, as Socket.IO does.',
};

const SECURED: Unseen = {
  kind: 'middleware',
  subject: "the server's upgrade listeners",
  message: 'Their paths are not known. Each handshake passes the chain.',
};

/** What the app's server adds to its audit. */
export function connectionsOf(
  app: object,
  given: object | undefined,
  callers: readonly string[],
): Connections {
  const server = given ?? serverOf(app);
  if (server === undefined) return { routes: [], findings: [], unseen: [] };
  if (!(server instanceof Server))
    throw new ConfigurationError('auditRoutes() server must be the HTTP server, which app.listen() returns.');

  const unseen = server.listeners('request').every((listener) => listener === app) ? [] : [WRAPPED];
  if (!isExposed(server)) {
    const secured = server.listenerCount('upgrade') > 0 ? [SECURED] : [];
    return { routes: [], findings: [], unseen: [...unseen, ...secured] };
  }
  const route: AuditedRoute = {
    method: 'UPGRADE',
    path: '/**',
    kind: 'websocket',
    chains: [],
    rules: [],
    guards: [],
    unknown: ['an upgrade listener'],
    access: Object.fromEntries(callers.map((caller) => [caller, 'unknown'])),
  };
  const message =
    'WebSocket handshakes do not pass the chain. Call secureWebSockets(server, app) or secureSocketIo(io, app).';
  return {
    routes: [route],
    findings: [{ kind: 'outside-chain', subject: nameOfRoute(route), message }],
    unseen,
  };
}
