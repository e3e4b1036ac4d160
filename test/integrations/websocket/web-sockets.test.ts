import { once } from 'node:events';
import http from 'node:http';
import expressWs from 'express-ws';
import { authenticationOf, currentAuthentication, guard, User } from 'portcullis-security';
import { secureEventStream, secureWebSockets } from 'portcullis-security/websocket';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { EXPRESS_VERSIONS, send } from '../../support/http.js';
import { basic } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';
import { SOON, startApp, Vault } from './support.js';

function answer(ws) {
  ws.on('message', async (text) => {
    ws.send(String(text).startsWith('vault') ? await new Vault().open() : currentAuthentication().name);
  });
}

const PATHS = /^\/(?:public|admin|chat|rooms)/;

async function startWs(express, { options, isSecuredFirst, wsOptions, ...rest } = {}) {
  const site = await startApp(express, rest);
  if (isSecuredFirst) secureWebSockets(site.server, site.app, options);
  const wss = new WebSocketServer({ server: site.server, ...wsOptions });
  wss.on('connection', (ws, req) => (PATHS.test(req.url) ? answer(ws) : ws.close()));
  if (!isSecuredFirst) secureWebSockets(site.server, site.app, options);
  return { ...site, wss };
}

describe.each(EXPRESS_VERSIONS)('Express $version', ({ express }) => {
  test.each([true, false])('the rules decide on a handshake (secured first: %s)', async (isSecuredFirst) => {
    const { connect, session, token, wss } = await startWs(express, { isSecuredFirst });
    const names = [];
    wss.on('connection', (_ws, req) => names.push(authenticationOf(req).name));
    const attempts = [
      ['/chat', {}, 401],
      ['/chat', { authorization: 'Bearer nonsense' }, 401],
      ['/admin', await session('bob'), 403],
      ['/other', await token('ada'), 403],
      ['/chat;x', await token('ada'), 400],
      ['/public', {}, 101],
      ['/chat', await session('bob'), 101],
      ['/admin', await token('ada'), 101],
    ];
    for (const [path, headers, status] of attempts)
      expect((await connect(path, headers)).status).toBe(status);
    expect(names).toEqual(['anonymousUser', 'bob', 'ada']);
  });

  test('guards on the path apply to a handshake, and handlers do not run', async () => {
    const { app, connect, token } = await startWs(express);
    const handler = vi.fn((_req, res) => res.end());
    app.use(handler).use('/rooms', express.Router().use('/:name', guard('#name == authentication.name')));
    expect((await connect('/rooms/ada', await token('bob'))).status).toBe(403);
    expect((await connect('/rooms/bob', await token('bob'))).status).toBe(101);
    expect(handler).not.toHaveBeenCalled();
  });

  test('only pages of trusted origins connect', async () => {
    const options = { trustedOrigins: ['https://chat.example'] };
    const { connect, session, port } = await startWs(express, { options });
    const headers = await session('ada');
    const origins = [
      'https://other.example',
      'null',
      `http://127.0.0.1:${port}`,
      'https://app.example',
      'https://chat.example',
    ];
    const results = await Promise.all(origins.map((origin) => connect('/chat', { ...headers, origin })));
    expect(results.map(({ status }) => status)).toEqual([403, 403, 101, 101, 101]);
  });

  test('express-ws routes get the rule of their own path, guards and the caller', async () => {
    const prepare = (app, server) => expressWs(app, server, { leaveRouterUntouched: true });
    const { app, server, connect, session, logOut } = await startApp(express, { prepare });
    secureWebSockets(server, app, SOON);
    const passAsHttp = (middleware) => (_ws, req, next) => middleware(req, req.res, next);
    app
      .ws('/chat', answer)
      .ws('/admin', answer)
      .ws('/rooms/vip', passAsHttp(guard("hasRole('ADMIN')")), answer);
    const bob = await session('bob');
    expect([(await connect('/chat')).status, (await connect('/admin', bob)).status]).toEqual([401, 403]);
    expect(await (await connect('/rooms/vip', bob)).closed).toBe(1008);
    expect(await (await connect('/admin', await session('ada'))).ask('vault')).toBe('opened by ada');
    const { ask, closed } = await connect('/chat?room=1', bob);
    expect(await ask('name')).toBe('bob');
    await logOut(bob);
    expect(await closed).toBe(1008);
  });

  test('a denial in an async express-ws route closes the connection', async () => {
    const prepare = (app, server) => expressWs(app, server, { leaveRouterUntouched: true });
    const { app, server, connect, token } = await startApp(express, { prepare });
    secureWebSockets(server, app);
    app.ws('/chat', async (ws) => ws.send(await new Vault().open()));
    expect(await (await connect('/chat', await token('bob'))).closed).toBe(1008);
  });

  test('later checks repeat the guards, with their own parameters', async () => {
    const members = new Set(['ada in a', 'bob in a']);
    const beans = { rooms: { admits: (name, room) => members.has(`${name} in ${room}`) } };
    const { app, connect, token, port, wss } = await startWs(express, { options: SOON, beans });
    const requests = [];
    wss.on('connection', (_ws, req) => requests.push(req));
    app.use('/rooms/:room', guard('@rooms.admits(authentication.name, #room)'));
    app.get('/rooms/a/:feed', secureEventStream(SOON), (_req, res) => res.flushHeaders());
    const [staying, headers] = [await connect('/rooms/a', await token('ada')), await token('bob')];
    const leaving = await connect('/rooms/a', headers);
    const [stream] = await once(
      http.get({ host: '127.0.0.1', port, path: '/rooms/a/news', headers }),
      'response',
    );
    members.delete('bob in a');
    expect((await Promise.all([leaving.closed, once(stream.resume(), 'error')]))[0]).toBe(1008);
    expect(await staying.ask('name')).toBe('ada');
    expect(requests.map(({ url }) => url)).toEqual(['/rooms/a', '/rooms/a']);
  });

  test('an event stream closes after a logout, and others go on', async () => {
    const { app, port, session, token, logOut } = await startApp(express);
    app.get('/chat', secureEventStream(SOON), (_req, res) => {
      res.type('text/event-stream');
      const timer = setInterval(() => res.write(`data: ${currentAuthentication().name}\n\n`), 20);
      res.on('close', () => clearInterval(timer));
    });
    const listen = async (headers) =>
      (await once(http.get({ host: '127.0.0.1', port, path: '/chat', headers }), 'response'))[0].resume();
    const callers = [await session('ada'), await session('bob'), await token('bob')];
    const [staying, ...leaving] = await Promise.all(callers.map(listen));
    const ended = leaving.map((stream) => once(stream, 'error'));
    await Promise.all(callers.slice(1).map(logOut));
    await Promise.all(ended);
    expect(String((await once(staying, 'data'))[0])).toContain('data: ada');
  });
});

