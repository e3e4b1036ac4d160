import { IncomingMessage, STATUS_CODES } from 'node:http';
import { Socket, type Server } from 'node:net';
import { noteSecuredListeners } from '../../builder/upgrade-listeners.js';
import { ConfigurationError } from '../../core/errors.js';
import { checkOptions } from '../../core/options.js';
import { exchangeOf, type Exchange } from '../../web/exchange.js';
import { withoutQuery } from '../../web/paths/request-path.js';
import { asRefusal, runHandshake } from './handshake.js';
import { emitAs } from './listeners.js';
import { handshakeSettingsOf, type HandshakeOptions, type HandshakeSettings } from './options.js';
import { keepChecking } from './recheck.js';
import { guardEvents, ruleFinder, type RuleFinder } from './socket-io-events.js';
import type { Engine, IoServer, IoSocket, Namespace } from './socket-io-parts.js';
import { catchStrayDenials } from './stray-denials.js';

/**
 * Options of `secureSocketIo()`. In both tables of rules, `'*'` matches all other names. Without it, they are
 * denied.
 */
export interface SocketIoOptions extends HandshakeOptions {
  /** A rule for each namespace, as in `{ '/admin': "hasRole('ADMIN')" }`. It can read `#namespace`. */
  namespaces?: Readonly<Record<string, string>>;
  /** A rule for each event that clients send. It can read `#event`, `#namespace`, `#payload` and `#args`. */
  events?: Readonly<Record<string, string>>;
}

interface Settings extends HandshakeSettings {
  readonly path: string;
  readonly namespaces: RuleFinder | undefined;
  readonly events: RuleFinder | undefined;
}

const PLACE = 'secureSocketIo()';
const securedByServer = new WeakMap<Server, IoServer[]>();

/**
 * Runs the app's chain and an origin check when a client connects to any namespace, on either transport. Handlers
 * run as the caller, and a socket is disconnected when its login ends.
 *
 * @example
 * const io = new Server(app.listen(3000));
 * secureSocketIo(io, app, { events: { ban: "hasRole('ADMIN')", '*': 'isAuthenticated()' } });
 */
export function secureSocketIo(io: object, app: object, options: SocketIoOptions = {}): void {
  checkOptions(PLACE, options, ['closeWithin', 'trustedOrigins', 'namespaces', 'events']);
  const server = checkServer(io);
  const { httpServer, engine, _nsps: namespaces } = server;
  const settings: Settings = {
    ...handshakeSettingsOf(PLACE, app, options),
    path: `${server.path()}/`,
    namespaces: ruleFinder(`${PLACE} namespaces`, options.namespaces, ['namespace']),
    events: ruleFinder(`${PLACE} events`, options.events, ['event', 'namespace', 'payload', 'args']),
  };
  securedByServer.set(httpServer, [...(securedByServer.get(httpServer) ?? []), server]);
  if (engine.opts.transports?.includes('websocket')) noteSecuredListeners(httpServer, 1);

  const secure = (namespace: Namespace): void => secureNamespace(namespace, settings);
  namespaces.forEach(secure);
  server.on('new_namespace', secure);
}

/** The engine of the secured Socket.IO server whose path this is. Its handshakes must reach no other listener. */
export function securedEngineFor(server: Server, { url = '' }: IncomingMessage): Engine | undefined {
  return securedByServer.get(server)?.find((io) => `${withoutQuery(url)}/`.startsWith(`${io.path()}/`))
    ?.engine;
}

function checkServer(io: Partial<IoServer> | undefined): Required<IoServer> {
  if (!io?.httpServer || !io.engine || !Array.isArray(io._nsps?.get('/')?._fns))
    throw new ConfigurationError(
      `${PLACE} needs a Socket.IO 4 server that is attached, as in new Server(httpServer).`,
    );
  if (securedByServer.get(io.httpServer)?.includes(io as IoServer))
    throw new ConfigurationError(`${PLACE} was called twice for one server.`);
  if (io._opts?.connectionStateRecovery) {
    throw new ConfigurationError(
      `${PLACE} cannot protect connectionStateRecovery, which sends missed events before any check. Turn it off.`,
    );
  }
  return io as Required<IoServer>;
}

function secureNamespace(namespace: Namespace, settings: Settings): void {
  namespace._fns.unshift((socket, next) => admit(socket, settings, next));
  const emitPlainly = namespace.emitReserved.bind(namespace);
  namespace.emitReserved = (event, ...args) => {
    if (event !== 'connect' && event !== 'connection') return emitPlainly(event, ...args);
    const socket = args[0] as IoSocket;
    const exchange = exchangeOf(socket.request as object) as Exchange;
    return emitAs(exchange, namespace, [event, ...args], () => socket.disconnect());
  };
}

function admit(socket: IoSocket, settings: Settings, next: (error?: Error) => void): void {
  const req = requestOf(socket, settings.path);
  const cleanUp = socket._cleanup.bind(socket);
  const release = (): void => void req.socket.destroy();
  socket.conn.once('close', release);
  socket._cleanup = () => {
    cleanUp();
    socket.conn.off('close', release);
    release();
  };

  // A status below 400 comes from a redirect, or from a route ahead of the chain.
  const refuse = (answered: number): void => {
    const status = answered < 400 ? 401 : answered;
    next(Object.assign(new Error(STATUS_CODES[status]), { data: { status } }));
  };
  const accept = (exchange: Exchange): void => {
    const { name: namespace } = socket.nsp;
    const check = async (): Promise<void> =>
      settings.namespaces?.(namespace).enforce(exchange.req, { namespace });
    const open = (): void => {
      if (req.socket.destroyed) return;
      takePlaceOfRequest(socket, req);
      guardEvents(socket, exchange, settings.events);
      // A socket that is still in a later middleware cannot be disconnected yet.
      const close = (): unknown => (socket.connected ? socket.disconnect() : socket.conn.close());
      req.socket.once('close', keepChecking(exchange, { closeWithin: settings.closeWithin, check, close }));
      catchStrayDenials(exchange, close);
      next();
    };
    check().then(open, (error: unknown) => refuse(asRefusal(error).status));
  };
  runHandshake(req, settings, { accept, refuse });
}

/**
 * A request that lasts as long as the socket does. The real one is shared by namespaces, and under polling it is
 * already over. Socket.IO accepts any path that starts with its own, so the rules get that path alone.
 */
function requestOf({ handshake }: IoSocket, path: string): IncomingMessage {
  const { url = '', address, secure, auth } = handshake;
  const { 'content-length': _length, 'transfer-encoding': _encoding, ...headers } = handshake.headers;
  if (typeof auth.token === 'string') headers.authorization = `Bearer ${auth.token.replace(/^Bearer /i, '')}`;

  const connection = Object.defineProperties(new Socket(), {
    remoteAddress: { value: address },
    encrypted: { value: secure },
  });
  const req = Object.assign(new IncomingMessage(connection), {
    ...{ method: 'GET', url: path + url.slice(withoutQuery(url).length), headers },
    ...{ httpVersionMajor: 1, httpVersionMinor: 1, httpVersion: '1.1', upgrade: true, complete: true },
  });
  req.push(null);
  return req;
}

/** Makes `authenticationOf(socket.request)` work, and keeps what Engine.IO middleware put on the real request. */
function takePlaceOfRequest(socket: IoSocket, req: IncomingMessage): void {
  const added = Object.entries(socket.request ?? {}).filter(([name]) => !(name in req));
  Object.defineProperty(socket, 'request', { value: Object.assign(req, Object.fromEntries(added)) });
}
