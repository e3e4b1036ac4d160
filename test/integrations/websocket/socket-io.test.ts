import http from 'node:http';
import { authenticationOf, currentAuthentication } from 'portcullis-security';
import { PreDestroy, Scope } from 'portcullis-security/container';
import { secureSocketIo, secureWebSockets } from 'portcullis-security/websocket';
import { Server } from 'socket.io';
import { io as openClient } from 'socket.io-client';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocketServer } from 'ws';
import { start } from '../../container/support.js';
import { EXPRESS_VERSIONS, send } from '../../support/http.js';
import { recordWarnings } from '../../support/warnings.js';
import { SOON, startApp, Vault } from './support.js';

const next = (emitter, event) => new Promise((resolve) => emitter.once(event, resolve));
const DENIED = { error: { status: 403, code: 'ERR_ACCESS_DENIED', message: 'Access is denied.' } };

function answer(socket) {
  socket.on('name', (reply) => reply([currentAuthentication().name, authenticationOf(socket.request).name]));
  socket.on('vault', async (reply) => reply(await new Vault().open()));
  socket.on('echo', (payload, reply) => reply(payload));
}

async function startIo(express, transport, options, site) {
  const started = await startApp(express, site);
  const io = new Server(started.server);
  io.on('connection', answer);
  const earlier = [];
  io.use((_socket, proceed) => proceed(void earlier.push(currentAuthentication()?.name)));
  secureSocketIo(io, started.app, options);

  /** Resolves with the client. Its `status` is 101, or that of the refusal. */
  async function join(extraHeaders, { namespace = '', ...rest } = {}) {
    const settings = { extraHeaders, transports: [transport], forceNew: true, reconnection: false, ...rest };
    const client = openClient(`http://127.0.0.1:${started.port}${namespace}`, settings);
    onTestFinished(() => void client.close());
    client.closed = next(client, 'disconnect');
    const refusal = await Promise.race([next(client, 'connect'), next(client, 'connect_error')]);
    return Object.assign(client, { status: refusal ? refusal.data?.status : 101 });
  }
  return { ...started, io, join, earlier };
}

const [{ express: express4 }, { express }] = EXPRESS_VERSIONS;

describe.each([
  ['polling', 4, express4],
  ['polling', 5, express],
  ['websocket', 4, express4],
  ['websocket', 5, express],
])('%s on Express %i', (transport, _version, express) => {
  test('the chain and the origin decide on a connection, ahead of other middleware', async () => {
    const { join, session, token, tokenOf, earlier } = await startIo(express, transport);
    expect((await join()).status).toBe(401);
    expect((await join({}, { auth: { token: 'nonsense' } })).status).toBe(401);
    expect((await join({ ...(await session('ada')), origin: 'https://other.example' })).status).toBe(403);
    const clients = [
      await join(await session('ada')),
      await join(await token('bob')),
      await join({}, { auth: { token: await tokenOf('bob') } }),
    ];
    const names = await Promise.all(clients.map((client) => client.emitWithAck('name')));
    expect(names).toEqual(['ada', 'bob', 'bob'].map((name) => [name, name]));
    expect(earlier).toEqual(['ada', 'bob', 'bob']);
    expect(await clients[0].emitWithAck('vault')).toBe('opened by ada');
    expect(await clients[1].emitWithAck('vault')).toEqual(DENIED);
  });

  test('a logout disconnects that login alone', async () => {
    const { join, session, token, logOut } = await startIo(express, transport, SOON);
    const callers = [await session('ada'), await session('bob'), await token('bob')];
    const [staying, ...leaving] = await Promise.all(callers.map((headers) => join(headers)));
    await Promise.all(callers.slice(1).map(logOut));
    for (const { closed } of leaving) expect(await closed).toBe('io server disconnect');
    expect(await staying.emitWithAck('echo', 1)).toBe(1);
  });
});

test("a logout in this process disconnects without waiting, and keeps the user's other logins", async () => {
  const { join, session, token, logOut } = await startIo(express, 'websocket', { closeWithin: '1d' });
  const callers = [await session('ada'), await session('ada'), await token('ada')];
  const [staying, ...leaving] = await Promise.all(callers.map((headers) => join(headers)));
  for (const [index, { closed }] of leaving.entries()) {
    await logOut(callers[index + 1]);
    expect(await closed).toBe('io server disconnect');
  }
  expect(await staying.emitWithAck('vault')).toBe('opened by ada');
});

test('rules guard events, in order, and ahead of onAny', async () => {
  const events = { echo: '@slow.allows(#payload)', name: "hasRole('ADMIN')" };
  const allows = (delay) => new Promise((resolve) => setTimeout(resolve, delay, delay !== 2));
  const { io, join, token } = await startIo(
    express,
    'websocket',
    { events },
    { beans: { slow: { allows } } },
  );
  const heard = [];
  io.on('connection', (socket) => socket.onAny((_event, payload) => heard.push(payload)));
  const bob = await join(await token('bob'));
  const answers = [['echo', 30], ['echo', 2], ['name'], ['unlisted'], ['echo', 1]].map((event) =>
    bob.emitWithAck(...event),
  );
  expect(await Promise.all(answers)).toEqual([30, DENIED, DENIED, DENIED, 1]);
  expect(heard).toEqual([30, 1]);
  expect(await (await join(await token('ada'))).emitWithAck('name')).toEqual(['ada', 'ada']);
});

