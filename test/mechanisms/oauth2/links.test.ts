import { accounts } from 'portcullis-security/accounts';
import { InMemoryFactorStore } from 'portcullis-security/mfa';
import { InMemoryProviderLinkStore } from 'portcullis-security/oauth2';
import { openSqlite, sqlAccountStores, sqlStores } from 'portcullis-security/sql';
import { providerLinkStoreContract } from 'portcullis-security/testing';
import { describe, expect, onTestFinished, test } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { PAGE, recordEvents } from '../../support/site.js';
import { encoder, PASSWORD } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';
import {
  APP,
  atProvider,
  localUsers,
  NOBODY,
  sharedProvider,
  startApp,
  VERIFIER,
  withTokens,
  withUsers,
} from './support.js';

const idps = { one: sharedProvider(), two: sharedProvider() };

const apiKey = {
  name: 'key',
  configure: (chain) =>
    chain.addRequestMechanism({
      name: 'key',
      automatic: false,
      read: (req) => req.headers['x-key'] && {},
      verify: () => ({ source: 'local', identity: 'ada', delegation: { kind: 'api-key' } }),
    }),
};

async function start(linkUser, configure = () => {}) {
  const [users, links] = [localUsers(), new InMemoryProviderLinkStore()];
  const builder = withTokens(withUsers(users), {}).formLogin().rememberMe().with(apiKey);
  configure(builder, users);
  const site = await startApp(builder, idps, { login: { links, linkUser, tokens: { returnUrls: [APP] } } });
  async function loggedIn(name, fields) {
    const visitor = site.visitor();
    await visitor.logIn(name, fields);
    return visitor;
  }
  const linkCallback = async (visitor, account, id = 'one') =>
    atProvider(idps[id]).signIn((await visitor.submit(`/oauth2/link/${id}`)).headers.location, account);
  const link = async (visitor, account, id) => visitor.open(await linkCallback(visitor, account, id));
  const nameAfter = async (account, id) => (await site.signOn(account, { id })).name();
  return { ...site, users, links, loggedIn, linkCallback, link, nameAfter };
}

describe('InMemoryProviderLinkStore', () => {
  for (const { name, run } of providerLinkStoreContract(() => new InMemoryProviderLinkStore()))
    test(name, run);
});

test('a user links a provider, logs in with it and unlinks it', async () => {
  const { loggedIn, link, nameAfter, security } = await start();
  const changes = recordEvents(security, 'accountChanged');
  expect(await nameAfter('ada')).toBe(NOBODY);
  const bob = await loggedIn('bob');
  expect((await bob.open('/oauth2/links')).text).toContain('Link One');
  expect((await link(bob, 'ada')).headers.location).toBe('/oauth2/links');
  expect((await bob.open('/oauth2/links')).text).toMatch(/Unlink One.*Link Two/s);
  expect([await nameAfter('ada'), await nameAfter('eve'), await nameAfter('ada', 'two')]).toEqual([
    'bob',
    NOBODY,
    NOBODY,
  ]);

  expect((await bob.send('/api/auth/links/one', { method: 'DELETE' })).body.code).toBe('ERR_CSRF_TOKEN');
  expect((await bob.submit('/oauth2/unlink/one')).status).toBe(303);
  expect(await nameAfter('ada')).toBe(NOBODY);
  expect(changes.map(({ account, change }) => `${account.name} ${change}`)).toEqual([
    'bob provider-linked',
    'bob provider-unlinked',
  ]);
});

test("another user's identity, or a second one at a provider, is not linked", async () => {
  const { loggedIn, link, nameAfter } = await start();
  const [ada, bob] = [await loggedIn('ada'), await loggedIn('bob')];
  await link(ada, 'ada');
  expect([
    (await link(bob, 'ada')).status,
    (await link(ada, 'eve')).status,
    (await link(ada, 'ada')).status,
  ]).toEqual([409, 409, 303]);
  expect([await bob.name(), await nameAfter('ada'), await nameAfter('eve')]).toEqual(['bob', 'ada', NOBODY]);
});

test.each(['link', 'unlink'])('to %s takes a CSRF token and a full login of the owner', async (action) => {
  const { loggedIn, link, signOn, visitor, nameAfter } = await start(({ subject }) => subject === 'eve');
  const path = `/oauth2/${action}/one`;
  const ada = await loggedIn('ada', { 'remember-me': 'on' });
  await link(ada, 'ada');
  const post = async (client, headers) =>
    (await client.send(path, { json: {}, headers: { 'x-csrf-token': await client.token(), ...headers } }))
      .body.code;
  expect((await ada.send(path, { headers: PAGE, form: {} })).status).toBe(403);
  expect(await post(visitor())).toBe('ERR_UNAUTHENTICATED');
  expect(await post(await signOn('eve'))).toBe('ERR_EXTERNAL_ACCOUNT');
  expect(await post(visitor(), { 'x-key': '1' })).toBe('ERR_DELEGATED_LOGIN');
  ada.cookies.delete('connect.sid');
  expect([await post(ada), await ada.name(), await nameAfter('ada')]).toEqual([
    'ERR_UNAUTHENTICATED',
    'ada',
    'ada',
  ]);
});

