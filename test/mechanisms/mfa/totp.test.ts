import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InMemoryFactorStore, totp } from 'portcullis-security/mfa';
import { bearerHeaders } from 'portcullis-security/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { forkServer } from '../../support/forked-server.js';
import { hasService } from '../../support/servers.js';
import { recordEvents } from '../../support/site.js';
import { PASSWORD } from '../../support/users.js';
import { ADA, BOB, challengeIn, codeOf, HASH, KEY, MINUTE, pass, refusal, startTotp } from './set-up.js';

const OTHER_KEY = 'another key that is long enough!!';
const unthrottled = (builder) => builder.loginThrottle(false);

/** A store that shows what it was given. */
function watchedStore() {
  const [inner, records] = [new InMemoryFactorStore(), new Map()];
  const replace = (id, expected, next) => inner.replace(id, expected, next) && Boolean(records.set(id, next));
  return { records, find: (id) => inner.find(id), replace };
}

test.each([
  [{ store: undefined }, /needs a store/],
  [{ encryptionKey: 'short' }, /encryptionKey of 32/],
  [{ encryptionKey: [] }, /encryptionKey of 32/],
  [{ issuer: 'a:b' }, /no colon/],
  [{ recentLogin: 5 }, /duration/],
  [{ digits: 8 }, /no option 'digits'/],
])('start-up rejects %o', (options, message) => {
  const valid = { issuer: 'Acme', encryptionKey: KEY, store: new InMemoryFactorStore() };
  expect(() => totp({ ...valid, ...options })).toThrow(message);
});

