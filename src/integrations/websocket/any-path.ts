// A `ws` server without a `path` accepts every URL, so a client can choose the weakest URL rule. The server object is
// out of reach, but such a server shows itself by accepting a handshake whose URL nobody has read.
import type { Socket } from 'node:net';
import { warnOnce } from '../../core/warnings.js';
import type { Exchange } from '../../web/exchange.js';

/** Starts to watch the URL of a handshake. Call the result when a server accepts it. */
export function watchForAnyPath(exchange: Exchange, socket: Socket, refuse: () => void): () => void {
  const { req, strictness, authentication } = exchange;
  if (strictness.lifts('requireSecuredUpgrades')) return () => undefined;
  const { url } = req;
  let isRead = false;
  Object.defineProperty(req, 'url', {
    get() {
      isRead = true;
      return url;
    },
    // `this` may be a copy that inherits from the request.
    set(this: object, value: string) {
      Object.defineProperty(this, 'url', { value, writable: true, enumerable: true, configurable: true });
    },
  });

  function judge(): void {
    if (isRead) return socket.uncork();
    warnOnce(
      'PORTCULLIS_WEBSOCKET_ANY_PATH',
      'A WebSocket server accepts every path, so clients can connect through any URL that your rules allow. Give it ' +
        "a path, as in new WebSocketServer({ server, path: '/chat' }). Until then, strict() drops anonymous clients.",
    );
    if (authentication.anonymous && strictness.enforces('requireSecuredUpgrades')) refuse();
    else socket.uncork();
  }
  return () => {
    // A 'connection' handler may still route by the URL. What it sends is held back until that is known.
    socket.cork();
    process.nextTick(judge);
  };
}