test('a client with too many events waiting for a rule is disconnected', async () => {
  const beans = { stuck: { allows: () => new Promise(() => {}) } };
  const { join, token } = await startIo(
    express,
    'websocket',
    { events: { '*': '@stuck.allows()' } },
    { beans },
  );
  const client = await join(await token('bob'));
  for (let count = 0; count <= 1000; count++) client.emit('echo');
  expect(await client.closed).toBe('io server disconnect');
});

test('later and dynamic namespaces get the chain and their own rule', async () => {
  const namespaces = { '/admin': "hasRole('ADMIN')", '*': 'permitAll' };
  const { io, join, token } = await startIo(express, 'websocket', { namespaces });
  io.of('/admin');
  io.of(/^\/room-\d$/);
  const [ada, bob] = [await token('ada'), await token('bob')];
  const attempts = [
    [bob, '/admin'],
    [ada, '/admin'],
    [{}, '/room-1'],
    [bob, '/room-2'],
  ];
  const clients = await Promise.all(attempts.map(([headers, namespace]) => join(headers, { namespace })));
  expect(clients.map(({ status }) => status)).toEqual([403, 101, 401, 101]);
});

test('a denial in a connection handler disconnects the client', async () => {
  const { io, join, token } = await startIo(express, 'websocket');
  io.on('connection', () => new Vault().open());
  expect(await (await join(await token('bob'))).closed).toBe('io server disconnect');
});

test('a longer path does not choose another rule', async () => {
  const rules = (rules) => rules.requestMatchers('/socket.io/open/**').permitAll();
  const { join } = await startIo(express, 'polling', {}, { rules });
  expect((await join({}, { path: '/socket.io/open' })).status).toBe(401);
});

test('beside secureWebSockets, the path of Socket.IO reaches no other listener', async () => {
  const { server, app, join, tokenOf, connect } = await startIo(express, 'websocket');
  let others = 0;
  new WebSocketServer({ server }).on('connection', () => others++);
  secureWebSockets(server, app);
  expect((await join({}, { auth: { token: await tokenOf('bob') } })).status).toBe(101);
  expect([(await connect('/chat')).status, others]).toEqual([401, 0]);
});

test('each connection has its own beans of the websocket scope, under ws and under polling', async () => {
  const destroyed = [];
  @Scope('websocket')
  class Counter {
    count = 0;
    @PreDestroy end() {
      destroyed.push(this.count);
    }
  }
  const context = await start(Counter);
  const count = () => ++context.get(Counter).count;
  const { io, server, app, join, connect, token } = await startIo(express, 'polling');
  io.on('connection', (socket) => socket.on('count', (reply) => reply(count())));
  new WebSocketServer({ server }).on('connection', (ws) => ws.on('message', () => ws.send(String(count()))));
  secureWebSockets(server, app);

  const bob = await token('bob');
  const [first, second, plain] = [await join(bob), await join(bob), await connect('/chat', bob)];
  for (const expected of [1, 2, 3]) expect(await first.emitWithAck('count')).toBe(expected);
  expect([await second.emitWithAck('count'), await plain.ask(''), await plain.ask('')]).toEqual([
    1,
    '1',
    '2',
  ]);
  first.close();
  plain.client.close();
  await vi.waitFor(() => expect(destroyed.sort()).toEqual([2, 3]), 3000);
});

test('Socket.IO that is attached before the server listens, and not secured, causes a warning', async () => {
  const warnings = recordWarnings();
  await startApp(express, { prepare: (_app, server) => new Server(server) });
  await vi.waitFor(() => expect(warnings).toEqual(['PORTCULLIS_UNPROTECTED_UPGRADE']));
});

test('secureWebSockets alone does not leave the polling transport open', async () => {
  const warnings = recordWarnings();
  const { server, app, port } = await startApp(express);
  new Server(server);
  secureWebSockets(server, app);
  expect((await send(port, '/socket.io/?EIO=4&transport=x&transport=p%6flling')).status).toBe(403);
  expect(warnings).toContain('PORTCULLIS_UNPROTECTED_POLLING');
});

test('set-ups that cannot be protected name the fix', () => {
  const secure = (options, ioOptions) => () =>
    secureSocketIo(new Server(http.createServer(), ioOptions), express(), options);
  expect(() => secureSocketIo(new Server(), express())).toThrow('that is attached');
  expect(secure({}, { connectionStateRecovery: {} })).toThrow('Turn it off');
  expect(secure({ events: { 'admin:*': 'denyAll' } })).toThrow('each name in full');
  expect(secure({ events: { ban: '#paylod == 1' } })).toThrow('paylod');
});

test.each([
  ['an async onAny listener', (socket) => socket.onAny(async () => void (await new Vault().open()))],
  ['a plain onAny listener', (socket) => socket.onAny(() => new Vault().peek())],
  [
    'async middleware',
    (socket) => socket.use(async (_event, proceed) => proceed(void (await new Vault().open()))),
  ],
])('a denial in %s disconnects the socket, and does not end the process', async (_name, listen) => {
  const { io, join, token } = await startIo(express, 'websocket');
  io.on('connection', listen);
  expect(await (await join(await token('ada'))).emitWithAck('echo', 1)).toBe(1);
  expect(await (await join(await token('bob'))).emit('other').closed).toBe('io server disconnect');
});
