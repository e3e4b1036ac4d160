import express from 'express';
import {
  createAuthentication,
  InMemoryRefreshTokenStore,
  InMemoryRevocationStore,
  securityFilterChains,
} from 'portcullis-security';
import { openSqlite, sqlStores } from 'portcullis-security/sql';
import { describe, expect, onTestFinished, test } from 'vitest';
import { serve } from '../../support/http.js';
import { PASSWORD, SECRET, securityWithUsers, testUsers } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';

const OTHER_SECRET = [...SECRET].reverse().join('');
const memory = () => ({
  refreshTokenStore: new InMemoryRefreshTokenStore(),
  revocationStore: new InMemoryRevocationStore(),
});
const ok = (_req, res) => res.end();

const chainOf = ({ users, ...jwt }, path) => {
  const builder = securityWithUsers(users).jwt({ ...(!jwt.keys && { secret: SECRET }), ...jwt });
  return (path ? builder.securityMatcher(`${path}/**`) : builder)
    .tokenEndpoints({ basePath: `${path ?? ''}/auth` })
    .build();
};

const LAYOUTS = {
  joined: (staff, shop) =>
    express().use(securityFilterChains(chainOf(staff, '/staff'), chainOf(shop, '/shop')), ok),
  'mounted one by one': (staff, shop) =>
    express().use('/staff', chainOf(staff), ok).use('/shop', chainOf(shop), ok),
  'in routers': (staff, shop) =>
    express()
      .use('/staff', express.Router().use(chainOf(staff), ok))
      .use('/shop', express.Router().use(chainOf(shop), ok)),
  'in sub-apps': (staff, shop) =>
    express()
      .use('/staff', express().use(chainOf(staff), ok))
      .use('/shop', express().use(chainOf(shop), ok)),
};

async function clientOf(app) {
  const { send } = await serve(app.set('env', 'test'));
  return {
    send,
    logIn: async (path) =>
      (await send(`${path}/auth/login`, { json: { username: 'ada', password: PASSWORD } })).body,
    statuses: async (path, { accessToken: token, refreshToken }) => [
      (await send(`${path}/me`, { token })).status,
      (await send(`${path}/auth/refresh`, { json: { refreshToken } })).status,
    ],
  };
}

test('chains with one key and different users warn, and stop the start under strict()', () => {
  const warnings = recordWarnings();
  LAYOUTS.joined({}, {});
  expect(warnings).toEqual(['PORTCULLIS_SHARED_KEY']);
  const strict = securityWithUsers().strict().jwt({ secret: SECRET }).build();
  expect(() => securityFilterChains(chainOf({}, '/staff'), strict)).toThrow('jwt({ realm })');
});

describe.each(Object.entries(LAYOUTS))('two chains, %s', (_layout, appOf) => {
  test('with a key and stores in common, but not their users, refuse each other’s tokens', async () => {
    const stores = memory();
    const { logIn, statuses } = await clientOf(appOf(stores, stores));
    const [customer, employee] = [await logIn('/shop'), await logIn('/staff')];
    expect([await statuses('/staff', customer), await statuses('/shop', employee)]).toEqual([
      [401, 401],
      [401, 401],
    ]);
    expect([await statuses('/shop', customer), await statuses('/staff', employee)]).toEqual([
      [200, 200],
      [200, 200],
    ]);
  });

  test('with only a database in common refuse each other’s refresh tokens', async () => {
    const db = await openSqlite(':memory:');
    onTestFinished(() => db.destroy());
    const storesOf = async () => {
      const { refreshTokenStore, revocationStore } = await sqlStores(db);
      return { refreshTokenStore, revocationStore };
    };
    const { logIn, statuses } = await clientOf(
      appOf(await storesOf(), { ...(await storesOf()), secret: OTHER_SECRET }),
    );
    const customer = await logIn('/shop');
    expect([await statuses('/staff', customer), await statuses('/shop', customer)]).toEqual([
      [401, 401],
      [200, 200],
    ]);
  });

  test.each([
    ['default stores', () => [{}, {}]],
    ['one default store', () => [{}, memory()]],
    ['stores of their own', () => [memory(), memory()]],
  ])('with the same users, the same key and %s agree on a logout', async (_case, storesOf) => {
    const users = testUsers();
    const { send, logIn, statuses } = await clientOf(
      appOf(...storesOf().map((stores) => ({ ...stores, users }))),
    );
    for (const [start, end] of [
      ['/shop', '/staff'],
      ['/shop', '/shop'],
      ['/staff', '/shop'],
    ]) {
      const tokens = await logIn(start);
      const token = tokens.accessToken;
      expect([
        (await send('/staff/me', { token })).status,
        (await send('/shop/me', { token })).status,
      ]).toEqual([200, 200]);
      await send(`${end}/auth/logout`, { method: 'POST', token });
      expect([...(await statuses('/staff', tokens)), ...(await statuses('/shop', tokens))]).toEqual([
        401, 401, 401, 401,
      ]);
    }
  });
});

