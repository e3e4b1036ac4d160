import express from 'express';
import { SignJWT } from 'jose';
import {
  httpSecurity,
  InMemoryRefreshTokenStore,
  InMemoryRevocationStore,
  securityFilterChains,
} from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { stopClock } from '../../support/clock.js';
import { serve } from '../../support/http.js';
import { SECRET, securityWithUsers } from '../../support/users.js';
import { ADA, extension, named, OTHER_SECRET, serviceOf, startApp } from '../support.js';

const [MINUTE, DAY] = [60_000, 86_400_000];
const REVOKED = { code: 'ERR_TOKEN_REVOKED' };
const users = serviceOf([ADA]);
const ada = named('ada');
const key = (kid) => ({ kid, secret: SECRET + kid });
const memory = () => ({
  refreshTokenStore: new InMemoryRefreshTokenStore(),
  revocationStore: new InMemoryRevocationStore(),
});

function chainOf({ users: own = users, ...jwt }, index = 0) {
  return (own ? securityWithUsers(own) : httpSecurity())
    .securityMatcher(`/${index}/**`)
    .jwt({ ...(!jwt.keys && { secret: SECRET }), ...jwt })
    .build();
}

/** The token services of chains that are joined in one app. */
function join(...options) {
  const chains = options.map(chainOf);
  securityFilterChains(...chains);
  return chains.map(({ tokens }) => tokens);
}

const check = async (tokens, { accessToken: bearerToken }) => tokens.authenticate({ bearerToken });
const logOut = async (tokens, login) => tokens.revoke(await check(tokens, login));

describe.each([
  ['first', join],
  ['last', (one, other) => join(other, one).reverse()],
])('where the chain that issues stands %s', (_order, pair) => {
  test.each([
    ['the same issuer', { issuer: 'us' }, { issuer: 'us' }],
    ['no issuer', { issuer: 'us' }, {}],
    ['one of its audiences', { audience: ['a', 'b'] }, { audience: ['b', 'c'] }],
    ['one of its keys', { keys: [key('a'), key('b')] }, { keys: [key('c'), key('a')] }],
    [
      'the same realm and another user service',
      { realm: 'staff' },
      { realm: 'staff', users: serviceOf([ADA]) },
    ],
    ['no users', {}, { users: null, trustClaims: true }],
  ])('a logout reaches a chain with %s', async (_case, first, second) => {
    const [one, other] = pair(first, second);
    const login = await one.issue(ada);
    expect((await check(other, login)).name).toBe('ada');
    await logOut(one, login);
    await expect(check(other, login)).rejects.toMatchObject(REVOKED);
  });

  test('revokeUser reaches the stores of both chains', async () => {
    const stores = [memory(), memory()];
    const services = pair(...stores);
    const logins = await Promise.all(services.map((tokens) => tokens.issue(ada)));
    await services[0].revokeUser('ada');
    for (const [index, { refreshTokenStore, revocationStore }] of stores.entries()) {
      await expect(check(chainOf({ revocationStore }).tokens, logins[index])).rejects.toMatchObject(REVOKED);
      await expect(chainOf({ refreshTokenStore }).tokens.refresh(logins[index].refreshToken)).rejects.toThrow(
        'not valid',
      );
    }
  });

  test('a logout on the other chain removes the refresh token from its store', async () => {
    const { refreshTokenStore } = memory();
    const [one, other] = pair({ refreshTokenStore }, memory());
    for (const tokens of [one, other]) {
      const login = await one.issue(ada);
      await logOut(tokens, login);
      await expect(chainOf({ refreshTokenStore }).tokens.refresh(login.refreshToken)).rejects.toThrow(
        'not valid',
      );
    }
  });

  test.each([0, 1])(
    'revokeUser on chain %i ends a token that names only an id, even after a rename',
    async (index) => {
      const rows = [ADA];
      const byId = { ...serviceOf(rows), loadUserById: () => rows[0] };
      const services = pair(
        { ...memory(), users: byId },
        { ...memory(), users: byId, nameClaim: 'uid', validate: () => true },
      );
      const accessToken = await new SignJWT({ uid: ADA.id })
        .setProtectedHeader({ alg: 'HS256' })
        .setExpirationTime('1h')
        .sign(Buffer.from(SECRET));
      expect((await check(services[1], { accessToken })).name).toBe('ada');
      await services[index].revokeUser('ada');
      rows[0] = { ...ADA, username: 'lovelace' };
      await expect(check(services[1], { accessToken })).rejects.toMatchObject(REVOKED);
    },
  );

  test('a logout lasts for the longer lifetime and the greater clockTolerance', async () => {
    const advance = stopClock();
    const [one, other] = pair({ accessTokenTtl: '1m' }, { accessTokenTtl: '1h', clockTolerance: '1h' });
    const login = await one.issue(ada);
    const renewed = await other.refresh(login.refreshToken);
    await logOut(one, login);
    advance(119 * MINUTE);
    await expect(check(other, renewed)).rejects.toMatchObject(REVOKED);
  });
});

