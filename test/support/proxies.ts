import { once } from 'node:events';
import http from 'node:http';
import { connect } from 'node:net';
import { ProxyAgent } from 'undici';
import { onTestFinished } from 'vitest';
import { serve } from './http.js';

/** A reverse proxy that serves `target` under `prefix`, removes the prefix and adds `headers`. */
export function reverseProxy(target, { prefix = '', headers = {} } = {}) {
  return serve((req, res) => {
    if (!req.url.startsWith(`${prefix}/`)) return void res.writeHead(404).end('outside the prefix');
    const options = {
      path: req.url.slice(prefix.length),
      method: req.method,
      headers: { ...req.headers, ...headers },
      agent: false,
    };
    req.pipe(
      http.request(target, options, (answer) =>
        answer.pipe(res.writeHead(answer.statusCode, answer.headers)),
      ),
    );
  });
}

/** An outbound proxy that tunnels to the loopback server at `target`, and nowhere else. */
export async function outboundProxy(target) {
  const tunnels = [];
  const sockets = [];
  const server = http.createServer().listen(0, '127.0.0.1');
  server.on('connect', (req, client) => {
    tunnels.push(req.url);
    const upstream = connect(Number(new URL(target).port), '127.0.0.1');
    sockets.push(
      client.on('error', () => {}),
      upstream.on('error', () => {}),
    );
    client.write('HTTP/1.1 200 OK\r\n\r\n');
    client.pipe(upstream).pipe(client);
  });
  await once(server, 'listening');
  // One request for each connection, so that tunnels count requests.
  const dispatcher = new ProxyAgent({ uri: `http://127.0.0.1:${server.address().port}`, pipelining: 0 });
  onTestFinished(async () => {
    await dispatcher.destroy();
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  return { dispatcher, tunnels };
}

/** A client whose cookie jar respects Path, as a browser's does. */
export function pathAwareClient({ send }) {
  const jar = new Map();
  return Object.assign(
    async (path, options = {}) => {
      const sent = [...jar.values()].filter(({ scope }) => path.startsWith(scope)).map(({ pair }) => pair);
      const headers = { ...(sent.length > 0 && { cookie: sent.join('; ') }), ...options.headers };
      const response = await send(path, { ...options, headers });
      for (const line of response.headers['set-cookie'] ?? []) {
        const [, pair, name, value, scope] = /^(([^=]+)=([^;]*)).*?Path=([^;]+)/.exec(line);
        if (value === '') jar.delete(`${name} ${scope}`);
        else jar.set(`${name} ${scope}`, { pair, value, scope });
      }
      return response;
    },
    { jar },
  );
}