const { express } = EXPRESS_VERSIONS[1];

test('handlers run as their own caller, also for compressed messages', async () => {
  const wsOptions = { perMessageDeflate: { concurrencyLimit: 1 } };
  const { connect, session, token } = await startWs(express, { wsOptions });
  const clients = [await connect('/chat', await session('ada')), await connect('/chat', await token('bob'))];
  const long = 'x'.repeat(100_000);
  for (let round = 0; round < 5; round++)
    expect(await Promise.all(clients.map(({ ask }) => ask(long)))).toEqual(['ada', 'bob']);
  expect(await clients[0].ask('vault')).toBe('opened by ada');
  clients[1].client.send('vault');
  expect(await clients[1].closed).toBe(1008);
});

const openVault = async () => void (await new Vault().open());

test.each([
  ['an async connection handler', openVault],
  ['a plain connection handler', () => new Vault().peek()],
  ['onmessage', (ws) => (ws.onmessage = openVault)],
  ['addEventListener', (ws) => ws.addEventListener('message', openVault)],
  ['a timer', () => setTimeout(openVault)],
])('a denial in %s closes the connection, and not the process', async (_name, handler) => {
  const { connect, token, wss } = await startWs(express);
  wss.on('connection', handler);
  const { client, closed } = await connect('/chat', await token('bob'));
  client.send('name');
  expect(await closed).toBe(1008);
});

test('a denial after the client has left is caught too, and other rejections are not', async () => {
  const { connect, token, wss } = await startWs(express);
  const [others, heard] = [process.listeners('unhandledRejection'), []];
  process
    .removeAllListeners('unhandledRejection')
    .on('unhandledRejection', ({ message }) => heard.push(message));
  onTestFinished(() => {
    process.removeAllListeners('unhandledRejection');
    for (const listener of others) process.on('unhandledRejection', listener);
  });
  wss.on('connection', async (ws) => {
    await once(ws, 'close');
    await vi.waitUntil(() => !currentAuthentication(), { interval: 5 });
    await openVault().finally(() => setTimeout(() => Promise.reject(new Error('of the app'))));
  });
  (await connect('/chat', await token('ada'))).client.close();
  await vi.waitFor(() => expect(heard).toEqual(['of the app']), 3000);
});

test('a server without a path causes a warning, and sends nothing to an anonymous client under strict()', async () => {
  const warnings = recordWarnings();
  async function greetings(path, caller) {
    const { server, app, port, token } = await startApp(express);
    secureWebSockets(server, app);
    new WebSocketServer({ server, path }).on('connection', (ws) => ws.send('hello', () => ws.close()));
    const client = new WebSocket(`ws://127.0.0.1:${port}/public`, {
      headers: caller && (await token(caller)),
    });
    const heard = [];
    await once(
      client.on('message', (text) => heard.push(String(text))),
      'close',
    );
    return heard;
  }
  expect(await greetings('/public')).toEqual(['hello']);
  expect(warnings).not.toContain('PORTCULLIS_WEBSOCKET_ANY_PATH');
  expect([await greetings(), await greetings(undefined, 'bob')]).toEqual([[], ['hello']]);
  expect(warnings).toContain('PORTCULLIS_WEBSOCKET_ANY_PATH');
});

