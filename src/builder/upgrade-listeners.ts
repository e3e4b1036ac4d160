// Node hands a WebSocket handshake to the server's 'upgrade' listeners, so Express and the chain never see it.
import { subscribe } from 'node:diagnostics_channel';
import type { Server } from 'node:net';
import type { Duplex } from 'node:stream';
import { warnOnce } from '../core/warnings.js';
import type { Chain } from './assemble-chain.js';

const CODE = 'PORTCULLIS_UNPROTECTED_UPGRADE';
const PROBLEM =
  "The server has an 'upgrade' listener, and no rule protects its WebSockets. Call secureWebSockets(server, app) " +
  "or secureSocketIo(io, app) from 'portcullis-security/websocket'.";

const chainsByApp = new WeakMap<object, Set<Chain>>();
const securedListeners = new WeakMap<Server, number>();
const serversByApp = new WeakMap<object, WeakRef<Server>>();
let isWatching = false;

/** Records that `count` more of a server's 'upgrade' listeners are behind a chain. */
export function noteSecuredListeners(server: Server, count: number): void {
  securedListeners.set(server, (securedListeners.get(server) ?? 0) + count);
}

/** Checks each server of `app` just after it starts to listen. Where Node does not say so, a request shows it. */
export function watchServersOf(app: object, chains: readonly Chain[]): void {
  chainsByApp.set(app, new Set([...(chainsByApp.get(app) ?? []), ...chains]));
  if (isWatching || chains.every(({ policy }) => policy.strictness.lifts('requireSecuredUpgrades'))) return;
  isWatching = true;
  subscribe('tracing:net.server.listen:asyncStart', (message) => {
    const { server } = message as { server: Server };
    for (const listener of server.listeners('request')) serversByApp.set(listener, new WeakRef(server));
    server.once('listening', () => setImmediate(checkAtStart, server, chainsOf(server)));
  });
}

/** The server that last began to listen for `app`, where Node has said so. */
export function serverOf(app: object): Server | undefined {
  return serversByApp.get(app)?.deref();
}

function chainsOf(server: Server): Chain[] {
  return server.listeners('request').flatMap((listener) => [...(chainsByApp.get(listener) ?? [])]);
}

/** Under `strict()`, nothing catches the error, so start-up fails. */
function checkAtStart(server: Server, chains: readonly Chain[]): void {
  if (chains.length > 0) return checkUpgradeListeners(server, chains);
  // Socket.IO hides the app in a closure, so it is not yet known whose server this is.
  const hasSocketIo = server
    .listeners('upgrade')
    .some((listener) => String(listener).includes('destroyUpgrade'));
  if (hasSocketIo && isExposed(server)) warnOnce(CODE, PROBLEM, PROBLEM);
}

/** Under `strict()`, this throws, and the server drops handshakes for as long as a listener is unprotected. */
export function checkUpgradeListeners(server: Server | undefined, chains: readonly Chain[]): void {
  if (!server?.listenerCount('upgrade') || !isExposed(server)) return;
  for (const { policy } of chains) {
    if (
      policy.strictness.enforces('requireSecuredUpgrades') &&
      !server.listenerCount('upgrade', dropIfExposed)
    ) {
      noteSecuredListeners(server, 1);
      server.prependListener('upgrade', dropIfExposed);
    }
    policy.strictness.report('requireSecuredUpgrades', CODE, PROBLEM);
  }
}

/** Whether the server has an 'upgrade' listener that is behind no chain. */
export function isExposed(server: Server): boolean {
  return server.listenerCount('upgrade') > (securedListeners.get(server) ?? 0);
}

function dropIfExposed(this: Server, _req: unknown, socket: Duplex): void {
  if (isExposed(this)) socket.destroy();
}
