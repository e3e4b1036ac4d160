import { securityFilterChains } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { PlainStore, startSite } from '../../support/site.js';
import { securityWithUsers, testUsers } from '../../support/users.js';
import { startListing } from '../listing/support.js';
import { extension, startApp } from '../support.js';
import { asVersion01, DAY, evict, ExpiringStore, inFlight, NOBODY, recordsWith, site } from './support.js';

const statusOf = async (browser) => (await browser.send('/me')).status;

describe.each([
  ['revokeUser()', ({ security }) => security.revokeUser('ada')],
  ['endAll()', ({ logins }) => logins.endAll()],
])('a session that %s ended', (_name, revoke) => {
  test('stays ended if a login in flight writes the permit back', async () => {
    const app = await startListing(site());
    const ada = await app.browserOf('ada');
    const writeBack = inFlight(app.store, 'permit');
    await revoke(app);
    writeBack();
    expect(await statusOf(ada)).toBe(401);
  });

  test('stays ended if the store evicts the revocation, and a later session goes on', async () => {
    const app = await startListing(site());
    const [one, two] = [await app.browserOf('ada'), await app.browserOf('ada')];
    await revoke(app);
    expect(await statusOf(one)).toBe(401);
    const later = await app.browserOf('ada');
    evict(app.store, 'generation');
    expect([await statusOf(two), await statusOf(later)]).toEqual([401, 200]);
  });

  test('is over even if it is of version 0.1 and was not used since', async () => {
    const app = await startListing(site());
    const ada = await app.browserOf('ada');
    asVersion01(app.store);
    await revoke(app);
    expect(await statusOf(ada)).toBe(401);
  });

  test('needs no record of the revocation once it was used after version 0.1', async () => {
    const app = await startListing(site());
    const ada = await app.browserOf('ada');
    asVersion01(app.store);
    expect(await statusOf(ada)).toBe(200);
    await revoke(app);
    evict(app.store, 'generation');
    expect(await statusOf(ada)).toBe(401);
  });
});

describe('a revocation outlasts a session of version 0.1', () => {
  test('for 30 days, where the instance that revokes has shorter logins', async () => {
    const [wait, store] = [stopClock(), new ExpiringStore()];
    const { browserOf } = await startApp(site(), { store });
    const [ada, bob] = [await browserOf('ada'), await browserOf('bob')];
    asVersion01(store);
    await site({ store, maxLifetime: '1h' }).build().revokeUser('ada');
    wait(30 * DAY - 1);
    expect([await statusOf(ada), await statusOf(bob)]).toEqual([401, 200]);
  });

  test('for as long as any chain of the realm allows', async () => {
    const [wait, store, users] = [stopClock(), new ExpiringStore(), testUsers()];
    const api = securityWithUsers(users).securityMatcher('/api/**').sessionManagement({ store }).build();
    const wrap = (pages) => securityFilterChains(api, pages);
    const { visitor } = await startSite(site({ maxLifetime: '90d' }, users), { store, wrap });
    const [ada, bob] = [visitor(), visitor()];
    await ada.logIn();
    await bob.logIn('bob');
    asVersion01(store);
    await api.revokeUser('ada');
    wait(90 * DAY - 1);
    expect([await ada.name(), await bob.name()]).toEqual([NOBODY, 'bob']);
  });
});

test.each(['expires', 'maxAge', 'originalMaxAge'])(
  'in a store that reads cookie.%s, the records last as long as the last login and no longer',
  async (field) => {
    const [wait, store] = [stopClock(), new ExpiringStore(field)];
    const { browserOf } = await startApp(site({ maximumSessions: 2 }), { store });
    const first = await browserOf('ada');
    wait(20 * DAY);
    const second = await browserOf('ada');
    expect(await statusOf(first)).toBe(200);
    wait(30 * DAY - 1);
    expect(await statusOf(second)).toBe(200);
    wait(1);
    store.purge();
    expect([...store.records.keys()].filter((id) => id.startsWith('pc-'))).toEqual([]);
  },
);

test.each([
  [undefined, 30 * DAY],
  ['1h', 3_600_000],
])('with maxLifetime %s, a login ends after exactly %i ms', async (maxLifetime, lifetime) => {
  const wait = stopClock();
  const ada = await (await startApp(site({ maxLifetime }))).browserOf('ada');
  wait(lifetime - 1);
  expect(await statusOf(ada)).toBe(200);
  wait(1);
  expect(await statusOf(ada)).toBe(401);
});

test("each record's id fits a column that is made for session ids", async () => {
  const { browserOf, store } = await startApp(site());
  await browserOf('ada');
  expect([...new Set([...store.records.keys()].map((id) => id.length))]).toEqual([32]);
});