const demote = async ({ users }) => {
  const { password } = await users.loadUserByUsername('ada');
  await users.updateUser(User.withUsername('ada').password(password).roles('USER').build());
};

test.each([
  ['a logout', 'session', (site, headers) => site.logOut(headers), 1008],
  ['a logout', 'token', (site, headers) => site.logOut(headers), 1008],
  ['a revocation', 'session', ({ security }) => security.revokeUser('ada'), 1008],
  ['a revocation', 'token', ({ security }) => security.revokeUser('ada'), 1008],
  ['an expiry', 'session', ({ store }) => store.records.clear(), 1008],
  ['an expiry', 'token', () => vi.setSystemTime(Date.now() + 3_600_000), 1008],
  ['a lost role', 'token', demote, 1008],
  ['a store that fails', 'session', ({ store }) => (store.fail = () => true), 1011],
  ['a store that hangs', 'session', ({ store }) => (store.get = () => {}), 1011],
])('%s closes a connection that has a %s', async (_name, kind, end, code) => {
  const site = await startWs(express, { options: SOON });
  const headers = await site[kind]('ada');
  const { closed } = await site.connect('/admin', headers);
  await end(site, headers);
  expect(await closed.finally(() => vi.useRealTimers())).toBe(code);
});

test('a connection closes when its name and password have come to belong to another account', async () => {
  const { users, connect } = await startWs(express, { options: SOON });
  const bob = await users.loadUserByUsername('bob');
  await users.updateUser({ ...bob, id: 1 });
  const { status, closed } = await connect('/chat', basic('bob').headers);
  expect(status).toBe(101);
  users.deleteUser('bob');
  users.createUser({ ...bob, id: 2 });
  expect(await closed).toBe(1008);
});

test('a valid login stays connected with its present roles, and an ended one closes on a public path too', async () => {
  const site = await startWs(express, { options: SOON });
  const [ada, bob] = [await site.session('ada'), await site.session('bob')];
  const [staying, leaving] = [await site.connect('/chat', ada), await site.connect('/public', bob)];
  expect(await staying.ask('vault')).toBe('opened by ada');
  let checks = 0;
  site.security.events.on('accessGranted', ({ authentication }) => (checks += authentication.name === 'ada'));
  await Promise.all([demote(site), site.logOut(bob)]);
  await leaving.closed;
  await vi.waitFor(() => expect(checks).toBeGreaterThan(1), 3000);
  expect(await staying.ask('name')).toBe('ada');
  staying.client.send('vault');
  expect(await staying.closed).toBe(1008);
});

test('a client that ignores the close frame is not heard', async () => {
  const { connect, token, wss } = await startWs(express);
  const heard = [];
  const ended = new Promise((resolve) =>
    wss.on('connection', (ws) => ws.on('message', (text) => heard.push(String(text))).on('close', resolve)),
  );
  const accepted = once(wss, 'connection');
  const { client } = await connect('/chat', await token('bob'));
  const [ws] = await accepted;
  client.pause();
  client.send('vault');
  await vi.waitFor(() => expect(ws.readyState).toBe(ws.CLOSING), { interval: 5 });
  client.send('later');
  await ended;
  expect(heard).toEqual(['vault']);
  client.terminate();
});

test('a handshake does not use up a remember-me cookie, whose successor could not be delivered', async () => {
  const { connect, cookiesOf, port, app } = await startWs(express);
  app.use((_req, res) => res.end());
  const cookie = (await cookiesOf('ada', { 'remember-me': 'on' })).find((one) => one.startsWith('remember'));
  expect((await connect('/chat', { cookie })).status).toBe(401);
  expect((await send(port, '/chat', { headers: { cookie } })).status).toBe(200);
});

test('an app without a chain accepts no connection', async () => {
  const { server, connect } = await startApp(express);
  secureWebSockets(server, express());
  new WebSocketServer({ server });
  expect((await connect('/public')).status).toBe(403);
});

test('wrong arguments name the fix', () => {
  const [app, server] = [express(), http.createServer()];
  expect(() => secureWebSockets(app, server)).toThrow('needs the HTTP server');
  expect(() => secureWebSockets(server, {})).toThrow('needs the Express app');
  expect(() => secureWebSockets(server, app, { closeWithin: '30d' })).toThrow("'1d' or less");
  expect(() => secureEventStream({ closeAfter: '1s' })).toThrow('closeAfter');
  secureWebSockets(server, app);
  expect(() => secureWebSockets(server, app)).toThrow('twice');
});
