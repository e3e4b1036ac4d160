import { InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { EVERYONE_KEY } from '../../../src/tokens/revocations.js';
import { SECRET, securityWithUsers } from '../../support/users.js';
import { MINUTE, stopClock } from '../../tokens/set-up.js';
import { startListing } from '../listing/support.js';
import { startApp } from '../support.js';

const chainOf = (jwt, endpoints) =>
  securityWithUsers()
    .jwt({ secret: SECRET, ...jwt })
    .tokenEndpoints(endpoints);

test('endAll() ends the refresh tokens up to then', async () => {
  const advance = stopClock();
  const { logins, tokensOf, send } = await startListing(chainOf());
  const refresh = async (json) => (await send('/api/auth/refresh', { json })).status;
  const earlier = await tokensOf('ada');
  // It waits for the end of the second.
  advance(499);
  await logins.endAll();
  advance(2);
  expect([await refresh(earlier), await refresh(await tokensOf('ada'))]).toEqual([401, 200]);
});

test('an access token from the very millisecond in which all logins ended is over', async () => {
  const advance = stopClock();
  advance(500);
  const revocationStore = new InMemoryRevocationStore();
  const { tokensOf, statusOf } = await startListing(chainOf({ revocationStore }));
  const earlier = await tokensOf('ada');
  revocationStore.revoke(EVERYONE_KEY, Date.now());
  advance(1000);
  expect([await statusOf(earlier), await statusOf(await tokensOf('ada'))]).toEqual([401, 200]);
});

test('a login without a refresh token is listed for as long as its token is accepted', async () => {
  const advance = stopClock();
  const { tokensOf, list } = await startListing(chainOf({ clockTolerance: '2m' }, { refresh: false }));
  const tokens = await tokensOf('ada');
  advance(16 * MINUTE);
  expect(await list(tokens)).toMatchObject([{ current: true, address: '127.0.0.1' }]);
});

test('a chain that lists no logins stores nothing about the client of a token', async () => {
  const refreshTokenStore = new InMemoryRefreshTokenStore();
  const create = vi.spyOn(refreshTokenStore, 'create');
  await (await startApp(chainOf({ refreshTokenStore }))).tokensOf('ada');
  expect(JSON.parse(create.mock.calls[0][0].data).client).toBeUndefined();
});
