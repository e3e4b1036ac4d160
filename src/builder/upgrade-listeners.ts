// Node hands a WebSocket handshake to the server's 'upgrade' listeners, so Express and the chain never see it.
import { subscribe } from 'node:diagnostics_channel';
import type { Server } from 'node:net';
import type { Duplex } from 'node:stream';
import type { Chain } from './assemble-chain.js';

const chainsByApp = new WeakMap<object, Set<Chain>>();
const securedListeners = new WeakMap<Server, number>();
let isWatching = false;

/** Records that `count` more of a server's 'upgrade' listeners are behind a chain. */
export function noteSecuredListeners(server: Server, count: number): void {
  securedListeners.set(server, (securedListeners.get(server) ?? 0) + count);
}

/** Checks each server of `app` just after it starts to listen. Where Node does not say so, a request shows it. */
export function watchServersOf(app: object, chains: readonly Chain[]): void {
  chainsByApp.set(app, new Set([...(chainsByApp.get(app) ?? []), ...chains]));
  if (isWatching) return;
  isWatching = true;
  subscribe('tracing:net.server.listen:asyncStart', (message) => {
    const { server } = message as { server: Server };
    const served = server.listeners('request').flatMap((listener) => [...(chainsByApp.get(listener) ?? [])]);
    if (served.length === 0) return;
    // Under strict(), nothing catches the error, so it stops the start.
    server.once('listening', () => setImmediate(() => checkUpgradeListeners(server, served)));
  });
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
    policy.strictness.report(
      'requireSecuredUpgrades',
      'PORTCULLIS_UNPROTECTED_UPGRADE',
      "The server has an 'upgrade' listener, and no rule protects its WebSockets. Call secureWebSockets(server, app) " +
        "or secureSocketIo(io, app) from 'portcullis-security/websocket'.",
    );
  }
}

function isExposed(server: Server): boolean {
  return server.listenerCount('upgrade') > (securedListeners.get(server) ?? 0);
}

function dropIfExposed(this: Server, _req: unknown, socket: Duplex): void {
  if (isExposed(this)) socket.destroy();
}