test("a link's callback does nothing in another user's browser", async () => {
  const { loggedIn, linkCallback, nameAfter } = await start();
  await (await loggedIn('ada')).open(await linkCallback(await loggedIn('bob'), 'eve'));
  expect(await nameAfter('eve')).toBe(NOBODY);
});

test("linkUser's answer is stored, and it cannot read an unverified email by mistake", async () => {
  const seen = [];
  const { nameAfter } = await start(
    (identity) => (seen.push(identity), identity.claims.email === 'ada@example.com' && 'ada'),
  );
  expect([await nameAfter('eve'), await nameAfter('ada'), await nameAfter('ada')]).toEqual([
    NOBODY,
    'ada',
    'ada',
  ]);
  expect(seen).toMatchObject([{ unverifiedEmail: 'ada@example.com' }, { verifiedEmail: 'ada@example.com' }]);
});

test('without links, strict() hides an unverified email, and its use is otherwise reported', async () => {
  const warnings = recordWarnings();
  const users = localUsers();
  users.createUser({ username: 'ada@example.com', password: null, authorities: [] });
  const login = { linkUser: ({ claims }) => claims.email };
  const nameAfter = async (builder, account) =>
    (await (await startApp(builder, idps, { login })).signOn(account)).name();
  expect([
    await nameAfter(withUsers(users).strict(), 'eve'),
    await nameAfter(withUsers(users), 'ada'),
  ]).toEqual([NOBODY, 'ada@example.com']);
  expect(warnings).not.toContain('PORTCULLIS_UNVERIFIED_EMAIL');
  await nameAfter(withUsers(users), 'eve');
  expect(warnings).toContain('PORTCULLIS_UNVERIFIED_EMAIL');
});

test('the last way in cannot be unlinked, and a link to a retired provider is none', async () => {
  const { signOn, link, links, nameAfter } = await start(({ provider }) => provider === 'one' && 'sam');
  const sam = await signOn('ada');
  const { account } = links.find(idps.one.issuer, 'ada');
  links.add({ account, provider: 'retired', issuer: 'https://retired.example', subject: 'sam', linkedAt: 1 });
  const refused = await sam.submit('/oauth2/unlink/one');
  expect([refused.status, refused.text]).toEqual([409, expect.stringContaining('your only way to log in')]);
  await link(sam, 'ada', 'two');
  expect([
    (await sam.submit('/oauth2/unlink/one')).status,
    (await sam.submit('/oauth2/unlink/two')).status,
  ]).toEqual([303, 409]);
  expect(await nameAfter('ada', 'two')).toBe('sam');
});

test('a namesake does not inherit a link, and the identity can be linked again', async () => {
  const { loggedIn, link, nameAfter, users } = await start();
  await link(await loggedIn('ada'), 'ada');
  const old = users.loadUserByUsername('ada');
  users.deleteUser('ada');
  users.createUser({ ...old, id: 9 });
  expect(await nameAfter('ada')).toBe(NOBODY);
  await link(await loggedIn('bob'), 'ada');
  expect(await nameAfter('ada')).toBe('bob');
});

test('linking a user without an id causes a warning', async () => {
  const warnings = recordWarnings();
  const { users, nameAfter } = await start(() => 'kim');
  users.createUser({ username: 'kim', password: null, authorities: [] });
  expect([await nameAfter('ada'), warnings]).toEqual(['kim', ['PORTCULLIS_LINK_WITHOUT_ID']]);
});

test('a failing store is a 503, and linkUser is not asked', async () => {
  const { links, signOn } = await start(() => true);
  links.find = () => Promise.reject(new Error('down'));
  expect((await signOn('ada')).answer.status).toBe(503);
});

test('an app with tokens links with the code of a sign-on', async () => {
  const { send, codeFor, tokensFor } = await start();
  const { accessToken: token } = (
    await send('/api/auth/login', { json: { username: 'bob', password: PASSWORD } })
  ).body;
  const link = async (codeVerifier, caller = { token }) =>
    (await send('/api/auth/links', { ...caller, json: { code: await codeFor('ada'), codeVerifier } })).status;
  expect([await link('w'.repeat(43)), await link(VERIFIER, { headers: { 'x-key': '1' } })]).toEqual([
    401, 403,
  ]);
  expect((await tokensFor('ada')).code).toBe('ERR_ACCOUNT_NOT_LINKED');
  expect(await link(VERIFIER)).toBe(204);
  expect((await send('/api/auth/links', { token })).body).toMatchObject([
    { provider: 'one', linked: true },
    { linked: false },
  ]);
  expect((await tokensFor('ada')).username).toBe('bob');
  const unlink = async (caller = { token }) =>
    (await send('/api/auth/links/one', { method: 'DELETE', ...caller })).status;
  expect([await unlink({ headers: { 'x-key': '1' } }), await unlink(), await unlink()]).toEqual([
    403, 204, 404,
  ]);
});