test.each(['joined', 'mounted one by one', 'in routers', 'in sub-apps'])(
  'chains that are %s know each other from the first request after a restart',
  async (layout) => {
    const stores = memory();
    const customer = await (await clientOf(LAYOUTS[layout](stores, stores))).logIn('/shop');
    const { statuses } = await clientOf(LAYOUTS[layout](stores, stores));
    expect([await statuses('/staff', customer), await statuses('/shop', customer)]).toEqual([
      [401, 401],
      [200, 200],
    ]);
  },
);

test('hidden chains that cannot be told apart do not both serve', async () => {
  const hidden = (chain) => (req, res, next) => chain(req, res, next);
  const { logIn } = await clientOf(
    express()
      .use('/staff', hidden(chainOf({})))
      .use('/shop', hidden(chainOf({}))),
  );
  expect([(await logIn('/shop')).username, await logIn('/staff')]).toEqual(['ada', undefined]);
});

test('hidden chains with only their stores in common refuse each other’s refresh tokens', async () => {
  const hidden = (chain) => (req, res, next) => chain(req, res, next);
  const stores = memory();
  const { logIn, statuses } = await clientOf(
    express()
      .use('/staff', hidden(chainOf(stores)), ok)
      .use('/shop', hidden(chainOf({ ...stores, secret: OTHER_SECRET })), ok),
  );
  const customer = await logIn('/shop');
  expect([await statuses('/staff', customer), await statuses('/shop', customer)]).toEqual([
    [401, 401],
    [200, 200],
  ]);
});

test('with default stores, a refresh token works on the other chain of the same users', async () => {
  const users = testUsers();
  const { logIn, statuses } = await clientOf(LAYOUTS.joined({ users }, { users }));
  expect(await statuses('/staff', await logIn('/shop'))).toEqual([200, 200]);
});

test('a refresh token does not pass to a chain of the same users that has another audience', async () => {
  const shared = { users: testUsers(), ...memory() };
  const { logIn, statuses } = await clientOf(
    LAYOUTS.joined({ ...shared, audience: 'staff' }, { ...shared, audience: 'shop' }),
  );
  expect(await statuses('/staff', await logIn('/shop'))).toEqual([401, 401]);
});

test.each([
  ['staff', 'shop', 401],
  ['staff', undefined, 401],
  [undefined, 'shop', 401],
  ['people', 'people', 200],
])(
  'separate apps with the realms %s and %s answer each other’s tokens with %i',
  async (first, second, status) => {
    const stores = memory();
    const [one, other] = await Promise.all(
      [first, second].map((realm) => clientOf(express().use(chainOf({ ...stores, realm }), ok))),
    );
    expect(await one.statuses('', await other.logIn(''))).toEqual([status, status]);
  },
);

test('joined chains keep their tokens apart after they change places', async () => {
  const stores = memory();
  const customer = await (await clientOf(LAYOUTS.joined(stores, stores))).logIn('/shop');
  const { statuses } = await clientOf(
    express().use(securityFilterChains(chainOf(stores, '/shop'), chainOf(stores, '/staff')), ok),
  );
  expect([await statuses('/staff', customer), await statuses('/shop', customer)]).toEqual([
    [401, 401],
    [200, 200],
  ]);
});

test('a joined chain keeps its tokens after its own matcher changes', async () => {
  const stores = memory();
  const customer = await (await clientOf(LAYOUTS.joined(stores, stores))).logIn('/shop');
  const { statuses } = await clientOf(
    express().use(securityFilterChains(chainOf(stores, '/staff'), chainOf(stores, '/store')), ok),
  );
  expect(await statuses('/store', customer)).toEqual([200, 200]);
});

test('tokens that a joined chain issues before the first request are its own', async () => {
  const stores = memory();
  const [staff, shop] = [chainOf(stores, '/staff'), chainOf(stores, '/shop')];
  const { statuses } = await clientOf(express().use(securityFilterChains(staff, shop), ok));
  const customer = await shop.tokens.issue(createAuthentication({ name: 'ada', authorities: [] }));
  expect([await statuses('/staff', customer), await statuses('/shop', customer)]).toEqual([
    [401, 401],
    [200, 200],
  ]);
});

test('hidden chains with several keys each refuse each other’s refresh tokens', async () => {
  const stores = memory();
  const hiddenWith = (secret) => {
    const chain = chainOf({ ...stores, keys: ['new', 'old'].map((kid) => ({ kid, secret: secret + kid })) });
    return (req, res, next) => chain(req, res, next);
  };
  const { logIn, statuses } = await clientOf(
    express().use('/staff', hiddenWith(SECRET), ok).use('/shop', hiddenWith(OTHER_SECRET), ok),
  );
  const customer = await logIn('/shop');
  expect([await statuses('/staff', customer), await statuses('/shop', customer)]).toEqual([
    [401, 401],
    [200, 200],
  ]);
});

test.each([
  ['one of them names its realm', { realm: 'shop' }, {}],
  ['the check is lifted', {}, { requireTokenRealms: false }],
])('chains with one key and different users start under strict() if %s', (_case, jwt, lifted) => {
  const strict = securityWithUsers()
    .strict(lifted)
    .jwt({ secret: SECRET, ...jwt })
    .build();
  expect(() => securityFilterChains(chainOf({}, '/staff'), strict)).not.toThrow();
});
