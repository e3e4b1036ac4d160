import {
  authenticationOf,
  createAuthentication,
  InMemoryUserDetailsManager,
  logIn,
  securityFilterChains,
} from 'portcullis-security';
import { apiKeys, InMemoryApiKeyStore } from 'portcullis-security/accounts';
import { apiKeyStoreContract } from 'portcullis-security/testing';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { recordEvents } from '../support/site.js';
import { basic, encoder, PASSWORD, SECRET, securityWithUsers } from '../support/users.js';
import { NEW_PASSWORD, startAccounts, userNamed } from './site.js';

const ADA = userNamed('ada', 1, { authorities: ['ROLE_ADMIN', 'doc:read'] });
afterEach(() => vi.useRealTimers());

async function start(options = {}, ada = ADA) {
  const [store, users] = [
    new InMemoryApiKeyStore(),
    new InMemoryUserDetailsManager([ada, userNamed('bob', 2)]),
  ];
  const keys = apiKeys({ store, ...options });
  const other = securityWithUsers(users).jwt({ secret: SECRET }).build();
  const byName = (req) => createAuthentication({ name: authenticationOf(req).name, authorities: [] });
  const trades = {
    issue: (req) => site.security.tokens.issue(authenticationOf(req)),
    'issue-by-name': (req) => site.security.tokens.issue(byName(req)),
    'issue-elsewhere': (req) => other.tokens.issue(authenticationOf(req)),
    session: (req) => logIn(req, authenticationOf(req)),
    'session-by-name': (req) => logIn(req, 'ada'),
  };
  const site = await startAccounts(
    {},
    {
      users,
      configure: (builder) => void builder.roleHierarchy('ADMIN > EDITOR > USER').with(keys),
      routes(router) {
        router.get('/who', (req, res) => res.json(authenticationOf(req)));
        router.post('/trade/:how', async (req, res) => res.json(await trades[req.params.how](req)));
      },
    },
  );
  const token = await site.tokenOf('ada');
  const create = (json) => site.post('/api-keys', { name: 'ci', ...json }, token);
  const use = (key, path = '/who', more) => site.send(path, { headers: { 'x-api-key': key }, ...more });
  const list = async (as = token) => (await site.send('/api/auth/api-keys', { token: as })).body;
  const keyOf = async (json) => (await create(json)).body.key;
  return { ...site, keyStore: store, keys, token, create, use, list, keyOf };
}

describe('InMemoryApiKeyStore', () => {
  for (const { name, run } of apiKeyStoreContract(() => new InMemoryApiKeyStore())) test(name, run);

  test('rejects a key when it is full', async () => {
    const { create } = await start({ store: new InMemoryApiKeyStore({ maxEntries: 1 }) });
    expect([(await create()).status, (await create()).status]).toEqual([201, 503]);
  });
});

test('a key is shown once, and is in no store, list, mail or event', async () => {
  const { create, use, list, keyStore, security, mails } = await start();
  const added = vi.spyOn(keyStore, 'add');
  const events = recordEvents(security, 'authenticationSuccess', 'accountChanged');
  const { status, body, headers } = await create();
  expect([status, headers['cache-control']]).toEqual([201, 'no-store']);
  const { key, ...listed } = body;
  expect((await use(key)).body).toMatchObject({ name: 'ada', delegation: { kind: 'api-key', by: 'ci' } });
  expect(await list()).toEqual([{ ...listed, expiresAt: null }]);
  const sent = await mails();
  expect(sent[0].text).toContain('An API key was created');
  expect(JSON.stringify([added.mock.calls, events, sent])).not.toContain(key.slice(5, -4));
  for (const wrong of [`pcak_${'a'.repeat(43)}`, listed.id, added.mock.calls[0][0].id])
    expect((await use(wrong)).body.code).toBe('ERR_INVALID_API_KEY');
});

test('only its owner can list or revoke a key', async () => {
  const { create, use, list, send, token, tokenOf } = await start();
  const [{ id, key }, bob] = [(await create()).body, await tokenOf('bob')];
  const revoke = async (as) =>
    (await send(`/api/auth/api-keys/${id}`, { method: 'DELETE', token: as })).status;
  expect([await list(bob), await revoke(bob), (await use(key)).status]).toEqual([[], 404, 200]);
  expect([await revoke(token), (await use(key)).status]).toEqual([204, 401]);
});

test.each([
  [['ROLE_EDITOR'], ['ROLE_ADMIN'], ['ROLE_EDITOR']],
  [['ROLE_EDITOR'], ['ROLE_USER'], ['ROLE_USER']],
  [['ROLE_ADMIN', 'doc:read'], ['ROLE_EDITOR'], ['ROLE_EDITOR']],
  [undefined, ['ROLE_ADMIN', 'ROLE_ROOT'], ['ROLE_ADMIN']],
  [[], ['ROLE_ADMIN'], []],
])('a key for %j whose owner now has %j has %j', async (wanted, authorities, expected) => {
  const { keyOf, use, users } = await start();
  const key = await keyOf({ authorities: wanted });
  users.updateUser({ ...ADA, authorities });
  expect((await use(key)).body).toMatchObject({
    authorities: expected,
    principal: { authorities: expected },
  });
  expect((await use(key, '/admin/x')).status).toBe(expected.includes('ROLE_ADMIN') ? 200 : 403);
});

