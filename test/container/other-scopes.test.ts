import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter, once } from 'node:events';
import { createServer } from 'node:http';
import { bindSecurityContext } from 'portcullis-security';
import { Inject, PreDestroy, Scope } from 'portcullis-security/container';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { WebSocket, WebSocketServer } from 'ws';
import { runInContext } from '../../src/core/context.js';
import { start } from './support.js';

function counterIn(scope) {
  const destroyed = [];
  @Scope(scope)
  class Counter {
    count = 0;
    @PreDestroy end() {
      destroyed.push(this.count);
    }
  }
  return { Counter, destroyed };
}

describe('a custom scope', () => {
  const tenants = new AsyncLocalStorage();
  const tenant = { name: 'tenant', current: () => tenants.getStore() };
  async function setUp(options = {}) {
    const { Counter, destroyed } = counterIn({ ...tenant, ...options });
    const context = await start(Counter);
    return { context, destroyed, count: (key) => tenants.run(key, () => ++context.get(Counter).count) };
  }

  it('has one bean for each key, and none without a key', async () => {
    const { context, count, destroyed } = await setUp();
    expect(['a', 'a', 'b'].map(count)).toEqual([1, 2, 1]);
    for (const key of [undefined, null, '']) expect(() => count(key)).toThrow('only within a tenant');
    expect(() => count(Promise.resolve('a'))).toThrow('cannot be async');
    await context.close();
    expect(destroyed.sort()).toEqual([1, 2]);
  });

  it('destroys beans when their key ends or is evicted', async () => {
    const removals = new EventEmitter();
    const { count, destroyed } = await setUp({ maxKeys: 2, onEnd: (key, end) => removals.once(key, end) });
    ['a', 'b', 'b', 'c', 'c', 'c'].forEach(count);
    removals.emit('c');
    await vi.waitFor(() => expect(destroyed).toEqual([1, 3]));
    expect(['b', 'c'].map(count)).toEqual([3, 1]);
  });

  it('is checked when it is declared', () => {
    expect(() => Scope({ name: 'x' })).toThrow('current()');
    expect(() => Scope({ ...tenant, maxKeys: 0 })).toThrow('maxKeys');
    expect(() => Scope('tenant')).toThrow('pass { name, current }');
  });

  it.each([
    ['singleton', tenant],
    ['request', tenant],
    [{ ...tenant, name: 'job' }, tenant],
    [tenant, 'request'],
    ['singleton', 'websocket'],
    ['session', 'websocket'],
    ['websocket', 'request'],
    ['websocket', 'session'],
  ])('a %j bean cannot keep a %j bean', async (outer, inner) => {
    const { Counter } = counterIn(inner);
    @Scope(outer)
    @Inject(Counter)
    class Holder {}
    await expect(start(Holder, Counter)).rejects.toThrow('Inject it with provider()');
  });
});

describe('the websocket scope', () => {
  async function setUp() {
    const { Counter, destroyed } = counterIn('websocket');
    const context = await start(Counter);
    const count = () => {
      try {
        return String(++context.get(Counter).count);
      } catch (error) {
        return error.message;
      }
    };
    const countFor = (req) => runInContext({ caller: { req } }, () => bindSecurityContext(count));
    const server = createServer((req, res) => res.end(countFor(req)()));
    const counters = [];
    const sockets = new WebSocketServer({ server }).on('connection', (socket, req) => {
      counters.push(countFor(req));
      socket.on('message', () => socket.send(countFor(req)()));
    });
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => {
      for (const socket of sockets.clients) socket.terminate();
      server.close().closeAllConnections();
    });
    const address = `127.0.0.1:${server.address().port}`;
    const connect = async () => {
      const socket = new WebSocket(`ws://${address}`);
      await once(socket, 'open');
      const ask = async () => {
        socket.send('count');
        return String((await once(socket, 'message'))[0]);
      };
      return { socket, ask };
    };
    return { context, destroyed, connect, counters, address };
  }

  it.each(['close', 'terminate'])('has one bean for each connection, until %s()', async (end) => {
    const { connect, destroyed, counters, context } = await setUp();
    const [first, second] = [await connect(), await connect()];
    expect([await first.ask(), await first.ask(), await second.ask()]).toEqual(['1', '2', '1']);
    first.socket[end]();
    await vi.waitFor(() => expect(destroyed).toEqual([2]), 10_000);
    expect(counters[0]()).toContain('an open WebSocket connection');
    await context.close();
    expect(destroyed).toEqual([2, 1]);
  });

  it('has no bean for an ordinary request', async () => {
    const { address } = await setUp();
    expect(await (await fetch(`http://${address}`)).text()).toContain('an open WebSocket connection');
  });
});
