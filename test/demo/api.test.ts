import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { hasService, startPostgres } from '../support/servers.js';
import { cleanUp, PASSWORD, startDemo } from './demo.js';

const CHAIN = { name: 'Chain', description: 'Ten metres.', price: 9.5 };
const DATABASES = ['SQLite', ...(hasService('postgres') ? ['PostgreSQL'] : [])];

describe.each(DATABASES)('the demo on %s', (database) => {
  let postgres, demo, admin;
  beforeAll(async () => {
    postgres = database === 'PostgreSQL' ? await startPostgres() : undefined;
    demo = await startDemo({ DATABASE_URL: postgres?.url });
    admin = (await demo.logIn('admin')).token;
  });
  afterAll(() => cleanUp().then(() => postgres?.close()));

  const change = (username, changes) => demo.status(`PUT /api/admin/users/${username}`, admin, changes);

  async function newManager() {
    const manager = await demo.newUser();
    expect(await change(manager.username, { roles: ['MANAGER'] })).toBe(200);
    return manager;
  }

  describe('accounts', () => {
    test('registering gives ROLE_USER alone, whatever is asked for', async () => {
      const roles = ['ROLE_ADMIN'];
      const { status, body } = await demo.register('ada', { roles, authorities: roles, id: 1 });
      expect(status).toBe(201);
      expect(body).toEqual({
        id: expect.any(Number),
        username: 'ada',
        email: 'a@example.com',
        enabled: true,
        roles: ['ROLE_USER'],
      });
      const { token } = await demo.logIn('ada');
      expect((await demo.call('GET /api/auth/me', token)).body).toEqual({
        username: 'ada',
        roles: ['ROLE_USER'],
      });
      expect(await demo.status('GET /api/auth/me')).toBe(401);
      expect((await demo.tryLogin('ada', 'another passphrase')).status).toBe(401);
    });

    test('a name is taken once, in any letter case and in a race', async () => {
      const answers = await Promise.all(
        ['eve', 'Eve', 'EVE', 'eve', 'eVe'].map((name) => demo.register(name)),
      );
      expect(answers.map(({ status }) => status).sort()).toEqual([201, 409, 409, 409, 409]);
      expect((await demo.register('Admin')).status).toBe(409);
    });

    test.each([
      ['username', 'ab'],
      ['username', 'a'.repeat(21)],
      ['username', 'a/b/c'],
      ['username', ' admin'],
      ['username', 'ad\u200bmin'],
      ['username', 12345],
      ['email', 'nobody'],
      ['password', 'seven77'],
      ['password', 'é'.repeat(37)],
      ['password', 'eight\0chars'],
      ['password', undefined],
    ])('refuses the %s %j by name', async (field, value) => {
      const { status, body } = await demo.register('valid', { [field]: value });
      expect([status, body.errors[0].field]).toEqual([400, field]);
    });

    test("the admin's changes hold at the user's next request", async () => {
      const { username, token } = await demo.newUser();
      expect(await demo.status('GET /api/admin/users')).toBe(401);
      expect(await demo.status('GET /api/admin/users', token)).toBe(403);
      expect(await demo.status(`PUT /api/admin/users/${username}`, token, { roles: ['ADMIN'] })).toBe(403);
      expect((await demo.call('GET /api/auth/me', token)).body.roles).toEqual(['ROLE_USER']);

      expect(await change(username, { roles: ['ROLE_ADMIN'] })).toBe(200);
      const list = await demo.call('GET /api/admin/users', token);
      expect(list.body).toContainEqual(expect.objectContaining({ username, roles: ['ROLE_ADMIN'] }));
      expect(list.text).not.toMatch(/password|\$2/);

      expect(await change(username, { enabled: false })).toBe(200);
      expect(await demo.status('GET /api/auth/me', token)).toBe(401);
      expect(await change(username, { roles: ['KING'] })).toBe(400);
      expect(await change(username, { enable: true })).toBe(400);
      expect(await change('nobody', { enabled: true })).toBe(404);
    });

    test('logging out everywhere ends all tokens of that user alone', async () => {
      const first = await demo.newUser();
      const second = await demo.logIn(first.username);
      expect(await demo.status('POST /api/auth/logout-all', first.token)).toBe(204);
      expect(await demo.status('GET /api/auth/me', second.token)).toBe(401);
      expect((await demo.refresh(second.refreshToken)).status).toBe(401);
      expect(await demo.status('GET /api/auth/me', admin)).toBe(200);
      expect(await demo.status('GET /api/auth/me', (await demo.logIn(first.username)).token)).toBe(200);
    });

    test('a password change needs the current password, and ends all tokens', async () => {
      const { username, token, refreshToken } = await demo.newUser();
      const changeFrom = (currentPassword) =>
        demo.status('POST /api/auth/password', token, { currentPassword, newPassword: 'a new passphrase' });
      expect(await changeFrom('a wrong guess')).toBe(401);
      expect(await changeFrom(PASSWORD)).toBe(204);
      expect(await demo.status('GET /api/auth/me', token)).toBe(401);
      expect((await demo.refresh(refreshToken)).status).toBe(401);
      expect((await demo.tryLogin(username)).status).toBe(401);
      await demo.logIn(username, 'a new passphrase');
    });
  });

  describe('products', () => {
    test('anyone reads them, even with a stale token', async () => {
      expect((await demo.call('GET /api/products', 'stale')).body[0]).toMatchObject({
        id: 1,
        name: 'Oak gate',
      });
      expect((await demo.call('GET /api/products/2')).body.name).toBe('Winch');
      expect(await demo.status('GET /api/products/999999')).toBe(404);
      expect((await demo.call('GET /actuator/health')).body).toEqual({ status: 'UP' });
    });

    test('only an admin or a manager writes them', async () => {
      const [user, manager] = [await demo.newUser(), await newManager()];
      const before = (await demo.call('GET /api/products')).body;
      for (const request of ['POST /api/products', 'PUT /api/products/1']) {
        expect(await demo.status(request, undefined, CHAIN)).toBe(401);
        expect(await demo.status(request, user.token, CHAIN)).toBe(403);
        expect(await demo.status(request, user.token, { price: 'free' })).toBe(403);
      }
      expect((await demo.call('GET /api/products')).body).toEqual(before);

      const { status, body } = await demo.call('POST /api/products', manager.token, CHAIN);
      expect([status, body]).toEqual([201, expect.objectContaining(CHAIN)]);
      expect(
        await demo.status(`PUT /api/products/${body.id}`, admin, { ...CHAIN, price: 1, ownerId: 1 }),
      ).toBe(200);
      expect((await demo.call(`GET /api/products/${body.id}`)).body).toEqual({ ...body, price: 1 });
      expect(await demo.status('PUT /api/products/999999', admin, CHAIN)).toBe(404);
    });

    test('only an admin or the owner deletes one', async () => {
      const [owner, other] = [await newManager(), await newManager()];
      for (const token of [owner.token, admin]) {
        const { id } = (await demo.call('POST /api/products', owner.token, CHAIN)).body;
        expect(await demo.status(`DELETE /api/products/${id}`)).toBe(401);
        expect(await demo.status(`DELETE /api/products/${id}`, other.token)).toBe(403);
        expect(await demo.status(`DELETE /api/products/${id}`, token)).toBe(204);
        expect(await demo.status(`GET /api/products/${id}`)).toBe(404);
      }
    });
  });

  test('documents are paged, filtered and shown for their owner or an admin', async () => {
    const [ada, bob] = [await demo.newUser(), await demo.newUser()];
    const ids = [];
    for (const { token } of [ada, bob, ada, bob, ada]) {
      ids.push((await demo.call('POST /api/documents', token, { title: 'Notes' })).body.id);
    }
    const seen = async (path, token) => {
      const { body, headers } = await demo.call(`GET /api/documents${path}`, token);
      return [body.map(({ id }) => id), headers['x-total-count']];
    };
    expect(await seen('?size=2', ada.token)).toEqual([[ids[0], ids[2]], '3']);
    expect(await seen('?size=2&page=1', ada.token)).toEqual([[ids[4]], '3']);
    expect(await seen('', admin)).toEqual([[1, ...ids], '6']);
    expect((await seen(`/batch?id=${ids.join('&id=')}`, bob.token))[0]).toEqual([ids[1], ids[3]]);
    expect(await demo.status('GET /api/documents')).toBe(401);

    const statuses = async (method, ...tokens) => {
      const results = [];
      for (const token of tokens)
        results.push(await demo.status(`${method} /api/documents/${ids[0]}`, token));
      return results;
    };
    expect(await statuses('GET', bob.token, ada.token, admin)).toEqual([403, 200, 200]);
    expect(await statuses('DELETE', bob.token, ada.token, ada.token)).toEqual([403, 204, 404]);
  });

  test('bad input gets a 4xx in the standard shape', async () => {
    const headers = { 'content-type': 'application/json' };
    const bodies = [
      '{"username":',
      '',
      '[]',
      'null',
      '{"username":{"$ne":1},"name":7}',
      `"${'a'.repeat(200_000)}"`,
    ];
    const paths = [
      '/api/auth/register',
      '/api/auth/login',
      '/api/auth/refresh',
      '/api/products',
      '/api/documents',
    ];
    const requests = [
      ...paths.flatMap((path) => bodies.map((body) => [path, { body, headers, token: admin }])),
      ...paths.map((path) => [path, { method: 'POST', token: admin }]),
      ['/api/products', { json: { ...CHAIN, name: 'a\0b' }, token: admin }],
      [
        '/api/products',
        { json: CHAIN, headers: { 'content-type': 'application/json; charset=?' }, token: admin },
      ],
      ...['Bearer', 'Bearer a.b.c', 'Basic ???', '\xff\xfe'].map((authorization) => [
        '/api/auth/me',
        { headers: { authorization } },
      ]),
      ...['abc', '1.5', '99999999999', '%ff', '?page=-1', '1/more'].map((id) => [`/api/products/${id}`]),
      ['/api/admin/users/a%00b', { method: 'PUT', json: {}, token: admin }],
    ];
    for (const [path, options] of requests) {
      const { status, body, text } = await demo.send(path, options);
      expect({ path, kind: Math.floor(status / 100) }).toEqual({ path, kind: 4 });
      expect(Object.keys(body).slice(0, 6)).toEqual([
        'timestamp',
        'status',
        'error',
        'code',
        'message',
        'path',
      ]);
      expect(text).not.toMatch(/node_modules|\.ts:/);
    }
  });

  test('the API sets no cookie, and names its rules only when asked', async () => {
    const plain = await demo.send('/api/admin/users');
    expect([plain.headers['set-cookie'], plain.headers['x-decision']]).toEqual([undefined, undefined]);
    const asked = await demo.send('/api/admin/users', { headers: { 'x-show-decisions': 'true' } });
    expect(JSON.parse(decodeURIComponent(asked.headers['x-decision'])).rule).toBe("hasRole('ADMIN')");
  });

  test('the audit log records who changed what, and no call that was denied', async () => {
    const [mallory, { username }] = [await demo.newUser(), await demo.newUser()];
    expect(await demo.status(`PUT /api/admin/users/${username}`, mallory.token, { enabled: false })).toBe(
      403,
    );
    expect(await change(username, { enabled: false })).toBe(200);
    const update = '"action":"AccountService.update"';
    await expect
      .poll(demo.output)
      .toContain(`"type":"change",${update},"user":"admin","subject":"${username}"`);
    expect(demo.output()).not.toContain(`${update},"user":"${mallory.username}"`);
    // The start-up banner shows the same password in an example.
    expect(demo.output().match(/^\{.*/gm).join()).not.toContain(PASSWORD);
  });

  test('the audit log holds a name as one line of data, and no password', async () => {
    await demo.tryLogin('x\n{"type":"forged"}\x9b', 'a secret guess');
    await expect.poll(demo.output).toContain('"user":"x\\n{\\"type\\":\\"forged\\"}\\u009b"');
    expect(demo.output()).not.toContain('a secret guess');
  });
});
