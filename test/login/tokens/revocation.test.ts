import { hash } from 'node:crypto';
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

test('a logout that version 0.1 stored for a token signed elsewhere stays in force', async () => {
  const revocationStore = new InMemoryRevocationStore();
  const claims = { sub: 'ada', jti: 'one', iat: seconds(), exp: seconds(60) };
  revocationStore.revoke(`token:${hash('sha256', JSON.stringify(Object.values(claims)), 'base64url')}`, 1);
  await expect(setUp({ revocationStore }).check(await signElsewhere(claims))).rejects.toMatchObject(REVOKED);
});

test('a logout leaves a token that differs only in a sub which is not the name', async () => {
  const { check, logOut } = setUp({ nameClaim: 'login' });
  const exp = seconds(60);
  const [phone, laptop] = await Promise.all(
    ['phone', 'laptop'].map((sub) => signElsewhere({ sub, login: 'ada', exp })),
  );
  await logOut(phone);
  await expect(check(phone)).rejects.toMatchObject(REVOKED);
  expect((await check(laptop)).name).toBe('ada');
});

test.each([
  [-30, 'ERR_TOKEN_REVOKED'],
  [60, 'ERR_TOKEN_REVOKED'],
  [61, 'ada'],
  [180, 'ada'],
  [181, 'ERR_TOKEN_REVOKED'],
])(
  'two minutes after revokeUser, with a minute of clockTolerance, an iat %i s after it gives %s',
  async (offset, expected) => {
    const advance = stopClock();
    advance(500);
    const { tokens, check } = setUp({ clockTolerance: '1m' });
    const token = await signElsewhere({ iat: seconds(offset) });
    await tokens.revokeUser('ada');
    advance(2 * MINUTE);
    expect(
      await check(token).then(
        ({ name }) => name,
        ({ code }) => code,
      ),
    ).toBe(expected);
  },
);

test('revokeUser ends a token from an instance whose clock is ahead', async () => {
  const advance = stopClock();
  const { tokens, check } = setUp();
  const { accessToken } = await tokens.issue(ada);
  advance(-MINUTE);
  await tokens.revokeUser('ada');
  advance(2 * MINUTE);
  await expect(check(accessToken)).rejects.toMatchObject(REVOKED);
});

test('revokeUser rejects an empty name', async () => {
  await expect(setUp().tokens.revokeUser('')).rejects.toThrow(/needs a username/);
});

test('a logout ends the later tokens of its login, although accessTokenTtl has been shortened since', async () => {
  const advance = stopClock();
  const revocationStore = new InMemoryRevocationStore();
  const { tokens, check } = setUp({ revocationStore, accessTokenTtl: '1h' });
  const first = await tokens.issue(ada);
  advance(30 * MINUTE);
  const second = await tokens.refresh(first.refreshToken);
  await setUp({ revocationStore, accessTokenTtl: '1m' }).logOut(first.accessToken);
  advance(59 * MINUTE);
  await expect(check(second.accessToken)).rejects.toMatchObject(REVOKED);
});

test('a logout is kept for five minutes longer than its token, for clocks that lag', async () => {
  stopClock();
  const revocationStore = new InMemoryRevocationStore();
  const revoke = vi.spyOn(revocationStore, 'revoke');
  const exp = seconds(60);
  await setUp({ revocationStore }).logOut(await signElsewhere({ exp }));
  expect(revoke.mock.calls).toEqual([[expect.any(String), Date.now(), exp * SECOND + 5 * MINUTE]]);
});
