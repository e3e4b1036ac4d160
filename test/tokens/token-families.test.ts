import { InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { digest } from '../../src/tokens/digest.js';
import { OpaqueToken } from '../../src/tokens/opaque-token.js';
import { Revocations } from '../../src/tokens/revocations.js';
import { TokenFamilies } from '../../src/tokens/token-families.js';
import { ada, DAY, INVALID, MINUTE, SECOND, setUp, stopClock } from './set-up.js';

async function loggedIn(options) {
  const advance = stopClock();
  const { tokens, published } = setUp(options);
  const rotate = async (token) => (await tokens.refresh(token)).refreshToken;
  return { advance, published, rotate, first: (await tokens.issue(ada)).refreshToken };
}

function familiesWith(options) {
  return new TokenFamilies({
    purpose: 'refresh',
    idleTtl: DAY,
    absoluteTtl: DAY,
    graceWindow: 0,
    maxPerUser: 10,
    store: new InMemoryRefreshTokenStore(),
    revocations: new Revocations(new InMemoryRevocationStore()),
    ...options,
  });
}
const nothing = () => ({});

test('an idle family is over on time, even if its store still returns it', async () => {
  const refreshTokenStore = new InMemoryRefreshTokenStore();
  const create = vi.spyOn(refreshTokenStore, 'create');
  const { first, rotate, advance } = await loggedIn({ refreshTokenStore, refreshTokenIdleTtl: '1m' });
  vi.spyOn(refreshTokenStore, 'find').mockReturnValue(create.mock.calls[0][0]);
  vi.spyOn(refreshTokenStore, 'replace').mockReturnValue(true);
  advance(MINUTE - 1);
  expect(await rotate(first)).not.toBe(first);
  advance(1);
  await expect(rotate(first)).rejects.toMatchObject(INVALID);
});

test('a shorter absolute lifetime applies to the families that already exist', async () => {
  const refreshTokenStore = new InMemoryRefreshTokenStore();
  const { first, advance } = await loggedIn({ refreshTokenStore });
  const { tokens } = setUp({ refreshTokenStore, refreshTokenAbsoluteTtl: '1m' });
  advance(MINUTE);
  await expect(tokens.refresh(first)).rejects.toMatchObject(INVALID);
});

test('a later rotation does not extend the grace window of an earlier one', async () => {
  const { first, rotate, advance } = await loggedIn();
  const second = await rotate(first);
  advance(9 * SECOND);
  const third = await rotate(second);
  expect(await rotate(first)).toBe(third);
  advance(SECOND);
  await expect(rotate(first)).rejects.toMatchObject(INVALID);
});

test('the second of two quick rotations has a grace window that ends too', async () => {
  const { first, rotate, advance } = await loggedIn();
  const second = await rotate(first);
  await rotate(second);
  advance(10 * SECOND);
  await expect(rotate(second)).rejects.toMatchObject(INVALID);
});

test('the retry window counts from the first rotation, however often the client retries', async () => {
  const { first, rotate, advance } = await loggedIn({ refreshRetryWindow: '1m' });
  const answers = new Set();
  for (let n = 0; n < 3; n++) {
    answers.add(await rotate(first));
    advance(20 * SECOND);
  }
  expect(answers.size).toBe(3);
  await expect(rotate(first)).rejects.toMatchObject(INVALID);
});

test('the retry window is not open to a token from before the latest rotation', async () => {
  const { first, rotate, advance } = await loggedIn({ refreshRetryWindow: '1m' });
  await rotate(await rotate(first));
  advance(20 * SECOND);
  await expect(rotate(first)).rejects.toMatchObject(INVALID);
});

test('a token made up from the seed of an unrotated family ends that family', async () => {
  const { first, rotate, published } = await loggedIn({ refreshRetryWindow: '1m' });
  const madeUp = OpaqueToken.parse('refresh', first).successor('guess').text;
  await expect(rotate(madeUp)).rejects.toMatchObject(INVALID);
  expect(published('tokenReuse')).toHaveLength(1);
  await expect(rotate(first)).rejects.toMatchObject(INVALID);
});

test('a cut-off ends the families of its own millisecond, and no later one', async () => {
  const advance = stopClock();
  const cutOff = Date.now();
  const families = familiesWith({ cutOff: () => cutOff });
  const before = await families.start('ada', nothing);
  advance(1);
  const after = await families.start('ada', nothing);
  expect(await families.rotate(before.token, nothing)).toBeUndefined();
  expect(await families.rotate(after.token, nothing)).toBeDefined();
});

test('a rotation replaces the login that the family keeps', async () => {
  const families = familiesWith();
  const { token } = await families.start('ada', () => ({ login: { authorities: ['ROLE_ADMIN'] } }));
  await families.rotate(token, () => ({ login: { authorities: [] } }));
  expect(await families.loginOf(families.familyIdOf(token))).toEqual({ authorities: [] });
});

test('ending all families of a user leaves those of other users', async () => {
  const families = familiesWith();
  const [adas, bobs] = [await families.start('ada', nothing), await families.start('bob', nothing)];
  await families.endAll('ada');
  expect(await families.rotate(adas.token, nothing)).toBeUndefined();
  expect(await families.rotate(bobs.token, nothing)).toBeDefined();
});

test('the stored form of a family does not change, and lacks its secret', async () => {
  const store = new InMemoryRefreshTokenStore();
  const families = familiesWith({ store });
  const secretOf = ({ secret }) => ({ secret });
  const { token, result } = await families.start('ada', secretOf);
  const [seed, body] = [token.slice(0, 22), token.slice(0, 65)];
  const stored = store.find(digest('family', 'refresh', seed));
  expect(stored.owner).toBe(digest('owner', 'refresh', 'ada'));
  expect(JSON.parse(stored.data).hash).toBe(digest('token', 'refresh', body));
  expect(token.slice(65)).toBe(digest('check', 'refresh', body).slice(0, 11));
  expect(result.secret).toBe(digest('secret', 'refresh', seed));
  expect(JSON.stringify(stored)).not.toContain(result.secret);
});

test('text of another length names no family, even with a correct checksum', async () => {
  const families = familiesWith();
  const body = (await families.start('ada', nothing)).token.slice(0, 22);
  expect(families.familyIdOf(body + digest('check', 'refresh', body).slice(0, 11))).toBeUndefined();
  expect(families.familyIdOf(undefined)).toBeUndefined();
});

test('a token that is too long names no family, even with a correct checksum', () => {
  const body = 'a'.repeat(66);
  expect(familiesWith().familyIdOf(body + digest('check', 'refresh', body).slice(0, 11))).toBeUndefined();
});
