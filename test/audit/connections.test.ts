import { once } from 'node:events';
import http from 'node:http';
import express from 'express';
import expressWs from 'express-ws';
import { auditRoutes } from 'portcullis-security/audit';
import { secureSocketIo, secureWebSockets } from 'portcullis-security/websocket';
import { Server } from 'socket.io';
import { io as connectIo } from 'socket.io-client';
import { expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { chain } from './support.js';

async function start(rules, attach) {
  const app = express();
  const server = http.createServer(app);
  app.use(chain(rules));
  attach(server, app);
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket));
  onTestFinished(() => {
    for (const socket of sockets) socket.destroy();
    server.close();
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { routes, findings, unseen } = auditRoutes(app, { server });
  return {
    app,
    url: `ws://127.0.0.1:${server.address().port}`,
    cells: routes.map(({ method, path, access }) => `${method} ${path} ${access.anonymous}`),
    findings: findings.map(({ kind }) => kind),
    unseen: unseen.map(({ subject }) => subject),
  };
}

/** The first message that an anonymous client gets, or the status of the refusal. */
function firstMessage(url) {
  return new Promise((resolve, reject) =>
    new WebSocket(url)
      .on('message', (data) => resolve(String(data)))
      .on('unexpected-response', (_req, res) => resolve(res.statusCode))
      .on('error', reject),
  );
}

function firstEvent(url, transport) {
  const client = connectIo(url, { transports: [transport], reconnection: false });
  onTestFinished(() => void client.close());
  return new Promise((resolve) =>
    client.on('news', resolve).on('connect_error', ({ data }) => resolve(data.status)),
  );
}

const CLOSED = { '/**': 'denyAll' };
const EXPOSED = { cells: ['UPGRADE /** unknown'], findings: ['outside-chain'] };
const greet = (server) => new WebSocketServer({ server }).on('connection', (ws) => ws.send('data'));

function announce(server, options) {
  const io = new Server(server, options);
  io.on('connection', (socket) => socket.emit('news', 'data'));
  return io;
}

test('an upgrade listener that no chain protects has a row and a finding', async () => {
  const started = await start(CLOSED, greet);
  expect(await firstMessage(started.url)).toBe('data');
  expect(started).toMatchObject(EXPOSED);
  expect(auditRoutes(started.app).routes, 'the server of a listening app is found').toHaveLength(1);
});

test('secureWebSockets() removes both', async () => {
  const started = await start(CLOSED, (server, app) => (greet(server), secureWebSockets(server, app)));
  expect(await firstMessage(started.url)).toBe(401);
  expect(started).toMatchObject({ cells: [], findings: [] });
  expect(started.unseen).toContain("the server's upgrade listeners");
});

test('Socket.IO has the row and the finding until secureSocketIo()', async () => {
  const exposed = await start(CLOSED, (server) => announce(server));
  const secured = await start(CLOSED, (server, app) => secureSocketIo(announce(server), app));
  for (const transport of ['polling', 'websocket'])
    expect([await firstEvent(exposed.url, transport), await firstEvent(secured.url, transport)]).toEqual([
      'data',
      401,
    ]);
  expect([exposed, secured]).toMatchObject([EXPOSED, { cells: [], findings: [] }]);
});

test('Socket.IO with polling alone has no upgrade listener, and is listed as not seen', async () => {
  const started = await start(CLOSED, (server) => announce(server, { transports: ['polling'] }));
  expect(await firstEvent(started.url, 'polling')).toBe('data');
  expect(started.unseen).toContain("the server's request listener");
});

test("an express-ws route is judged by the client's path too", async () => {
  const { url, cells, findings } = await start({ '/chat': 'permitAll', ...CLOSED }, (server, app) => {
    expressWs(app, server);
    app.ws('/chat', (ws) => ws.send('data'));
    app.ws('/other', (ws) => ws.send('data'));
    secureWebSockets(server, app);
  });
  expect([await firstMessage(`${url}/chat`), await firstMessage(`${url}/other`)]).toEqual(['data', 401]);
  expect(cells).toEqual(['GET /chat/.websocket depends', 'GET /other/.websocket denied']);
  expect(findings).toEqual([]);
});

test('server must be a server', () => {
  expect(() => auditRoutes(express(), { server: express() })).toThrow('which app.listen() returns');
});
