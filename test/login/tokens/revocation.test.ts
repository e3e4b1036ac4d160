import {
  createAuthentication,
  InMemoryRefreshTokenStore,
  InMemoryRevocationStore,
} from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import {
  ada,
  bob,
  DAY,
  interpose,
  INVALID,
  MINUTE,
  pairs,
  REVOKED,
  SECOND,
  seconds,
  setUp,
  signElsewhere,
  stopClock,
} from '../../tokens/set-up.js';

const P256_ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;

/** Anyone can turn the ECDSA signature (r, s) into the equally valid (r, n - s). */
function respell(token) {
  const cut = token.lastIndexOf('.') + 1;
  const hex = Buffer.from(token.slice(cut), 'base64url').toString('hex');
  const s = (P256_ORDER - BigInt(`0x${hex.slice(64)}`)).toString(16).padStart(64, '0');
  return token.slice(0, cut) + Buffer.from(hex.slice(0, 64) + s, 'hex').toString('base64url');
}

test('logout holds for another spelling of the token', async () => {
  const { privateKey } = pairs.ES256;
  const { tokens, check, logOut } = setUp({ privateKey });
  for (const token of [
    (await tokens.issue(ada)).accessToken,
    await signElsewhere({}, { alg: 'ES256' }, privateKey),
  ]) {
    expect((await check(respell(token))).name).toBe('ada');
    await logOut(token);
    await expect(check(respell(token))).rejects.toMatchObject(REVOKED);
  }
});

test('logout ends a token signed elsewhere for as long as it lasts, and no other', async () => {
  const advance = stopClock();
  const { check, logOut } = setUp({ clockTolerance: '1h' });
  const exp = seconds(400 * 86_400);
  const [token, other] = [await signElsewhere({ exp }), await signElsewhere({ exp, jti: 'other' })];
  await logOut(token);
  advance(400 * DAY + 59 * MINUTE);
  await expect(check(token)).rejects.toMatchObject(REVOKED);
  expect((await check(other)).name).toBe('ada');
});

test('revokeUser ends tokens signed elsewhere unless their date shows them to be newer', async () => {
  const advance = stopClock();
  const { tokens, check } = setUp();
  const exp = seconds(1000 * 86_400);
  const before = await Promise.all(
    [undefined, seconds(), Date.now()].map((iat) => signElsewhere({ exp, iat })),
  );
  for (const token of before) await check(token);
  await tokens.revokeUser('ada');
  advance(SECOND);
  expect((await check(await signElsewhere({ iat: seconds() }))).name).toBe('ada');
  advance(999 * DAY);
  for (const token of before) await expect(check(token)).rejects.toMatchObject(REVOKED);
});

test('revokeUser reaches the user under another spelling of the name', async () => {
  const { tokens, check } = setUp();
  const own = (await tokens.issue(ada)).accessToken;
  const foreign = await signElsewhere({ sub: 'Ada' });
  expect((await check(foreign)).name).toBe('ada');
  await tokens.revokeUser('ADA');
  for (const token of [own, foreign]) await expect(check(token)).rejects.toMatchObject(REVOKED);
  await expect(tokens.revokeUser(undefined)).rejects.toThrow(/needs a username/);
});

test('a login whose family is written after revokeUser, but began before it, is dead', async () => {
  const refreshTokenStore = new InMemoryRefreshTokenStore();
  const { tokens, check } = setUp({ refreshTokenStore });
  interpose(refreshTokenStore, 'create', () => tokens.revokeUser('ada'));
  const login = await tokens.issue(ada);
  await expect(check(login.accessToken)).rejects.toMatchObject(REVOKED);
  await expect(tokens.refresh(login.refreshToken)).rejects.toMatchObject(INVALID);
});

test('refresh tokens stay revoked when the revocations are lost', async () => {
  const refreshTokenStore = new InMemoryRefreshTokenStore();
  const { tokens } = setUp({ refreshTokenStore });
  const { refreshToken } = await tokens.issue(ada);
  await tokens.revokeUser('ada');
  await expect(setUp({ refreshTokenStore }).tokens.refresh(refreshToken)).rejects.toMatchObject(INVALID);
});

test('revoke does nothing for an authentication from elsewhere, whatever its claims', async () => {
  const { tokens, check, published } = setUp();
  const { accessToken } = await tokens.issue(ada);
  const { claims } = await check(accessToken);
  await tokens.revoke(createAuthentication({ name: 'ada', authorities: [], claims }));
  expect((await check(accessToken)).name).toBe('ada');
  expect(published('logout')).toEqual([]);
});

test.each([
  ['refreshTokenStore', 'remove'],
  ['revocationStore', 'revoke'],
])('a logout that fails in %s.%s is a 503 and can be repeated', async (store, method) => {
  const stores = {
    refreshTokenStore: new InMemoryRefreshTokenStore(),
    revocationStore: new InMemoryRevocationStore(),
  };
  const { tokens, check, logOut } = setUp(stores);
  const { accessToken } = await tokens.issue(ada);
  vi.spyOn(stores[store], method).mockRejectedValueOnce(new Error('down'));
  await expect(logOut(accessToken)).rejects.toMatchObject({ status: 503 });
  await logOut(accessToken);
  await expect(check(accessToken)).rejects.toMatchObject(REVOKED);
});

test('a full memory store refuses a logout rather than forget one', async () => {
  const advance = stopClock();
  const { tokens, check, logOut } = setUp({
    revocationStore: new InMemoryRevocationStore({ maxEntries: 1 }),
  });
  const { accessToken } = await tokens.issue(ada);
  await logOut(accessToken);
  await expect(logOut((await tokens.issue(bob)).accessToken)).rejects.toMatchObject({ status: 503 });
  await expect(check(accessToken)).rejects.toMatchObject(REVOKED);
  advance(20 * MINUTE);
  await logOut((await tokens.issue(bob)).accessToken);
});
