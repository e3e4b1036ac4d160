import { InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { digest } from '../../src/tokens/digest.js';
import { isUserKey } from '../../src/tokens/revocation-store.js';
import { ada, bob, INVALID, REVOKED, setUp } from './set-up.js';

/** A store that can lose its marks, and then starts a new epoch. */
function forgetfulStore() {
  let [marks, epoch] = [new InMemoryRevocationStore(), 7];
  return {
    revoke: (...args) => marks.revoke(...args),
    find: (keys) => marks.find(keys),
    epoch: () => epoch,
    empty: () => void ([marks, epoch] = [new InMemoryRevocationStore(), epoch - 1]),
  };
}

test.each([
  ['nothing', undefined],
  ['no marks', []],
  ['a mark too few', [0]],
  ['a mark too many', [0, 0, 0]],
  ['a null mark', [null, 0]],
  ['a negative mark', [-1, 0]],
  ['a mark as text', ['0', 0]],
  ['bytes', new Uint8Array(2)],
])('a revocation store that returns %s admits nobody', async (_, answer) => {
  const revocationStore = new InMemoryRevocationStore();
  const { tokens, check } = setUp({ revocationStore });
  const { accessToken } = await tokens.issue(ada);
  vi.spyOn(revocationStore, 'find').mockReturnValue(answer);
  await expect(check(accessToken)).rejects.toMatchObject({ status: 500 });
});

test.each([
  ['without epochs', () => new InMemoryRevocationStore()],
  ['with epochs', forgetfulStore],
])('in a store %s, a revocation ends only the logins that it names', async (_, createStore) => {
  const { tokens, check, logOut } = setUp({ revocationStore: createStore() });
  const [adas, bobs, ended] = [await tokens.issue(ada), await tokens.issue(bob), await tokens.issue(bob)];
  await tokens.revokeUser('ada');
  await logOut(ended.accessToken);
  await expect(check(adas.accessToken)).rejects.toMatchObject(REVOKED);
  await expect(check(ended.accessToken)).rejects.toMatchObject(REVOKED);
  expect((await check(bobs.accessToken)).name).toBe('bob');
  expect((await check((await tokens.issue(ada)).accessToken)).name).toBe('ada');
});

test('a new epoch ends the earlier logins, whether or not their user had a mark', async () => {
  const revocationStore = forgetfulStore();
  const { tokens, check } = setUp({ revocationStore });
  await tokens.revokeUser('ada');
  const logins = [await tokens.issue(ada), await tokens.issue(bob)];
  revocationStore.empty();
  for (const { accessToken, refreshToken } of logins) {
    await expect(check(accessToken)).rejects.toMatchObject(REVOKED);
    await expect(tokens.refresh(refreshToken)).rejects.toMatchObject(INVALID);
  }
  expect((await check((await tokens.issue(ada)).accessToken)).name).toBe('ada');
});

test('a login made after revokeUser outlasts the restart of a store without epochs', async () => {
  const { tokens } = setUp();
  await tokens.revokeUser('ada');
  expect((await setUp().check((await tokens.issue(ada)).accessToken)).name).toBe('ada');
});

test.each(['logout', 'revokeUser'])('after %s, a family that its store kept cannot refresh', async (end) => {
  const refreshTokenStore = Object.assign(new InMemoryRefreshTokenStore(), { remove() {}, removeAll() {} });
  const { tokens, logOut } = setUp({ refreshTokenStore });
  const { accessToken, refreshToken } = await tokens.issue(ada);
  await (end === 'logout' ? logOut(accessToken) : tokens.revokeUser('ada'));
  await expect(tokens.refresh(refreshToken)).rejects.toMatchObject(INVALID);
});

test("a store can tell a user's key from a family's, to end every user's logins after a loss", async () => {
  const revocationStore = new InMemoryRevocationStore();
  const revoke = vi.spyOn(revocationStore, 'revoke');
  const { tokens, logOut } = setUp({ revocationStore });
  await logOut((await tokens.issue(ada)).accessToken);
  await tokens.revokeUser('ada');
  expect(revoke.mock.calls.map(([key]) => isUserKey(key))).toEqual([false, true]);
});

test("a user's stored mark keeps its key, so that an upgrade undoes no revocation", async () => {
  const revocationStore = new InMemoryRevocationStore();
  const { tokens, check } = setUp({ revocationStore });
  const { accessToken } = await tokens.issue(ada);
  revocationStore.revoke(`user:${digest('ada')}`, Date.now());
  await expect(check(accessToken)).rejects.toMatchObject(REVOKED);
});
