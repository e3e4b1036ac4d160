import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { createApp, startContext } from './app.js';
import { Settings } from './config/settings.js';

const DRAIN_LIMIT_MS = 8000;

const context = await startContext();
const server = createApp(context).listen(context.get(Settings).port, '127.0.0.1');
await once(server, 'listening');

const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
console.log(`The demo is at ${url}
Open it in a browser, or register and then log in:

  curl ${url}/api/auth/register -H 'content-type: application/json' -d '{"username":"ada","email":"ada@example.com","password":"a long passphrase"}'
  curl ${url}/api/auth/login -d username=ada -d 'password=a long passphrase'
`);

/** Takes no new connection, lets the requests in progress finish, and then closes the stores. */
function drain(): void {
  // Under `npm start`, Ctrl+C arrives twice: from the terminal and from npm.
  if (!server.listening) return;
  server.close(() => void context.close());
  setInterval(() => server.closeIdleConnections(), 100).unref();
  setTimeout(() => server.closeAllConnections(), DRAIN_LIMIT_MS).unref();
}

process.on('SIGINT', drain).on('SIGTERM', drain);
