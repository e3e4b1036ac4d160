import { once } from 'node:events';
import http from 'node:http';
import { currentAuthentication, PreAuthorize } from 'portcullis-security';
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { send } from '../../support/http.js';
import { PlainStore, sessions } from '../../support/site.js';
import { PASSWORD, SECRET, securityWithUsers, testUsers } from '../../support/users.js';

/** Short enough to wait for, and long enough for a check to finish on a busy machine. */
export const SOON = { closeWithin: '900ms' };

export class Vault {
  @PreAuthorize("hasRole('ADMIN')")
  async open() {
    return `opened by ${currentAuthentication().name}`;
  }

  @PreAuthorize("hasRole('ADMIN')")
  peek() {}
}

/** An app with sessions and tokens on a listening server. `prepare` runs before the chain is mounted. */
export async function startApp(express, { prepare, jwt, beans = {}, rules: declare } = {}) {
  const [users, store] = [testUsers(), new PlainStore()];
  const security = securityWithUsers(users)
    .strict()
    .beans(beans)
    .jwt({ secret: SECRET, ...jwt })
    .tokenEndpoints()
    .sessionManagement({ store })
    .formLogin()
    .httpBasic()
    .rememberMe()
    .csrf({ exempt: ['/login', '/logout'], trustedOrigins: ['https://app.example'] })
    .authorizeHttpRequests((rules) => {
      declare?.(rules);
      rules.requestMatchers('/public').permitAll();
      rules.requestMatchers('/admin').hasRole('ADMIN');
      rules.requestMatchers('/chat', '/rooms/**', '/socket.io/**').authenticated();
      rules.anyRequest().denyAll();
    })
    .build();
  security.events.on('serviceFailure', () => {});
  const app = express();
  const server = http.createServer(app);
  prepare?.(app, server);
  app.use(sessions({ store }), security);

  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address();

  async function cookiesOf(username, fields) {
    const { headers } = await send(port, '/login', { form: { username, password: PASSWORD, ...fields } });
    return headers['set-cookie'].map((cookie) => cookie.split(';')[0]);
  }
  const tokenOf = async (username) =>
    (await send(port, '/api/auth/login', { json: { username, password: PASSWORD } })).body.accessToken;
  return {
    ...{ app, server, security, users, store, port, cookiesOf, tokenOf },
    session: async (username) => ({ cookie: (await cookiesOf(username)).join('; ') }),
    token: async (username) => ({ authorization: `Bearer ${await tokenOf(username)}` }),
    logOut: (headers) => send(port, headers.cookie ? '/logout' : '/api/auth/logout', { json: {}, headers }),
    connect: (path, headers) => connect(`ws://127.0.0.1:${port}${path}`, headers),
  };
}

/** Resolves with the status of the handshake. `closed` resolves with the close code. */
function connect(url, headers) {
  const client = new WebSocket(url, { headers });
  const closed = new Promise((resolve) => client.on('close', resolve));
  async function ask(text) {
    client.send(text);
    return String((await once(client, 'message'))[0]);
  }
  return new Promise((resolve, reject) => {
    client.on('open', () => resolve({ status: 101, client, closed, ask }));
    client.on('unexpected-response', (_req, res) => resolve({ status: res.statusCode }));
    client.on('error', reject);
  });
}
