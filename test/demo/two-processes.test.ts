import { decodeJwt } from 'jose';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasService, startPostgres, startRedis } from '../support/servers.js';
import { cleanUp, newDataDir, startDemo } from './demo.js';

const UNTIL_BACK = { timeout: 30_000, interval: 200 };

describe.skipIf(!hasService('postgres', 'redis')).each([
  ['PostgreSQL and Redis', ['postgres', 'redis']],
  ['PostgreSQL alone', ['postgres']],
])('two demos on shared %s', (_title, names) => {
  const stores = {};
  let env, one, other;

  /** They start together, so at first they also race to migrate, to make the admin and to make the key. */
  async function startBoth() {
    [one, other] = await Promise.all([startDemo(env), startDemo(env)]);
  }

  beforeAll(async () => {
    stores.postgres = await startPostgres();
    if (names.includes('redis')) stores.redis = await startRedis();
    env = { DATA_DIR: newDataDir(), DATABASE_URL: stores.postgres.url, REDIS_URL: stores.redis?.url };
    await startBoth();
  });
  afterAll(async () => {
    await cleanUp();
    for (const store of Object.values(stores)) await store.close();
  });

  test('a logout on one holds on the other at the next request', async () => {
    const { token, refreshToken } = await one.newUser();
    expect(await other.status('GET /api/auth/me', token)).toBe(200);
    expect(await one.status('POST /api/auth/logout', token)).toBe(204);
    expect(await other.status('GET /api/auth/me', token)).toBe(401);
    expect((await other.refresh(refreshToken)).status).toBe(401);
  });

  test('50 racing refreshes leave one family', async () => {
    const login = await one.newUser();
    const answers = await Promise.all(
      Array.from({ length: 50 }, (_, index) => [one, other][index % 2].refresh(login.refreshToken)),
    );
    const distinct = (read) => [...new Set(answers.map(read))];
    expect(distinct(({ status }) => status)).toEqual([200]);
    expect(distinct(({ body }) => body.refreshToken)).toHaveLength(1);
    expect(distinct(({ body }) => decodeJwt(body.accessToken).pc_fam)).toEqual([
      decodeJwt(login.token).pc_fam,
    ]);

    const next = await other.refresh(answers[0].body.refreshToken);
    expect(await one.status('POST /api/auth/logout', next.body.accessToken)).toBe(204);
    for (const { body } of answers)
      expect(await other.status('GET /api/auth/me', body.accessToken)).toBe(401);
  });

  test('wrong passwords count together', async () => {
    const { username } = await one.newUser();
    for (let guess = 0; guess < 8; guess++) {
      expect((await [one, other][guess % 2].tryLogin(username, 'a wrong guess')).status).toBe(401);
    }
    expect((await one.tryLogin(username)).status).toBe(429);
  });

  // A request that waited for the store would never end here, since the store returns only after it.
  test.each(
    names.flatMap((name) => [
      [name, 'stop', 'start'],
      [name, 'freeze', 'thaw'],
    ]),
  )('with %s made to %s, requests that need it get 503 until it is back', async (name, fail, recover) => {
    const [stays, left] = [await one.newUser(), await one.newUser()];
    expect(await other.status('GET /api/auth/me', stays.token)).toBe(200);
    expect(await one.status('POST /api/auth/logout', left.token)).toBe(204);

    await stores[name][fail]();
    try {
      const answers = await Promise.all(
        [one, other].flatMap((demo) => [
          demo.call('GET /api/auth/me', stays.token),
          demo.call('POST /api/documents', stays.token, { title: 'Notes' }),
          demo.tryLogin(stays.username),
          demo.refresh(stays.refreshToken),
        ]),
      );
      expect(answers.map(({ status }) => status)).toEqual(Array(8).fill(503));
      expect([401, 503]).toContain(await other.status('GET /api/auth/me', left.token));
      expect(await one.status('GET /api/products')).toBe(name === 'postgres' ? 503 : 200);
      expect(await one.status('GET /actuator/health')).toBe(503);
    } finally {
      await stores[name][recover]();
    }

    for (const demo of [one, other]) {
      await expect.poll(() => demo.status('GET /api/auth/me', stays.token), UNTIL_BACK).toBe(200);
      expect(await demo.status('GET /api/auth/me', left.token)).toBe(401);
    }
    expect((await one.call('GET /api/documents', stays.token)).body).toEqual([]);
    expect((await other.refresh(stays.refreshToken)).status).toBe(200);
  });

  test('kill -9 in the midst of writes loses none that was acknowledged', async () => {
    const { username } = await one.newUser();
    const tokens = [];
    for (let login = 0; login < 24; login++) tokens.push((await one.logIn(username)).token);
    const survivor = tokens.pop();

    const [registered, revoked] = [[], []];
    const keepWriting = async (demo, prefix) => {
      for (let count = 0; tokens.length > 0; count++) {
        const token = tokens.pop();
        if ((await demo.register(prefix + count)).status === 201) registered.push(prefix + count);
        if ((await demo.status('POST /api/auth/logout', token)) === 204) revoked.push(token);
        if (revoked.length >= 12) await Promise.all([one.stop(), other.stop()]);
      }
    };
    await Promise.allSettled(
      [one, other, one, other].map((demo, index) => keepWriting(demo, `crash${index}-`)),
    );
    await Promise.all(Object.values(stores).map((store) => store.restart()));
    await startBoth();

    expect(revoked.length).toBeGreaterThanOrEqual(12);
    expect(registered.length).toBeGreaterThanOrEqual(12);
    for (const name of registered) await other.logIn(name);
    for (const token of revoked) expect(await one.status('GET /api/auth/me', token)).toBe(401);
    expect(await one.status('GET /api/auth/me', survivor)).toBe(200);
  });
});
