import { TOTP } from 'otpauth';
import { httpSecurity, InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { InMemoryFactorStore, totp } from 'portcullis-security/mfa';
import { redisStores } from 'portcullis-security/redis';
import { createClient } from 'redis';
import { expect, onTestFinished, test } from 'vitest';
import { hasService, startRedis } from '../../support/servers.js';
import { startSite } from '../../support/site.js';
import { SECRET } from '../../support/users.js';
import {
  APP,
  atProvider,
  localUsers,
  NOBODY,
  sharedProvider,
  startApp,
  withTokens,
  withUsers,
} from './support.js';

const idp = sharedProvider();
const provider = { backChannelLogout: true };
const tokens = { returnUrls: [APP] };

async function statusesOf(site, { accessToken: token, refreshToken }) {
  const answers = [
    await site.send('/me', { token }),
    await site.send('/api/auth/refresh', { json: { refreshToken } }),
  ];
  return answers.map(({ status }) => status);
}

/** Logins start on one instance, and are used on another, whose chain knows nothing of the provider. */
async function start(client) {
  const stores = {
    refreshTokenStore: new InMemoryRefreshTokenStore(),
    revocationStore: new InMemoryRevocationStore(),
  };
  const users = localUsers();
  const builder = () => withTokens(withUsers(users), stores).formLogin();
  const linkUser = ({ subject }) => subject !== 'ada' || 'ada';
  const site = await startApp(builder(), { idp }, { provider, client, login: { tokens, linkUser } });
  const second = await startSite(builder(), { store: site.store });
  return { ...site, second, nameOf: ({ cookies }) => second.visitor(cookies).name() };
}

test.each([
  ['ada', 'ada'],
  ['eve', 'idp:eve'],
])("a logout at the provider ends %s's logins from that browser only", async (account, name) => {
  const { signOn, tokensFor, second, nameOf } = await start();
  const [laptop, phone] = [{ there: atProvider(idp) }, { there: atProvider(idp) }];
  const sessions = [await signOn(account, laptop), await signOn(account, phone)];
  const pairs = [await tokensFor(account, laptop), await tokensFor(account, phone)];
  const { refreshToken } = pairs[0];
  pairs[0] = (await second.send('/api/auth/refresh', { json: { refreshToken } })).body;
  expect([
    await nameOf(sessions[0]),
    (await second.send('/me', { token: pairs[0].accessToken })).body,
  ]).toEqual([name, name]);

  await laptop.there.logOut();
  expect([await nameOf(sessions[0]), await nameOf(sessions[1])]).toEqual([NOBODY, name]);
  expect([await statusesOf(second, pairs[0]), await statusesOf(second, pairs[1])]).toEqual([
    [401, 401],
    [200, 200],
  ]);
});

test("a token without a sid ends all of the subject's sign-ons, and no other login", async () => {
  const { signOn, codeFor, trade, visitor, nameOf } = await start({
    backchannel_logout_session_required: false,
  });
  const there = atProvider(idp);
  const logins = [await signOn('ada', { there }), await signOn('ada'), await signOn('eve'), visitor()];
  await logins[3].logIn('ada');
  const code = await codeFor('ada');
  await there.logOut();
  logins.push(await signOn('ada'));
  expect(await Promise.all(logins.map(nameOf))).toEqual([NOBODY, NOBODY, 'idp:eve', 'ada', 'ada']);
  expect((await trade(code)).status).toBe(401);
});

test('tokens still end after a second factor and a step-up', async () => {
  const factor = totp({
    issuer: 'Acme',
    encryptionKey: SECRET,
    store: new InMemoryFactorStore(),
    requiredFor: ['USER'],
  });
  const login = { tokens, linkUser: () => 'ada' };
  const site = await startApp(withTokens(withUsers(), {}).with(factor), { idp }, { provider, login });
  const post = async (path, json, token) => (await site.send(`/api/auth/${path}`, { json, token })).body;
  const { challenge } = await site.tokensFor('ada');
  const app = new TOTP({ secret: (await post('totp', { challenge })).secret });
  const { recoveryCodes } = await post('totp/confirm', { challenge, code: app.generate() });

  const there = atProvider(idp);
  const first = await post('login/recovery', {
    challenge: (await site.tokensFor('ada', { there })).challenge,
    code: recoveryCodes[0],
  });
  const { accessToken: token } = await post('login/recovery', { code: recoveryCodes[1] }, first.accessToken);
  expect((await site.send('/me', { token })).body).toBe('ada');
  await there.logOut();
  expect([(await site.send('/me', { token })).status, ...(await statusesOf(site, first))]).toEqual([
    401, 401, 401,
  ]);
});

test('without providerLogout, a logout here stays here', async () => {
  const ada = await (await start()).signOn('ada');
  expect((await ada.submit('/logout')).headers.location).toBe('/login?logout');
});

test.skipIf(!hasService('redis'))('tokens stay ended after Redis has lost its data', async () => {
  const server = await startRedis();
  const redis = await createClient({ url: server.url }).connect();
  onTestFinished(async () => (redis.destroy(), server.close()));
  const { revocationStore } = await redisStores(redis);
  const builder = withTokens(httpSecurity(), { secret: SECRET, trustClaims: true, revocationStore });
  const site = await startApp(builder, { idp }, { provider, login: { tokens } });
  const there = atProvider(idp);
  const pair = await site.tokensFor('ada', { there });
  expect((await site.send('/me', { token: pair.accessToken })).status).toBe(200);
  await there.logOut();
  expect(await statusesOf(site, pair)).toEqual([401, 401]);
  await redis.flushAll();
  expect(await statusesOf(site, pair)).toEqual([401, 401]);
});