test('a user with a second factor must have proved it recently to link', async () => {
  const pass = stopClock();
  let enrolledAt;
  const factor = { name: 'pin', store: new InMemoryFactorStore(), form: { label: 'PIN' } };
  const pin = {
    name: 'pin',
    configure: (chain) => chain.addFactor({ ...factor, enrolledAt: () => enrolledAt, verify: () => true }),
  };
  const { send, visitor, codeFor } = await start(undefined, (builder) => builder.with(pin));
  enrolledAt = Date.now() - 1000;
  const json = { username: 'ada', password: PASSWORD };
  const { challenge } = (await send('/api/auth/login', { json })).body;
  const { accessToken: token } = (await send('/api/auth/login/pin', { json: { challenge } })).body;
  const ada = visitor();
  await ada.logIn('ada');
  const [, pending] = /name="challenge" value="([^"]+)"/.exec((await ada.open('/login/factor')).text);
  await ada.submit('/login/pin', { challenge: pending });
  async function tryBoth() {
    const headers = { 'x-csrf-token': await ada.token() };
    const answers = [
      await ada.send('/oauth2/link/one', { json: {}, headers }),
      await send('/api/auth/links', { token, json: { code: await codeFor('eve'), codeVerifier: VERIFIER } }),
    ];
    return answers.map(({ status, body }) => body?.code ?? status);
  }
  expect(await tryBoth()).toEqual([200, 204]);
  pass(660_000);
  expect(await tryBoth()).toEqual(['ERR_FACTOR_REQUIRED', 'ERR_FACTOR_REQUIRED']);
});

test('a password reset removes the links that an intruder may have added', async () => {
  const mails = [];
  const mailer = accounts({ origin: 'https://app.example', sendMail: (mail) => mails.push(mail) });
  const { loggedIn, link, nameAfter, send } = await start(undefined, (builder, users) => {
    users.updateUser({ ...users.loadUserByUsername('ada'), email: 'ada@example.com', emailVerified: true });
    builder.with(mailer);
  });
  await link(await loggedIn('ada'), 'eve');
  await link(await loggedIn('bob'), 'eve', 'two');
  expect(await nameAfter('eve')).toBe('ada');
  await send('/api/auth/forgot-password', { json: { email: 'ada@example.com' } });
  await mailer.flush();
  const [, token] = /token=([\w.-]+)/.exec(mails.at(-1).text);
  const reset = await send('/api/auth/reset-password', {
    json: { token, newPassword: 'plum kettle orbit nine' },
  });
  expect([reset.status, await nameAfter('eve'), await nameAfter('eve', 'two')]).toEqual([204, NOBODY, 'bob']);
});

test.each([
  ['is disabled', 'bob', (users) => users.updateUser({ ...users.loadUserByUsername('bob'), enabled: false })],
  [
    'has another name than linkUser returned',
    'bob@example.com',
    (users) => {
      const load = users.loadUserByUsername.bind(users);
      users.loadUserByUsername = (name) => load(name.split('@')[0]);
    },
  ],
])('no link is stored for a user who %s', async (_case, answer, change) => {
  const { nameAfter, links } = await start(
    () => answer,
    (builder, users) => (builder.strict(), change(users)),
  );
  expect([await nameAfter('eve'), await nameAfter('eve')]).toEqual([NOBODY, NOBODY]);
  expect(links.find(idps.one.issuer, 'eve')).toBeUndefined();
});

test.each([
  ['ada', false, NOBODY],
  ['ada', true, 'ada'],
  ['sam', false, 'sam'],
])("a provider's email leads to %s, whose own is verified: %s", async (name, emailVerified, expected) => {
  const { nameAfter, users } = await start(({ verifiedEmail }) => verifiedEmail && name);
  users.updateUser({ ...users.loadUserByUsername(name), email: 'ada@example.com', emailVerified });
  expect(await nameAfter('ada')).toBe(expected);
});

test('whoever registers with an address that is not theirs is not linked with its owner', async () => {
  const db = await openSqlite(':memory:');
  onTestFinished(() => db.destroy());
  const [{ users }, stores] = [await sqlStores(db), await sqlAccountStores(db)];
  const builder = withUsers(users)
    .formLogin()
    .with(accounts({ origin: 'https://app.example', sendMail() {}, ...stores }));
  const linkUser = async ({ verifiedEmail }) =>
    (await stores.accountStore.findUsersByEmail(verifiedEmail))[0]?.username;
  const { signOn } = await startApp(builder, idps, {
    login: { links: new InMemoryProviderLinkStore(), linkUser },
  });
  const email = 'ada@example.com';
  await users.createUser({
    username: 'bob',
    email,
    password: await encoder.encode(PASSWORD),
    authorities: [],
  });
  expect(await (await signOn('ada')).name()).toBe(NOBODY);
  await stores.accountStore.updateUser(await users.loadUserByUsername('bob'), { verifiedEmail: email });
  expect(await (await signOn('ada')).name()).toBe('bob');
});