describe('under maximumSessions', () => {
  test('a session that has lost its place is over, even if its record comes back', async () => {
    const { browserOf, store } = await startApp(site({ maximumSessions: 1 }));
    const first = await browserOf('ada');
    const writeBack = inFlight(store, 'lease');
    const second = await browserOf('ada');
    writeBack();
    expect([await statusOf(first), await statusOf(second)]).toEqual([401, 200]);
  });

  test('a session is over if the store evicts the count', async () => {
    const { browserOf, store } = await startApp(site({ maximumSessions: 1 }));
    const ada = await browserOf('ada');
    evict(store, 'seats');
    expect(await statusOf(ada)).toBe(401);
  });
});

describe("a user's permit", () => {
  test('that could not be written does not block the next login', async () => {
    const { visitor, store } = await startSite(site());
    const ada = visitor();
    await ada.token();
    store.fail = (method, id) => method === 'set' && id.startsWith('pc-');
    expect((await ada.logIn()).status).toBe(503);
    store.fail = () => false;
    await ada.logIn();
    expect(await ada.name()).toBe('ada');
  });

  test('is written anew at the next login if the store refused only that record', async () => {
    class RefusingStore extends PlainStore {
      refusals = 1;
      set(id, record, callback) {
        if (record.permit && this.refusals-- > 0) callback(new Error('busy'));
        else super.set(id, record, callback);
      }
    }
    const ada = (await startSite(site(), { store: new RefusingStore() })).visitor();
    expect([(await ada.logIn()).status, await ada.name()]).toEqual([503, NOBODY]);
    expect([(await ada.logIn()).status, await ada.name()]).toEqual([302, 'ada']);
  });

  test('is the one that another instance wrote last', async () => {
    class RacingStore extends PlainStore {
      set(id, record, callback) {
        super.set(id, record.permit ? { permit: { ...record.permit, id: 'theirs' } } : record, callback);
      }
    }
    const { browserOf } = await startApp(site(), { store: new RacingStore() });
    expect(await statusOf(await browserOf('ada'))).toBe(200);
  });
});

describe('a tied session', () => {
  const tying = extension((chain) => {
    const serve = (path, handle) =>
      chain.addEndpoint({ method: 'POST', path, needsLogin: false, csrf: 'skip', handle });
    serve('/sign-on', async (req) => {
      const signOn = { provider: 'test', ties: await chain.tieLogin(req, ['sid'], 'session') };
      const prove = () => ({ source: 'local', identity: 'ada', signOn });
      await chain.completeLogin(req, { mechanism: 'test', prove }, 'session');
    });
    serve('/sign-off', async (req, res) => res.json(await chain.endTiedLogins(req, ['sid'])));
  });

  async function start(realm, store) {
    const app = await startApp(site({ realm }).with(tying), { store });
    const ada = app.visitor();
    await ada.send('/sign-on', { json: {} });
    return { ...app, ada, signOff: () => app.send('/sign-off', { json: {} }) };
  }

  test("stays ended if a login in flight writes the tie's permit back", async () => {
    const { ada, store, signOff } = await start();
    expect(await statusOf(ada)).toBe(200);
    const writeBack = inFlight(store, 'permit');
    await signOff();
    writeBack();
    expect(await statusOf(ada)).toBe(401);
  });

  test('ends only in the realm that was told', async () => {
    const staff = await start('staff');
    const shop = await start('shop', staff.store);
    await staff.signOff();
    expect([await statusOf(staff.ada), await statusOf(shop.ada)]).toEqual([401, 200]);
  });
});

describe('the list of logins', () => {
  const agentsIn = async (browser) => (await browser.send('/logins')).body.map(({ userAgent }) => userAgent);

  test('has a session that made no request since its login, until that session expires', async () => {
    const { browserOf, store } = await startListing(site());
    await browserOf('ada');
    const [[unused]] = recordsWith(store, 'portcullis');
    const ada = await browserOf('ada');
    expect((await ada.send('/logins')).body).toMatchObject([{ current: true }, { current: false }]);
    store.records.delete(unused);
    expect((await ada.send('/logins')).body).toMatchObject([{ current: true }]);
  });

  test('is not kept until a chain asks for it, and then gains each session that is used', async () => {
    const { browserOf, store } = await startApp(site());
    const ada = await browserOf('ada');
    const phone = { headers: { 'user-agent': 'Phone' } };
    await ada.send('/me', phone);
    expect(recordsWith(store, 'index')).toEqual([]);
    const later = (await startListing(site(), { store })).visitor(ada.cookies);
    await later.send('/me', phone);
    expect(await agentsIn(later)).toEqual(['Phone']);
  });
});