describe.skipIf(!hasService('oathtool'))('totp()', () => {
  test('protects the account only once a code confirms it, and tells the owner', async () => {
    const { api, logIn, send, security } = await startTotp();
    const changes = recordEvents(security, 'accountChanged');
    const { accessToken: token } = await logIn();
    const { body: setup, headers } = await api('/totp', {}, token);
    expect(setup.uri).toBe(`otpauth://totp/Acme%20Ltd:ada?secret=${setup.secret}&issuer=Acme%20Ltd`);
    expect(setup.secret).toMatch(/^[A-Z2-7]{32}$/);
    expect(headers['cache-control']).toBe('no-store');
    expect(refusal(await api('/totp/confirm', { code: codeOf(setup.secret, 5) }, token))).toBe(
      '400 ERR_BAD_CODE',
    );
    expect(await logIn()).toHaveProperty('accessToken');

    const { body } = await api('/totp/confirm', { code: codeOf(setup.secret) }, token);
    expect(Object.keys(body)).toEqual(['recoveryCodes']);
    expect(new Set(body.recoveryCodes).size).toBe(10);
    expect(await logIn()).toMatchObject({
      status: 401,
      code: 'ERR_FACTOR_REQUIRED',
      factors: ['totp', 'recovery'],
    });
    expect(await logIn('bob')).toHaveProperty('accessToken');
    expect((await send('/api/auth/totp', { token })).body).toEqual({ enrolled: true, recoveryCodes: 10 });
    expect(refusal(await api('/totp', {}, token))).toBe('409 ERR_TOTP_ENROLLED');

    expect((await api('/totp', {}, token, 'DELETE')).status).toBe(204);
    expect(await logIn()).toHaveProperty('accessToken');
    expect(changes.map(({ change }) => change)).toEqual(['totp-added', 'totp-removed']);
  });

  test('a code works once, and only within one step of its time', async () => {
    const { api, logIn, enrol } = await startTotp({ configure: unthrottled });
    const { secret } = await enrol();
    const send = async (code) =>
      (await api('/login/totp', { challenge: (await logIn()).challenge, code })).status;
    expect(await send(codeOf(secret))).toBe(401);
    pass(5 * MINUTE);
    expect([await send(codeOf(secret, -2)), await send(codeOf(secret, 2))]).toEqual([401, 401]);
    expect([await send(codeOf(secret, -1)), await send(codeOf(secret, -1))]).toEqual([200, 401]);
    expect(await send(codeOf(secret, 1).replace(/^.../, '$& '))).toBe(200);
    expect(await send(codeOf(secret))).toBe(401);
    expect([await send(123456), await send('1'.repeat(101)), await send('ééé')]).toEqual([400, 400, 401]);
  });

  test('window: 0 accepts a code only in its own 30 seconds', async () => {
    const { api, logIn, enrol } = await startTotp({ options: { window: 0 } });
    const { secret } = await enrol();
    pass(5 * MINUTE);
    const { challenge } = await logIn();
    const send = async (steps) =>
      (await api('/login/totp', { challenge, code: codeOf(secret, steps) })).status;
    expect([await send(-1), await send(1), await send(0)]).toEqual([401, 401, 200]);
  });

  test('wrong codes lock the account whatever the challenge, for longer each time', async () => {
    const { api, logIn, enrol } = await startTotp({ configure: unthrottled });
    const { secret, next, recoveryCodes } = await enrol();
    const send = async (code, name = 'totp') =>
      api(`/login/${name}`, { challenge: (await logIn()).challenge, code });
    const wrong = codeOf(secret, 500);
    const guesses = await Promise.all(Array.from({ length: 8 }, () => send(wrong)));
    expect(guesses.map(({ status }) => status).sort()).toEqual([401, 401, 401, 401, 401, 429, 429, 429]);
    expect((await send(next())).status).toBe(429);
    pass(MINUTE);
    expect((await send(wrong)).status).toBe(401);
    expect((await send(wrong)).headers['retry-after']).toBe('120');
    expect((await send(recoveryCodes[0], 'recovery')).status).toBe(200);
    expect((await send(next())).status).toBe(200);
  });

  test('a recovery code works once, for its own account, until the codes are replaced', async () => {
    const { api, logIn, enrol } = await startTotp();
    const { recoveryCodes: codes, token } = await enrol();
    await enrol('bob');
    const send = async (code, name) =>
      (await api('/login/recovery', { challenge: (await logIn(name)).challenge, code })).status;
    expect(codes[0]).toMatch(/^(\w{8}-){2}\w{8}$/);
    expect(await send(codes[0], 'bob')).toBe(401);
    expect([await send(codes[0].toUpperCase().replaceAll('-', ' ')), await send(codes[0])]).toEqual([
      200, 401,
    ]);
    const { recoveryCodes } = (await api('/totp/recovery-codes', {}, token)).body;
    expect([await send(codes[1]), await send(recoveryCodes[1])]).toEqual([401, 200]);
  });

  test('the store has no secret, recovery code or challenge in readable form', async () => {
    const { logIn, enrol, store } = await startTotp({ store: watchedStore() });
    const { secret, recoveryCodes } = await enrol();
    const { challenge } = await logIn();
    const stored = [...store.records.values()].join();
    expect(store.records.size).toBe(2);
    for (const text of [
      secret,
      HASH,
      challenge.split('.')[1],
      recoveryCodes[0],
      recoveryCodes[0].replaceAll('-', ''),
    ])
      expect(stored).not.toContain(text);
  });

  test('the key can be rotated, and a missing key lets nobody in', async () => {
    const first = await startTotp();
    const [ada, bob] = [await first.enrol(), await first.enrol('bob')];
    const restart = (encryptionKey) => startTotp({ store: first.store, options: { encryptionKey } });
    const send = async ({ api, logIn }, name, { next }) =>
      (await api('/login/totp', { challenge: (await logIn(name)).challenge, code: next() })).status;

    const [both, onlyNew] = [await restart([OTHER_KEY, KEY]), await restart(OTHER_KEY)];
    pass(MINUTE);
    expect(await send(onlyNew, 'ada', ada)).toBe(500);
    expect(await send(both, 'ada', ada)).toBe(200);
    await both.factor.reencrypt(BOB);
    expect([await send(onlyNew, 'ada', ada), await send(onlyNew, 'bob', bob)]).toEqual([200, 200]);
  });

  test('the factor follows the account, and not its name', async () => {
    const { logIn, enrol, users, api, errors, factor } = await startTotp();
    await enrol();
    users.deleteUser('ada');
    users.createUser({ ...ADA, username: 'lovelace' });
    users.createUser({ ...ADA, id: 3 });
    expect(await logIn('lovelace')).toHaveProperty('challenge');
    expect(await logIn('ada')).toHaveProperty('accessToken');
    expect(await factor.isEnrolled(ADA)).toBe(true);
    await factor.remove(ADA);
    expect(await logIn('lovelace')).toHaveProperty('accessToken');

    users.createUser({ ...BOB, username: 'eve', id: undefined });
    expect((await api('/totp', {}, (await logIn('eve')).accessToken)).status).toBe(500);
    expect(errors[0].message).toMatch(/needs users with an id/);
  });

  test('adding or removing the factor needs a recent login, and then a recent code', async () => {
    const { api, logIn, enrol, visitor } = await startTotp();
    const { accessToken } = await logIn();
    expect(refusal(await api('/totp', {}, 'none'))).toBe('401 ERR_UNAUTHENTICATED');
    pass(11 * MINUTE);
    const stale = await api('/totp', {}, accessToken);
    expect(stale.body).toMatchObject({ status: 401, factors: ['password'], maxAge: 600 });

    const { next } = await enrol();
    const ada = visitor();
    await ada.logIn();
    await ada.submit('/login/totp', {
      challenge: challengeIn(await ada.open('/login/factor')),
      code: next(),
    });
    pass(11 * MINUTE);
    await ada.logIn();
    expect((await ada.submit('/totp/delete')).headers.location).toMatch(/^\/login\/factor\?factor.type=totp/);
    expect(await logIn()).toHaveProperty('challenge');
    await ada.submit('/login/totp', { code: next() });
    expect((await ada.submit('/totp/delete')).status).toBe(303);
    expect(await logIn()).toHaveProperty('accessToken');
  });

  test("a session's requests to the JSON endpoints need the CSRF token", async () => {
    const ada = (await startTotp()).visitor();
    await ada.logIn();
    for (const path of ['/api/auth/totp', '/api/auth/login/totp', '/totp'])
      expect(refusal(await ada.send(path, { json: { code: '000000' } }))).toBe('403 ERR_CSRF_TOKEN');
    const headers = { 'x-xsrf-token': await ada.token() };
    expect((await ada.send('/api/auth/totp', { json: {}, headers })).status).toBe(200);
  });

  test('the button after the set-up does not undo a logout', async () => {
    const ada = (await startTotp()).visitor();
    await ada.logIn();
    const secret = /<code>([^<]+)/.exec((await ada.submit('/totp')).text)[1];
    const challenge = challengeIn(await ada.submit('/totp/confirm', { code: codeOf(secret) }));
    await ada.submit('/logout');
    expect((await ada.submit('/login/totp', { challenge })).status).toBe(401);
    expect(await ada.name()).toBe('anonymousUser');
  });

  test('a delegated caller changes no factor, and gains none', async () => {
    const proof = () => ({
      source: 'local',
      identity: 'ada',
      factors: { totp: Date.now() },
      delegation: { kind: 'api-key' },
    });
    const read = (req) => req.headers['x-key'] && {};
    const keys = {
      name: 'key',
      configure: (chain) => chain.addRequestMechanism({ name: 'key', automatic: false, read, verify: proof }),
    };
    const { send, enrol } = await startTotp({ configure: (builder) => builder.with(keys) });
    const { next } = await enrol();
    const headers = { 'x-key': 'key' };
    expect((await send('/me', { headers })).body).toBe('ada');
    for (const [method, path] of [
      ['POST', '/totp'],
      ['DELETE', '/totp'],
      ['POST', '/totp/recovery-codes'],
      ['POST', '/login/totp'],
    ]) {
      const answer = await send(`/api/auth${path}`, { method, headers, json: { code: next() } });
      expect(refusal(answer)).toBe('403 ERR_DELEGATED_LOGIN');
    }
  });

  describe('requiredFor', () => {
    const options = { requiredFor: ['STAFF'] };
    const configure = (builder) => builder.roleHierarchy('ROLE_ADMIN > ROLE_STAFF');

    test('a user with the role gets no login until they have added the factor', async () => {
      const { api, logIn, send } = await startTotp({ options, configure });
      expect(await logIn('bob')).toHaveProperty('accessToken');
      const [{ challenge, ...rest }, spare] = [await logIn(), await logIn()];
      expect(rest).toMatchObject({ code: 'ERR_FACTOR_REQUIRED', factors: [], enroll: ['totp'] });
      const { secret } = (await api('/totp', { challenge })).body;
      expect((await api('/login/totp', { challenge, code: codeOf(secret) })).status).toBe(401);
      const { body } = await api('/totp/confirm', { challenge, code: codeOf(secret) });
      const { accessToken: token } = (await api('/login/totp', { challenge: body.challenge })).body;
      expect((await send('/two', { token })).status).toBe(200);
      expect((await api('/login/totp', { challenge: body.challenge })).status).toBe(401);

      for (const { challenge } of [spare, await logIn()]) {
        expect(refusal(await api('/totp', { challenge }))).toBe('401 ERR_INVALID_CHALLENGE');
        expect((await api('/totp', { challenge }, 'none', 'DELETE')).status).toBe(401);
      }
    });

    test('a test helper can state the factor', async () => {
      const { app, send } = await startTotp({ options, configure });
      await expect(bearerHeaders(app, 'ada', { factors: ['password'] })).rejects.toThrow(/second factor/);
      expect(
        (await send('/me', { headers: await bearerHeaders(app, 'ada', { factors: ['totp'] }) })).status,
      ).toBe(200);
    });

    test('a login without the factor ends when its user gets the role', async () => {
      const { logIn, send, users } = await startTotp({ options, configure });
      const { accessToken: token } = await logIn('bob');
      expect((await send('/me', { token })).status).toBe(200);
      users.updateUser({ ...BOB, authorities: ['ROLE_STAFF'] });
      expect((await send('/me', { token })).status).toBe(401);
    });

    test('a browser is led through the set-up, and back to its page', async () => {
      const ada = (await startTotp({ options, configure })).visitor();
      await ada.open('/two');
      await ada.logIn();
      expect((await ada.open('/login/factor')).text).toContain('href="/totp"');
      const challenge = challengeIn(await ada.open('/totp'));
      const secret = /<code>([^<]+)/.exec((await ada.submit('/totp', { challenge })).text)[1];
      const again = await ada.submit('/totp/confirm', { challenge, code: 'wrong' });
      expect([again.status, again.text.includes(secret)]).toEqual([400, true]);
      const codes = await ada.submit('/totp/confirm', { challenge, code: codeOf(secret) });
      expect(await ada.name()).toBe('anonymousUser');
      expect((await ada.submit('/login/totp', { challenge: challengeIn(codes) })).headers.location).toBe(
        '/two',
      );
      expect((await ada.open('/two')).status).toBe(200);
    });
  });

  test('two processes that race for one code, or one challenge, let one request in', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'portcullis-'));
    onTestFinished(() => rmSync(folder, { recursive: true, force: true }));
    const env = { DATABASE: join(folder, 'db.sqlite'), HASH, KEY };
    const servers = await Promise.all(
      [0, 1].map(() => forkServer(join(import.meta.dirname, 'server.ts'), { env })),
    );
    const api = (index, path, json, token) => servers[index % 2].send(`/api/auth${path}`, { json, token });
    const logIn = async (index) => (await api(index, '/login', { username: 'ada', password: PASSWORD })).body;
    const { accessToken } = await logIn(0);
    const { secret } = (await api(0, '/totp', {}, accessToken)).body;
    const { recoveryCodes } = (await api(1, '/totp/confirm', { code: codeOf(secret) }, accessToken)).body;

    const race = async (path, answerOf) => {
      const challenges = await Promise.all([0, 1, 2, 3].map(async (index) => (await logIn(index)).challenge));
      const answers = challenges.map((_, index) => api(index + 1, path, answerOf(challenges, index)));
      return (await Promise.all(answers)).map(({ status }) => status).sort();
    };
    const [code, once] = [codeOf(secret, 1), [200, 401, 401, 401]];
    expect(await race('/login/totp', (all, index) => ({ challenge: all[index], code }))).toEqual(once);
    expect(
      await race('/login/recovery', (all, index) => ({ challenge: all[index], code: recoveryCodes[9] })),
    ).toEqual(once);
    expect(
      await race('/login/recovery', (all, index) => ({ challenge: all[0], code: recoveryCodes[index] })),
    ).toEqual(once);
  }, 90_000);
});
