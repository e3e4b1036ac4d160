import { decodeJwt } from 'jose';
import { InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { Revocations } from '../../../src/tokens/revocations.js';
import { TokenFamilies } from '../../../src/tokens/token-families.js';
import { tokenScenarios } from '../../tokens/scenarios.js';
import { ada, DAY, interpose, INVALID, MINUTE, REVOKED, setUp, stopClock } from '../../tokens/set-up.js';

const createStores = () => ({
  refreshTokenStore: new InMemoryRefreshTokenStore(),
  revocationStore: new InMemoryRevocationStore(),
});

async function loggedIn(options) {
  const [advance, stores] = [stopClock(), createStores()];
  const app = setUp({ ...stores, ...options });
  const login = await app.tokens.issue(ada);
  return {
    ...app,
    ...stores,
    advance,
    login,
    refresh: ({ refreshToken }) => app.tokens.refresh(refreshToken),
  };
}

describe('in memory', () => tokenScenarios(createStores));

test('a refresh token lasts 7 days unused', async () => {
  const { login, refresh, advance } = await loggedIn();
  advance(7 * DAY - 1);
  const next = await refresh(login);
  advance(7 * DAY);
  await expect(refresh(next)).rejects.toMatchObject(INVALID);
});

test('a login lasts 30 days however often it is refreshed', async () => {
  const { login, refresh, advance } = await loggedIn();
  let latest = login;
  for (let step = 0; step < 5; step++) {
    advance(6 * DAY - 1);
    latest = await refresh(latest);
  }
  advance(5);
  await expect(refresh(latest)).rejects.toMatchObject(INVALID);
});

test('a shortened absolute lifetime holds for older logins', async () => {
  const { login, advance, refreshTokenStore } = await loggedIn();
  advance(DAY);
  const { tokens } = setUp({ refreshTokenStore, refreshTokenAbsoluteTtl: '1d' });
  await expect(tokens.refresh(login.refreshToken)).rejects.toMatchObject(INVALID);
});

test('a straggler in its grace gets the newest token, up to 16 rotations back', async () => {
  const { login, refresh, published } = await loggedIn();
  let latest = login;
  for (let step = 0; step < 16; step++) latest = await refresh(latest);
  expect((await refresh(login)).refreshToken).toBe(latest.refreshToken);
  await refresh(latest);
  await expect(refresh(login)).rejects.toMatchObject(INVALID);
  expect(published('tokenReuse')).toHaveLength(1);
});

test('a token from long ago is still known as reused, and the record does not grow', async () => {
  const { login, refresh, advance, published, refreshTokenStore } = await loggedIn();
  for (let step = 0, latest = login; step < 40; step++, advance(MINUTE)) latest = await refresh(latest);
  expect(JSON.parse(refreshTokenStore.find(decodeJwt(login.accessToken).pc_fam).data).rotations).toHaveLength(
    1,
  );
  await expect(refresh(login)).rejects.toMatchObject(INVALID);
  expect(published('tokenReuse')).toHaveLength(1);
});

test('with no grace window, the second use is reuse', async () => {
  const { login, refresh, check } = await loggedIn({ refreshGraceWindow: '0s' });
  const next = await refresh(login);
  await expect(refresh(login)).rejects.toMatchObject(INVALID);
  await expect(check(next.accessToken)).rejects.toMatchObject(REVOKED);
});

test('reuse ends the family even while revocations cannot be written', async () => {
  const { login, refresh, advance, revocationStore } = await loggedIn();
  const stolen = await refresh(login);
  advance(MINUTE);
  vi.spyOn(revocationStore, 'revoke').mockRejectedValue(new Error('down'));
  await expect(refresh(login)).rejects.toMatchObject({ status: 503 });
  await expect(refresh(stolen)).rejects.toMatchObject(INVALID);
});

test('a slow refresh is judged by when it arrived', async () => {
  const { login, refresh, advance, users } = await loggedIn();
  interpose(users, 'loadUserByUsername', () => refresh(login).then(() => advance(MINUTE)));
  expect((await refresh(login)).username).toBe('ada');
});

test('the store never sees any part of a token', async () => {
  const { login, refresh, refreshTokenStore } = await loggedIn();
  const next = await refresh(login);
  const stored = JSON.stringify(refreshTokenStore.find(decodeJwt(login.accessToken).pc_fam));
  for (const { refreshToken } of [login, next]) {
    for (const part of refreshToken.match(/.{11}/g)) expect(stored).not.toContain(part);
  }
});

test('what is no refresh token is refused, and harms nothing', async () => {
  const { login, refresh, published } = await loggedIn();
  for (const refreshToken of [
    login.accessToken,
    '',
    undefined,
    [login.refreshToken],
    'a'.repeat(76),
    'a'.repeat(1e6),
  ]) {
    await expect(refresh({ refreshToken })).rejects.toMatchObject(INVALID);
  }
  await refresh(login);
  expect(published('authenticationFailure')).toHaveLength(6);
  expect(published('authenticationSuccess')).toMatchObject([{ mechanism: 'refresh' }]);
});

test('tokens of another purpose share the store and nothing else', async () => {
  const { login, refresh, tokens, refreshTokenStore, revocationStore } = await loggedIn();
  const cookies = new TokenFamilies({
    purpose: 'remember-me',
    idleTtl: DAY,
    absoluteTtl: DAY,
    graceWindow: 0,
    maxPerUser: 1,
    store: refreshTokenStore,
    revocations: new Revocations(revocationStore),
  });
  const nameOf = ({ username }) => username;
  const cookie = await cookies.start('ada', nameOf);
  await expect(refresh({ refreshToken: cookie.token })).rejects.toMatchObject(INVALID);
  expect(await cookies.rotate(login.refreshToken, nameOf)).toBeUndefined();
  await refresh(login);
  const next = await cookies.rotate(cookie.token, nameOf);
  expect(next.result).toBe('ada');
  await tokens.revokeUser('ada');
  expect(await cookies.rotate(next.token, nameOf)).toBeUndefined();
});

test('a refresh loads the user again, even with trustClaims', async () => {
  const { login, refresh, users, check, advance } = await loggedIn({ trustClaims: true });
  users.updateUser({ username: 'ada', authorities: [], accountNonLocked: false });
  await expect(refresh(login)).rejects.toMatchObject({ code: 'ERR_ACCOUNT_LOCKED' });
  advance(MINUTE);
  users.updateUser({ username: 'ada', authorities: ['ROLE_ADMIN'] });
  const next = await refresh(login);
  expect([next.roles, (await check(next.accessToken)).authorities]).toEqual([['ROLE_ADMIN'], ['ROLE_ADMIN']]);
});

test.each([
  ['refreshTokenStore', 'find'],
  ['refreshTokenStore', 'replace'],
  ['revocationStore', 'find'],
  ['users', 'loadUserByUsername'],
])('a failure of %s.%s is a 503, and the token still works', async (part, method) => {
  const app = await loggedIn();
  vi.spyOn(app[part], method).mockRejectedValueOnce(new Error('down'));
  await expect(app.refresh(app.login)).rejects.toMatchObject({ status: 503 });
  app.advance(DAY);
  expect((await app.refresh(app.login)).username).toBe('ada');
});

test('once the rotation is written, a failure is reported and the client gets its tokens', async () => {
  const { login, refresh, advance, published, refreshTokenStore } = await loggedIn();
  interpose(refreshTokenStore, 'replace', () => {
    refreshTokenStore.replace.mockRejectedValueOnce(new Error('down'));
  });
  const next = await refresh(login);
  expect(published('serviceFailure')).toHaveLength(1);
  advance(DAY);
  await refresh(next);
  advance(MINUTE);
  await expect(refresh(login)).rejects.toMatchObject(INVALID);
});

test('a store that never accepts a write gives a 503, not a loop', async () => {
  const { login, refresh, refreshTokenStore } = await loggedIn();
  vi.spyOn(refreshTokenStore, 'replace').mockReturnValue(false);
  await expect(refresh(login)).rejects.toMatchObject({ status: 503 });
});

test("a user's 101st login ends the one unused for the longest", async () => {
  const { login, refresh, tokens, advance } = await loggedIn();
  const later = [];
  for (let count = 0; count < 100; count++) {
    advance(1);
    later.push(await tokens.issue(ada));
  }
  await expect(refresh(login)).rejects.toMatchObject(INVALID);
  expect((await refresh(later[0])).username).toBe('ada');
});