test('bad requests name their field', async () => {
  const { create } = await start({ maxLifetime: '30d' });
  const bad = {
    name: ['', 'a\nb', 'x'.repeat(65), 7],
    authorities: [['ROLE_ROOT'], [1], {}, null],
    expiresIn: [30, '30', '0s', '31d', null],
  };
  for (const [field, values] of Object.entries(bad))
    for (const value of values) expect((await create({ [field]: value })).body.errors[0].field).toBe(field);
});

test('a key expires when it asked to, or at maxLifetime', async () => {
  const { keyOf, use } = await start({ maxLifetime: '2d' });
  const keys = [await keyOf({ expiresIn: '1d' }), await keyOf()];
  const statuses = () => Promise.all(keys.map(async (key) => (await use(key)).status));
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 86_400_001 });
  expect(await statuses()).toEqual([401, 200]);
  vi.setSystemTime(Date.now() + 86_400_000);
  expect(await statuses()).toEqual([401, 401]);
});

test('racing requests cannot pass maxKeys', async () => {
  const slow = new InMemoryApiKeyStore();
  const add = slow.add.bind(slow);
  slow.add = (key) => new Promise((resolve) => setTimeout(() => resolve(add(key)), 20));
  const { create, list } = await start({ maxKeys: 2, store: slow });
  await Promise.all(Array.from({ length: 6 }, () => create()));
  expect((await list()).length).toBeLessThanOrEqual(2);
});

test('a key changes no credentials and starts no login', async () => {
  const { keyOf, use } = await start();
  const key = await keyOf();
  const json = { name: 'more', currentPassword: PASSWORD, newPassword: NEW_PASSWORD };
  const trades = ['issue', 'issue-by-name', 'issue-elsewhere', 'session', 'session-by-name'];
  for (const path of ['/api/auth/api-keys', '/api/auth/password', ...trades.map((how) => `/trade/${how}`)])
    expect([path, (await use(key, path, { json })).body.code]).toEqual([path, 'ERR_DELEGATED_LOGIN']);
});

test('a namesake without an id does not inherit a key', async () => {
  const { keyOf, use, users } = await start({}, { ...ADA, id: undefined });
  const key = await keyOf();
  expect((await use(key)).status).toBe(200);
  users.updateUser({ ...ADA, id: undefined, password: await encoder.encode(PASSWORD) });
  expect((await use(key)).status).toBe(401);
});

test('a password reset and revokeAll() revoke keys', async () => {
  const { keyOf, use, keys, post, resetToken } = await start();
  const first = await keyOf();
  await keys.revokeAll('ada');
  const second = await keyOf();
  expect([(await use(first)).status, (await use(second)).status]).toEqual([401, 200]);
  await post('/reset-password', { token: await resetToken(), newPassword: NEW_PASSWORD });
  expect((await use(second)).status).toBe(401);
});

test('a reset on another chain revokes keys, and fails if it cannot', async () => {
  const [store, users] = [new InMemoryApiKeyStore(), new InMemoryUserDetailsManager([ADA])];
  const api = securityWithUsers(users)
    .securityMatcher('/v2/**')
    .httpBasic()
    .with(apiKeys({ store, apiPath: '/v2' }));
  const site = await startAccounts({}, { users, wrap: (main) => securityFilterChains(api.build(), main) });
  const { key } = (await site.send('/v2/api-keys', { ...basic('ada'), json: { name: 'ci' } })).body;
  const use = async () => (await site.send('/v2/api-keys', { headers: { 'x-api-key': key } })).status;
  const reset = { token: await site.resetToken(), newPassword: NEW_PASSWORD };
  vi.spyOn(store, 'remove').mockRejectedValueOnce(new Error('down'));
  expect([(await site.post('/reset-password', reset)).status, await use()]).toEqual([503, 403]);
  reset.token = await site.resetToken();
  expect([(await site.post('/reset-password', reset)).status, await use()]).toEqual([204, 401]);
});

test('a browser creates, lists and revokes keys', async () => {
  const { browserOf, use } = await start();
  const [browser, path] = [await browserOf('ada'), '/account/api-keys'];
  expect((await browser.open('/account')).text).toContain(path);
  expect((await browser.send(path, { form: { name: 'forged' } })).status).toBe(403);
  expect((await browser.submit(path, { name: 'x', authorities: 'ROLE_ROOT' })).status).toBe(400);
  const created = await browser.submit(path, {
    name: '<b>',
    authorities: 'doc:read, ROLE_USER',
    expiresIn: '',
  });
  const [key] = /pcak_[\w-]+/.exec(created.text);
  expect((await use(key)).body.authorities).toEqual(['doc:read', 'ROLE_USER']);
  const { text: body } = await browser.open(path);
  expect([body.includes(key), body.includes('<b>')]).toEqual([false, false]);
  await browser.submit(path, { revoke: /name="revoke" value="([^"]+)/.exec(body)[1] });
  expect((await use(key)).status).toBe(401);
});
