import { randomUUID } from 'node:crypto';
import { InMemoryRefreshTokenStore } from 'portcullis-security';
import { redisStores } from 'portcullis-security/redis';
import { createClient } from 'redis';
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from 'vitest';
import { hasService, startRedis } from '../support/servers.js';
import { ada, bob, INVALID, REVOKED, seconds, setUp, signElsewhere } from '../tokens/set-up.js';
import { eventually } from './outage.js';

describe.skipIf(!hasService('redis'))('when Redis loses data', () => {
  let server, client;
  beforeAll(async () => {
    server = await startRedis({ appendonly: 'no' });
    client = await createClient({ url: server.url }).connect();
  });
  afterAll(async () => {
    client?.destroy();
    await server?.close();
  });

  /** Each call of the result starts another instance of one app. */
  function deployment() {
    const prefix = `${randomUUID()}:`;
    const store = () => redisStores(client, { prefix, timeout: '60s' }).revocationStore;
    const instance = (revocationStore = store()) => ({ ...setUp({ revocationStore }), revocationStore });
    return { instance, store, key: (name) => `${prefix}v1:${name}` };
  }

  test('risky settings warn', async () => {
    const warn = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
    onTestFinished(() => warn.mockRestore());
    const codes = () => warn.mock.calls.map(([, { code }]) => code);
    await deployment().store().ping();
    expect(codes()).toEqual(['PORTCULLIS_REDIS_PERSISTENCE']);
    await client.configSet('maxmemory-policy', 'volatile-lru');
    await deployment().store().ping();
    expect(codes()).toEqual(['PORTCULLIS_REDIS_PERSISTENCE', 'PORTCULLIS_REDIS_EVICTION']);
  });

  const restart = () => server.restart().then(() => eventually(() => expect(client.isReady).toBe(true)));

  test.each([
    ['a flush', () => client.flushAll()],
    ['an empty restart', () => restart().then(() => eventually(() => client.ping()))],
  ])('%s ends every login, and new ones work', async (_, lose) => {
    const { instance } = deployment();
    const { tokens, check, logOut } = instance();
    const [loggedOut, revoked] = [await tokens.issue(ada), await tokens.issue(bob)];
    const foreign = await signElsewhere({ iat: seconds() });
    await logOut(loggedOut.accessToken);
    await logOut(foreign);
    await tokens.revokeUser('bob');

    await lose();
    // An instance that starts now cannot know what was lost. It learns it from the first.
    const late = instance();
    await late.revocationStore.ping();
    for (const instanceCheck of [check, late.check])
      for (const token of [loggedOut.accessToken, revoked.accessToken, foreign])
        await expect(instanceCheck(token)).rejects.toMatchObject(REVOKED);

    const next = await tokens.refresh((await tokens.issue(bob)).refreshToken);
    expect((await late.check(next.accessToken)).name).toBe('bob');
    await late.tokens.revokeUser('bob');
    await expect(check(next.accessToken)).rejects.toMatchObject(REVOKED);
  });

  test('an instance that starts after a flush accepts no earlier access or refresh token', async () => {
    const { store } = deployment();
    const refreshTokenStore = new InMemoryRefreshTokenStore();
    const instance = () => setUp({ revocationStore: store(), refreshTokenStore });
    const first = instance();
    await first.tokens.revokeUser('bob');
    const logins = [await first.tokens.issue(ada), await first.tokens.issue(bob)];
    await client.flushAll();

    const { tokens, check } = instance();
    for (const { accessToken, refreshToken } of logins) {
      await expect(check(accessToken)).rejects.toMatchObject(REVOKED);
      await expect(tokens.refresh(refreshToken)).rejects.toMatchObject(INVALID);
    }
    expect((await instance().check((await tokens.issue(ada)).accessToken)).name).toBe('ada');
  });

  test('a login of version 0.1.0 survives the upgrade, even if Redis has no keys', async () => {
    const released = await signElsewhere({ pc_fam: 'f'.repeat(43), pc_gen: 0 });
    expect((await deployment().instance().check(released)).name).toBe('ada');
  });

  test('going back to an older snapshot ends every login', async () => {
    const { tokens, check, logOut } = deployment().instance();
    const { accessToken } = await tokens.issue(ada);
    await client.sendCommand(['SAVE']);
    await logOut(accessToken);
    await restart();
    await eventually(() => client.ping());
    expect(await client.dbSize()).toBeGreaterThan(0);
    await expect(check(accessToken)).rejects.toMatchObject(REVOKED);
  });

  test.each(['allkeys-lfu', 'allkeys-random', 'volatile-ttl'])(
    '%s eviction lets nobody back in',
    async (policy) => {
      const { instance, key } = deployment();
      const { tokens, check, logOut } = instance();
      const logins = await Promise.all(Array.from({ length: 100 }, () => tokens.issue(ada)));
      await Promise.all(logins.map(({ accessToken }) => logOut(accessToken)));

      const used = Number(/used_memory:(\d+)/.exec(await client.info('memory'))[1]);
      await client.configSet({ maxmemory: String(used + 500_000), 'maxmemory-policy': policy });
      for (let n = 0; n < 500; n++) await client.set(randomUUID(), 'x'.repeat(10_000), { EX: 86_400 });
      await client.configSet('maxmemory', '0');
      onTestFinished(() => client.flushAll());

      expect((await client.keys(key('revoked:*'))).length).toBeLessThan(100);
      const results = await Promise.allSettled(logins.map(({ accessToken }) => check(accessToken)));
      expect(results.map((result) => result.reason?.code)).toEqual(Array(100).fill(REVOKED.code));
    },
  );

  test("a user's key that outlives the ledger shows a new instance that data was lost", async () => {
    const { instance, key } = deployment();
    const { tokens, logOut } = instance();
    await tokens.revokeUser('ada');
    const { accessToken } = await tokens.issue(ada);
    await logOut(accessToken);
    await client.del([key('ledger:revoked'), ...(await client.keys(key('revoked:family:*')))]);
    await expect(instance().check(accessToken)).rejects.toMatchObject(REVOKED);
  });

  test('marks of version 0.1.0 are copied at the upgrade, and both versions see later ones', async () => {
    const { store, key } = deployment();
    const revocations = store();
    await client.set(key('revoked:user:old'), '7');
    expect(await revocations.find(['user:other'])).toEqual([0]);
    await client.del(key('revoked:user:old'));
    await client.set(key('revoked:family:theirs'), '8');
    await revocations.revoke('user:ours', 9);
    expect(await revocations.find(['user:old', 'family:theirs'])).toEqual([7, 8]);
    expect(Number(await client.get(key('revoked:user:ours')))).toBe(9);
  });

  test('writes sweep expired marks out of the ledger', async () => {
    const { store, key } = deployment();
    const revocations = store();
    await Promise.all(
      Array.from({ length: 300 }, (_, n) => revocations.revoke(`family:${n}`, 1, Date.now() + 200)),
    );
    await eventually(async () => expect(await revocations.find(['family:299'])).toEqual([0]));
    for (let n = 0; n < 50; n++) await revocations.revoke('user:kept', 1);
    const fields = await client.hKeys(key('ledger:revoked'));
    expect(fields.filter((field) => field.startsWith(':'))).toEqual([':user:kept']);
  });

  test('concurrent reads take one command, and a damaged key spoils only its own', async () => {
    const { store, key } = deployment();
    const revocations = store();
    await revocations.revoke('good', 5);
    await client.set(key('revoked:bad'), 'text');
    const send = vi.spyOn(client, 'sendCommand');
    onTestFinished(() => send.mockRestore());
    const reads = [['good', 'none'], ['bad'], ['good']].map((keys) => revocations.find(keys));
    expect(await Promise.all(reads)).toEqual([[5, 0], [NaN], [5]]);
    expect(send).toHaveBeenCalledTimes(1);
  });
});