test.each([0, 1])('what chain %i stored before the chains were joined stays in force', async (index) => {
  const chains = [{}, {}].map(chainOf);
  const { tokens } = chains[index];
  const [kept, ended] = [await tokens.issue(ada), await tokens.issue(ada)];
  await logOut(tokens, ended);
  securityFilterChains(...chains);
  for (const chain of chains) await expect(check(chain.tokens, ended)).rejects.toMatchObject(REVOKED);
  expect((await tokens.refresh(kept.refreshToken)).username).toBe('ada');
});

test.each([[[true, false]], [[false, true]], [[true, true]], [[true, false, true]]])(
  'a logout is written to each store that the app gave (%j)',
  async (areGiven) => {
    const options = areGiven.map((isGiven) => (isGiven ? memory() : {}));
    const [tokens] = join(...options);
    const login = await tokens.issue(ada);
    await logOut(tokens, login);
    for (const stores of options.filter((_, index) => areGiven[index]))
      await expect(check(chainOf(stores).tokens, login)).rejects.toMatchObject(REVOKED);
  },
);

test.each([
  ['realms', { realm: 'staff' }, { realm: 'shop' }],
  ['issuers', { issuer: 'staff' }, { issuer: 'shop' }],
  ['keys', {}, { secret: OTHER_SECRET }],
])('chains with different %s keep their logins apart', async (_case, ...options) => {
  const chains = options.map(chainOf);
  const { send } = await serve(express().use(securityFilterChains(...chains)));
  await send('/0/me');
  const [one, other] = chains.map(({ tokens }) => tokens);
  const login = await other.issue(ada);
  await expect(one.refresh(login.refreshToken)).rejects.toThrow('not valid');
  await one.revokeUser('ada');
  expect((await check(other, login)).name).toBe('ada');
});

test('the end of a tie is kept for the longest login of any chain, its last access token and five minutes', async () => {
  stopClock();
  const revocationStore = new InMemoryRevocationStore();
  const revoke = vi.spyOn(revocationStore, 'revoke');
  const signOff = extension((chain) =>
    chain.addEndpoint({
      method: 'POST',
      path: '/short/sign-off',
      needsLogin: false,
      csrf: 'skip',
      handle: async (req, res) => res.json(await chain.endTiedLogins(req, ['sid'])),
    }),
  );
  const builderOf = (refreshTokenAbsoluteTtl) =>
    securityWithUsers(users).jwt({ secret: SECRET, revocationStore, refreshTokenAbsoluteTtl });
  const { send } = await startApp([
    builderOf('10d').securityMatcher('/short/**').tokenEndpoints({ basePath: '/short' }).with(signOff),
    builderOf('90d'),
  ]);
  await send('/short/sign-off', { json: {} });
  expect(revoke).toHaveBeenCalledWith(expect.any(String), Date.now(), Date.now() + 90 * DAY + 20 * MINUTE);
});

describe('chains with their own keys and revocations', () => {
  const pair = (theirs) => {
    const shared = { realm: 'staff', refreshTokenStore: new InMemoryRefreshTokenStore() };
    return join(shared, { ...shared, secret: OTHER_SECRET, accessTokenTtl: '1h', ...theirs });
  };

  test.each([0, 1])('that renew the same logins both obey a logout on chain %i', async (index) => {
    const wait = stopClock();
    const services = pair();
    const [one, other] = [services[index], services[1 - index]];
    const first = await one.issue(ada);
    const renewed = await other.refresh(first.refreshToken);
    await logOut(one, first);
    wait(index === 0 ? 59 * MINUTE : 0);
    await expect(check(other, renewed)).rejects.toMatchObject(REVOKED);
  });

  test('all obey a logout, also beside a chain with the same key and other stores', async () => {
    const shared = { realm: 'staff', refreshTokenStore: new InMemoryRefreshTokenStore() };
    const [one, , other] = join(
      { ...memory(), ...shared },
      { ...memory(), realm: 'staff' },
      { ...memory(), ...shared, secret: OTHER_SECRET },
    );
    const first = await one.issue(ada);
    const renewed = await other.refresh(first.refreshToken);
    await logOut(one, first);
    await expect(check(one, first)).rejects.toMatchObject(REVOKED);
    await expect(check(other, renewed)).rejects.toMatchObject(REVOKED);
  });

  test.each([
    ['realm', { realm: 'shop' }],
    ['refresh token store', { refreshTokenStore: new InMemoryRefreshTokenStore() }],
  ])('share no logout if each has its own %s', async (_part, theirs) => {
    const revocationStore = new InMemoryRevocationStore();
    const revoke = vi.spyOn(revocationStore, 'revoke');
    const [one] = pair({ ...theirs, revocationStore });
    await logOut(one, await one.issue(ada));
    expect(revoke).not.toHaveBeenCalled();
  });
});

test('a chain that lends its stores to one chain does not swap them for those of a third', async () => {
  const stores = memory();
  const { tokens: before } = chainOf(stores);
  const [kept, ended] = [await before.issue(ada), await before.issue(ada)];
  await logOut(before, ended);
  const [after] = join(stores, {}, memory());
  await expect(check(after, ended)).rejects.toMatchObject(REVOKED);
  expect((await after.refresh(kept.refreshToken)).username).toBe('ada');
});
