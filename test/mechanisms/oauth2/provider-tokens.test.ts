import { inspect } from 'node:util';
import {
  accountOf,
  authenticationOf,
  createAuthentication,
  httpSecurity,
  InMemoryRefreshTokenStore,
} from 'portcullis-security';
import { ClientCredentials, InMemoryProviderLinkStore, ProviderTokens } from 'portcullis-security/oauth2';
import { openSqlite, sqlStores } from 'portcullis-security/sql';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { SECRET } from '../../support/users.js';
import { localUsers, sharedProvider, startApp, withUsers } from './support.js';

const idp = sharedProvider({ rotateRefreshToken: true, expiresWithSession: () => false });
const tokenRequests = () => idp.requests.splice(0).filter((path) => path === '/token').length;
const subjectOf = async (token) =>
  (await (await fetch(`${idp.issuer}/me`, { headers: { authorization: `Bearer ${token}` } })).json()).sub;
/** The provider's tokens last ten minutes. */
const nearlyExpire = () => vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 580_000 });
afterEach(() => (vi.useRealTimers(), vi.unstubAllGlobals()));

async function start({
  store = new InMemoryRefreshTokenStore(),
  secret = SECRET,
  clientId,
  builder = httpSecurity(),
  login,
} = {}) {
  const keepTokens = new ProviderTokens({ secret, store });
  let caller;
  const routes = (router) =>
    router.get('/caller', (req, res) => ((caller = authenticationOf(req)), res.end()));
  const site = await startApp(
    builder,
    { idp },
    { provider: { keepTokens }, clientId, login, site: { routes } },
  );
  const callerAfter = async (account) => (await (await site.signOn(account)).send('/caller'), caller);
  return { ...site, keepTokens, tokenStore: store, callerAfter };
}

