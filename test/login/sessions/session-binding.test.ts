import { describe, expect, test } from 'vitest';
import { securityWithUsers } from '../../support/users.js';
import { ADA, named, OTHER_HASH, proving, serviceOf, startApp } from '../support.js';
import { asVersion01, notes, site } from './support.js';

const statusOf = async (browser) => (await browser.send('/me')).status;

describe("a session's data at the next login as ada", () => {
  const partner = proving(() => ({ source: 'partners', identity: named('ada') }));
  const LOG_IN = {
    local: (browser) => browser.logIn(),
    external: (browser) => browser.send('/prove/session', { json: {} }),
  };

  test.each([
    ['external', '0.1', 'local', null],
    ['external', '0.1', 'external', 'cart'],
    ['local', '0.1', 'external', null],
    ['local', '0.1', 'local', 'cart'],
    ['external', '0.2', 'external', 'cart'],
  ])('from the %s ada of version %s to the %s one is %s', async (earlier, version, later, note) => {
    const { visitor, store } = await startApp(site().with(partner), { routes: notes });
    const browser = visitor();
    await LOG_IN[earlier](browser);
    await browser.send('/public/note?text=cart');
    if (version === '0.1') asVersion01(store);
    await LOG_IN[later](browser);
    expect([await browser.name(), (await browser.send('/public/note')).body]).toMatchObject([
      { name: 'ada', source: later === 'local' ? 'local' : 'partners' },
      note,
    ]);
  });

  test('does not pass to the ada of another realm', async () => {
    const { browserOf, store } = await startApp(site({ realm: 'staff' }), { routes: notes });
    const employee = await browserOf('ada');
    await employee.send('/public/note?text=salary');
    const shop = await startApp(site({ realm: 'shop' }), { store, routes: notes });
    const customer = shop.visitor(employee.cookies);
    await customer.logIn();
    expect([await statusOf(customer), (await customer.send('/public/note')).body]).toEqual([200, null]);
  });
});

describe('a session that lacks part of its binding gains it at its next request', () => {
  test.each([
    ['of version 0.1', ADA, asVersion01],
    ['of a user who had no id', { ...ADA, id: undefined }, () => {}],
  ])('one %s then does not serve a later namesake', async (_case, user, age) => {
    const rows = [user];
    const { browserOf, store } = await startApp(site({}, serviceOf(rows)));
    const ada = await browserOf('ada');
    age(store);
    rows[0] = ADA;
    expect(await statusOf(ada)).toBe(200);
    rows[0] = { ...ADA, id: 2 };
    expect(await statusOf(ada)).toBe(401);
  });

  test.each([
    ['of version 0.1', asVersion01],
    ['from before strict()', () => {}],
  ])('one %s then ends with a new password', async (_case, age) => {
    const rows = [ADA];
    const { browserOf, store } = await startApp(site({}, serviceOf(rows)));
    const { cookies } = await browserOf('ada');
    age(store);
    const ada = (await startApp(site({}, serviceOf(rows)).strict(), { store })).visitor(cookies);
    expect(await statusOf(ada)).toBe(200);
    rows[0] = { ...ADA, password: OTHER_HASH };
    expect(await statusOf(ada)).toBe(401);
  });

  test('one of version 0.1 goes on if the letter case of its name has changed', async () => {
    let user = ADA;
    const { browserOf, store } = await startApp(site({}, { loadUserByUsername: () => user }));
    const ada = await browserOf('ada');
    asVersion01(store);
    user = { ...ADA, username: 'Ada' };
    expect([await statusOf(ada), await statusOf(ada)]).toEqual([200, 200]);
  });
});

test('the user cache keeps the users of two sessions apart', async () => {
  const { browserOf } = await startApp(securityWithUsers().formLogin().userCache({ maxDelay: '1m' }));
  const [ada, bob] = [await browserOf('ada'), await browserOf('bob')];
  expect([await ada.name(), await bob.name()]).toMatchObject([
    { name: 'ada', authorities: ['ROLE_ADMIN'] },
    { name: 'bob', authorities: ['ROLE_USER'] },
  ]);
});
