import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { createApp, readSettings, startContext } from './app.js';
import { Settings } from './config/settings.js';

const DRAIN_LIMIT_MS = 8000;

// The port is taken first, because the origin of links and passkeys contains it, and PORT=0 leaves it to the system.
const server = createServer().listen((await readSettings()).port, '127.0.0.1');
await once(server, 'listening');
const { port } = server.address() as AddressInfo;

const starting = startContext({ 'demo.port': port });
const app = starting.then(createApp);
server.on('request', async (req, res) => (await app)(req, res));
const [context] = await Promise.all([starting, app]);

const url = context.get(Settings).origin;
console.log(`The demo is at ${url}
It listens on http://127.0.0.1:${port}
Open the first address in a browser, or register and then log in:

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
