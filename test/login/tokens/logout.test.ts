import { InMemoryRefreshTokenStore } from 'portcullis-security';
import { expect, test } from 'vitest';
import { startSite } from '../../support/site.js';
import { securityWithUsers, testUsers } from '../../support/users.js';
import { ada, secret, signElsewhere } from '../../tokens/set-up.js';

async function start(endpoints, jwt = {}) {
  const users = testUsers();
  const builder = securityWithUsers(users)
    .jwt({ secret, validate: () => true, ...jwt })
    .tokenEndpoints(endpoints);
  const site = await startSite(builder, { session: false });
  const statusOf = async (token) => (await site.send('/me', { token })).status;
  async function logOut({ token, cookies }) {
    const browser = site.visitor(cookies);
    await browser.send('/public/me');
    const xsrf = browser.cookies.get('XSRF-TOKEN');
    const headers = xsrf ? { 'x-xsrf-token': xsrf } : {};
    return (await browser.send('/api/auth/logout', { json: {}, token, headers })).status;
  }
  return { users, tokens: site.security.tokens, statusOf, logOut };
}

test('a token signed elsewhere that logs out while its account is disabled stays ended', async () => {
  const { users, statusOf, logOut } = await start({});
  const [ended, kept] = [await signElsewhere({ jti: 'ended' }), await signElsewhere({ jti: 'kept' })];
  const user = users.loadUserByUsername('ada');
  users.updateUser({ ...user, enabled: false });
  await logOut({ token: ended });
  users.updateUser(user);
  expect([await statusOf(ended), await statusOf(kept)]).toEqual([401, 200]);
});

test('a logout ends the refresh cookie although the access cookie names no user', async () => {
  const { tokens, logOut } = await start({ cookies: true });
  const { refreshToken } = await tokens.issue(ada);
  const cookies = [
    ['access_token', await signElsewhere({ sub: undefined })],
    ['refresh_token', refreshToken],
  ];
  expect(await logOut({ cookies })).toBe(204);
  await expect(tokens.refresh(refreshToken)).rejects.toMatchObject({ status: 401 });
});

test('a logout without a refresh cookie ends the bearer token, with a store that needs an id', async () => {
  class StrictStore extends InMemoryRefreshTokenStore {
    find(id) {
      if (typeof id !== 'string') throw new TypeError('The id must be text.');
      return super.find(id);
    }
  }
  const { tokens, statusOf, logOut } = await start(
    { cookies: true },
    { refreshTokenStore: new StrictStore() },
  );
  const { accessToken: token } = await tokens.issue(ada);
  expect([await statusOf(token), await logOut({ token }), await statusOf(token)]).toEqual([200, 204, 401]);
});
