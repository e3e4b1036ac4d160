import type { EventEmitter } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { Server, type Socket } from 'node:net';
import { noteSecuredListeners } from '../../builder/upgrade-listeners.js';
import { runInContext } from '../../core/context.js';
import { ConfigurationError, type HttpError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { warnOnce } from '../../core/warnings.js';
import type { Exchange } from '../../web/exchange.js';
import { watchForAnyPath } from './any-path.js';
import { runHandshake } from './handshake.js';
import { callAs, emitAs } from './listeners.js';
import { handshakeSettingsOf, type HandshakeOptions, type HandshakeSettings } from './options.js';
import { keepChecking } from './recheck.js';
import { securedEngineFor } from './socket-io.js';
import { catchStrayDenials } from './stray-denials.js';

type Emit = (event: string | symbol, ...args: unknown[]) => boolean;

/** A connection of the `ws` package. */
interface WebSocket extends EventEmitter {
  close(code: number, reason: string): void;
}

const [POLICY_VIOLATION, INTERNAL_ERROR] = [1008, 1011];
const secured = new WeakSet<Server>();

/**
 * Runs the app's chain and an origin check on each handshake, before any `upgrade` listener of the server. Handlers
 * of `ws` and express-ws run as the caller, and a connection closes when its login ends.
 *
 * @example
 * const server = app.listen(3000);
 * secureWebSockets(server, app);
 * new WebSocketServer({ server, path: '/chat' });
 */
export function secureWebSockets(server: Server, app: object, options: HandshakeOptions = {}): void {
  const place = 'secureWebSockets()';
  if (!(server instanceof Server))
    throw new ConfigurationError(`${place} needs the HTTP server, which app.listen() returns.`);
  checkOptions(place, options, ['closeWithin', 'trustedOrigins']);
  const settings = handshakeSettingsOf(place, app, options);
  if (secured.has(server)) throw new ConfigurationError(`${place} was called twice for one server.`);
  secured.add(server);
  noteSecuredListeners(server, Infinity);

  // Replacing emit puts the check ahead of every listener, whenever it was added.
  const emit = server.emit.bind(server) as Emit;
  (server as EventEmitter).emit = (event, ...args: unknown[]) => {
    const req = args[0] as IncomingMessage;
    if (event === 'request' && isOpenPolling(server, app, req))
      return refusePolling(args[1] as ServerResponse);
    if (event !== 'upgrade') return emit(event, ...args);
    const engine = securedEngineFor(server, req);
    if (engine) engine.handleUpgrade(...args);
    else admit(req, args[1] as Socket, settings, () => emit(event, ...args));
    return true;
  };
}

function admit(req: IncomingMessage, socket: Socket, settings: HandshakeSettings, proceed: () => void): void {
  let close: ((reason: Pick<HttpError, 'status' | 'code'>) => void) | undefined;
  // Node has removed its own listener, and a reset would be an uncaught error.
  socket.on('error', () => socket.destroy());

  runHandshake(req, settings, {
    write: (chunk) => void (!close && socket.writable && socket.write(chunk)),
    refuse: (status) => (close ? close({ status, code: 'ERR_ACCESS_DENIED' }) : socket.destroySoon()),
    accept(exchange) {
      close = adopt(socket, exchange);
      socket.once('close', keepChecking(exchange, { closeWithin: settings.closeWithin, close }));
      catchStrayDenials(exchange, close);
      callAs(exchange, proceed, close);
    },
  });
}

/** Makes the socket's events run as the caller. Returns a function that closes the connection. */
function adopt(socket: Socket, exchange: Exchange): (reason: Pick<HttpError, 'status' | 'code'>) => void {
  let webSocket: WebSocket | undefined;
  let isRefused = false;
  const close = ({ status, code }: Pick<HttpError, 'status' | 'code'>): void => {
    isRefused = true;
    webSocket?.close(status >= 500 ? INTERNAL_ERROR : POLICY_VIOLATION, code.slice(0, 100));
    // ws would wait 30 seconds for a client that ignores the close frame, or that has stopped reading.
    socket.end();
    setTimeout(() => socket.destroy(), webSocket ? 1000 : 0).unref();
  };

  const checkPath = watchForAnyPath(exchange, socket, () => {
    isRefused = true;
    socket.destroy();
  });

  const emit = socket.emit.bind(socket) as Emit;
  (socket as EventEmitter).emit = (event, ...args: unknown[]) => {
    // ws ties its connection to the socket just before it adds its listeners.
    if (event === 'newListener' && !webSocket && (webSocket = webSocketOn(socket))) takeOver(webSocket);
    return runInContext(exchange, () => emit(event, ...args));
  };
  socket.on('newListener', () => undefined);

  // A compressed message is emitted from a queue that all connections share, and so in any caller's context.
  function takeOver(connection: WebSocket): void {
    checkPath();
    const emitPlainly = connection.emit.bind(connection) as Emit;
    connection.emit = (event, ...args: unknown[]) => {
      if (event === 'message' && isRefused) return false;
      if (connection.listenerCount(event) === 0) return emitPlainly(event, ...args);
      return emitAs(exchange, connection, [event, ...args], close);
    };
  }
  return close;
}

function webSocketOn(socket: object): WebSocket | undefined {
  const key = Object.getOwnPropertySymbols(socket).find(({ description }) => description === 'websocket');
  return key && (socket as Record<symbol, WebSocket | undefined>)[key];
}

/** Socket.IO takes the app's place as the server's listener, and serves its polling transport ahead of Express. */
function isOpenPolling(server: Server, app: object, req: IncomingMessage): boolean {
  if (server.listeners('request').includes(app as () => void)) return false;
  const query = /\?([^#]*)/.exec(req.url ?? '')?.[1];
  return new URLSearchParams(query).getAll('transport').includes('polling') && !securedEngineFor(server, req);
}

function refusePolling(res: ServerResponse): true {
  warnOnce(
    'PORTCULLIS_UNPROTECTED_POLLING',
    'A Socket.IO polling request was rejected, because secureWebSockets() cannot protect it. Call secureSocketIo(io, app).',
  );
  res.writeHead(403).end();
  return true;
}
