import { once } from 'node:events';
import http from 'node:http';
import express from 'express';
import { dpop } from 'portcullis-security/dpop';
import { secureWebSockets } from 'portcullis-security/websocket';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { API, dpopKey } from '../../support/dpop.js';
import { send } from '../../support/http.js';
import { recordEvents } from '../../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';

test('the later checks of a WebSocket are no replay, and a second handshake is', async () => {
  const security = securityWithUsers()
    .jwt({ secret: SECRET })
    .tokenEndpoints()
    .with(dpop({ origin: API }))
    .build();
  const app = express().use(security);
  const server = http.createServer(app).listen(0, '127.0.0.1');
  new WebSocketServer({ server, path: '/chat' });
  secureWebSockets(server, app, { closeWithin: '900ms' });
  onTestFinished(() => void server.close());
  await once(server, 'listening');

  const [{ port }, key, path] = [server.address(), await dpopKey(), '/api/auth/login'];
  const json = { username: 'ada', password: PASSWORD };
  const { accessToken } = (await send(port, path, { json, headers: await key.headers('POST', path) })).body;
  const headers = await key.headers('GET', '/chat', accessToken);
  const connect = () => new WebSocket(`ws://127.0.0.1:${port}/chat`, { headers });
  const socket = connect();
  onTestFinished(() => socket.terminate());
  await once(socket, 'open');

  const events = recordEvents(security, 'authenticationSuccess', 'authenticationFailure');
  await vi.waitUntil(() => events.length > 0, 5000);
  expect(events[0].type).toBe('authenticationSuccess');
  await expect(once(connect(), 'open')).rejects.toThrow('401');
});