describe('ProviderTokens', () => {
  test("keeps each user's token, and neither store can read it", async () => {
    const store = new InMemoryRefreshTokenStore();
    const create = vi.spyOn(store, 'create');
    const site = await start({ store });
    const [ada, eve] = [await site.callerAfter('ada'), await site.callerAfter('eve')];
    const tokens = [await site.keepTokens.accessToken(ada), await site.keepTokens.accessToken(eve)];
    expect(await Promise.all(tokens.map(subjectOf))).toEqual(['ada', 'eve']);
    const [[ofAda], [ofEve]] = create.mock.calls;
    expect(
      inspect([ofAda, Buffer.from(ofAda.data, 'base64url').toString(), site.store.records, ada], {
        depth: null,
      }),
    ).not.toContain(tokens[0]);

    store.replace({ ...ofEve, data: ofAda.data }, 1);
    expect(await site.keepTokens.accessToken(eve)).toBeUndefined();
    expect(
      await site.keepTokens.accessToken(createAuthentication({ name: ada.name, authorities: [] })),
    ).toBeUndefined();
  });

  test('two instances refresh once for many callers, and again with the rotated token', async () => {
    const db = await openSqlite(':memory:');
    onTestFinished(() => db.destroy());
    const { refreshTokenStore: store } = await sqlStores(db);
    const one = await start({ store });
    const ada = await one.callerAfter('ada');
    const two = await start({ store, clientId: one.clientId });
    const seen = new Set([await one.keepTokens.accessToken(ada)]);
    for (const count of [2, 3]) {
      nearlyExpire();
      tokenRequests();
      const tokens = await Promise.all(
        [one, two, one, two, one, two].map(({ keepTokens }) => keepTokens.accessToken(ada)),
      );
      for (const token of tokens) seen.add(token);
      expect([seen.size, tokenRequests()]).toEqual([count, 1]);
      if (count === 2) expect(await subjectOf(tokens[0])).toBe('ada');
    }
  });

  test('an outage is a 503 that loses nothing, and a revoked grant needs a new sign-on', async () => {
    const { keepTokens, callerAfter } = await start();
    const ada = await callerAfter('ada');
    nearlyExpire();
    vi.stubGlobal('fetch', async () => Response.json({ error: 'slow_down' }, { status: 429 }));
    await expect(keepTokens.accessToken(ada)).rejects.toMatchObject({ status: 503 });
    vi.unstubAllGlobals();
    await idp.revoke(await keepTokens.accessToken(ada));
    nearlyExpire();
    tokenRequests();
    expect([await keepTokens.accessToken(ada), await keepTokens.accessToken(ada), tokenRequests()]).toEqual([
      undefined,
      undefined,
      1,
    ]);
  });

  test('an old secret in the list still decrypts', async () => {
    const { callerAfter, tokenStore: store, clientId } = await start();
    const ada = await callerAfter('ada');
    const tokenWith = async (secret) =>
      (await start({ store, clientId, secret })).keepTokens.accessToken(ada);
    expect(await subjectOf(await tokenWith(['n'.repeat(32), SECRET]))).toBe('ada');
    expect(await tokenWith('n'.repeat(32))).toBeUndefined();
  });

  test("a local user's tokens belong to the account, not to a delegate, and go with the link", async () => {
    const users = localUsers();
    const login = { links: new InMemoryProviderLinkStore(), linkUser: () => 'bob' };
    const { keepTokens, signOn } = await start({ builder: withUsers(users), login });
    const browser = await signOn('ada');
    const account = accountOf(users.loadUserByUsername('bob'));
    expect(await subjectOf(await keepTokens.accessToken(account))).toBe('ada');
    const key = createAuthentication({
      name: 'bob',
      authorities: [],
      principal: { id: 2 },
      source: 'local',
      delegation: { kind: 'api-key' },
    });
    await expect(keepTokens.accessToken(key)).rejects.toMatchObject({ status: 403 });
    await browser.submit('/oauth2/unlink/idp');
    expect(await keepTokens.accessToken(account)).toBeUndefined();
  });

  test('mistakes are refused at start-up', () => {
    const store = new InMemoryRefreshTokenStore();
    expect(() => new ProviderTokens({ secret: 'short', store })).toThrow(/32 characters/);
    const shared = { clientId: 'app', keepTokens: new ProviderTokens({ secret: SECRET, store }) };
    const providers = {
      a: { issuer: 'https://a.example', ...shared },
      b: { issuer: 'https://b.example', ...shared },
    };
    expect(() => httpSecurity().oauth2Login({ providers }).build()).toThrow(/one ProviderTokens for each/);
  });
});

describe('ClientCredentials', () => {
  const service = (changes) =>
    new ClientCredentials({
      issuer: idp.issuer,
      ...idp.client,
      scopes: ['read'],
      parameters: { resource: 'https://api.example' },
      ...changes,
    });

  test('callers share a token until it nearly expires or is discarded', async () => {
    const client = service();
    tokenRequests();
    const [token, ...others] = await Promise.all([1, 2, 3].map(() => client.accessToken()));
    expect(JSON.parse(Buffer.from(token.split('.')[1], 'base64url'))).toMatchObject({
      aud: 'https://api.example',
      scope: 'read',
    });
    client.discard('an older token');
    expect([...others, await client.accessToken(), tokenRequests()]).toEqual([token, token, token, 1]);
    client.discard(token);
    const second = await client.accessToken();
    nearlyExpire();
    expect(new Set([token, second, await client.accessToken()]).size).toBe(3);
  });

  test("a refusal is the app's fault, never a 401, and is not repeated at once", async () => {
    await idp.addClient({ client_id: 'web', client_secret: 's', redirect_uris: ['https://web.example/'] });
    vi.useFakeTimers({ toFake: ['Date'] });
    for (const client of [
      service({ clientSecret: 'wrong-secret' }),
      service({ clientId: 'web', clientSecret: 's' }),
    ]) {
      tokenRequests();
      const failure = () => client.accessToken().catch((error) => error);
      const errors = [await failure(), await failure()];
      expect([errors[0].status, errors[1].status, tokenRequests()]).toEqual([500, 500, 1]);
      expect(inspect(errors, { depth: null })).not.toContain('wrong-secret');
    }
  });
});
