import { randomUUID } from 'node:crypto';
import { RedisStore } from 'connect-redis';
import { redisStores } from 'portcullis-security/redis';
import { createClient } from 'redis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { hasService, startRedis } from '../support/servers.js';
import { startSite } from '../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

describe.skipIf(!hasService('redis'))('a site on Redis', () => {
  let server, client;
  beforeAll(async () => {
    server = await startRedis();
    client = await createClient({ url: server.url }).connect();
  });
  afterAll(async () => {
    client?.destroy();
    await server?.close();
  });

  async function start() {
    const prefix = `${randomUUID()}:`;
    const store = new RedisStore({ client, prefix });
    const { refreshTokenStore } = redisStores(client, { prefix, timeout: '60s' });
    const builder = securityWithUsers()
      .formLogin()
      .sessionManagement({ store })
      .rememberMe({ store: refreshTokenStore });
    return { ...(await startSite(builder, { store })), keys: () => client.keys(`${prefix}*`) };
  }

  test('revoked sessions stay ended when the revocation is evicted, also after a new login', async () => {
    const { visitor, security, keys } = await start();
    const [first, second, later] = [visitor(), visitor(), visitor()];
    await Promise.all([first.logIn(), second.logIn()]);
    expect([await first.name(), await second.name()]).toEqual(['ada', 'ada']);
    const before = await keys();
    await security.revokeUser('ada');
    expect(await client.del((await keys()).filter((key) => !before.includes(key)))).toBe(1);

    expect(await first.name()).toBe('anonymousUser');
    await later.logIn();
    expect([await second.name(), await later.name()]).toEqual(['anonymousUser', 'ada']);
  });

  test("a remember-me cookie stays ended when its owner's index was evicted first", async () => {
    const { visitor, security, keys } = await start();
    const ada = visitor();
    await ada.logIn('ada', { 'remember-me': 'on' });
    expect(await client.del((await keys()).filter((key) => key.includes(':owner:')))).toBe(1);
    await security.revokeUser('ada');
    expect(await visitor([['remember-me', ada.cookies.get('remember-me')]]).name()).toBe('anonymousUser');
  });

  test('a token login takes at most 5 serial round trips, and a bearer request 1', async () => {
    const { throttleStore, ...stores } = redisStores(client, { prefix: `${randomUUID()}:`, timeout: '60s' });
    const builder = securityWithUsers()
      .jwt({ secret: SECRET, ...stores })
      .loginThrottle({ store: throttleStore });
    const { send } = await startSite(builder.tokenEndpoints(), { session: false });
    await stores.revocationStore.ping();

    // A command that is sent while none is pending starts a round trip.
    let [pending, trips] = [0, 0];
    const original = client.sendCommand.bind(client);
    const spy = vi.spyOn(client, 'sendCommand').mockImplementation((...args) => {
      if (pending++ === 0) trips++;
      return original(...args).finally(() => pending--);
    });
    onTestFinished(() => spy.mockRestore());
    const counted = async (...request) => {
      trips = 0;
      return { ...(await send(...request)), trips };
    };
    const logIn = () => counted('/api/auth/login', { json: { username: 'ada', password: PASSWORD } });

    const [first, second] = [await logIn(), await logIn()];
    const me = await counted('/me', { headers: { authorization: `Bearer ${first.body.accessToken}` } });
    expect([first, second, me].map(({ status, trips }) => [status, trips])).toEqual([
      [200, 5],
      [200, 4],
      [200, 1],
    ]);
  });
});
