import { decodeJwt } from 'jose';
import { ConfigurationError } from 'portcullis-security';
import { expect, test } from 'vitest';
import { ada, EXPIRED, INVALID, MINUTE, pairs, seconds, setUp, signElsewhere, stopClock } from './set-up.js';

const FAMILY = 'a'.repeat(43);

test('an access token is dated in seconds, and ends when its lifetime does', async () => {
  const advance = stopClock();
  const { tokens, check } = setUp({ accessTokenTtl: '2m' });
  const { accessToken } = await tokens.issue(ada);
  expect(decodeJwt(accessToken)).toMatchObject({ iat: seconds(), exp: seconds(120) });
  expect((await check(accessToken)).name).toBe('ada');
  advance(2 * MINUTE);
  await expect(check(accessToken)).rejects.toMatchObject(EXPIRED);
});

test('a service with only a public key says why it cannot issue', async () => {
  const { tokens } = setUp({ publicKey: pairs.EdDSA.publicKey });
  await expect(tokens.issue(ada)).rejects.toThrow(ConfigurationError);
});

test.each([
  ['a short family id', { pc_fam: 'abc' }],
  ['text before the family id', { pc_fam: `:${FAMILY}` }],
  ['text after the family id', { pc_fam: `${FAMILY}:` }],
  ['the family id in a list', { pc_fam: [FAMILY] }],
  ['a login that is text', { pc_login: 'ada' }],
  ['a login that is a list', { pc_fam: FAMILY, pc_login: [] }],
  ['a date that is text', { iat: 'today' }],
])('a well-signed token with %s fails the claims check', async (_, claims) => {
  const { check } = setUp();
  expect((await check(await signElsewhere({ pc_fam: FAMILY }))).name).toBe('ada');
  await expect(check(await signElsewhere(claims))).rejects.toMatchObject({
    ...INVALID,
    cause: { check: 'claims' },
  });
});

test('a service without an audience reports the one that a token names', async () => {
  await expect(setUp().check(await signElsewhere({ aud: 'web' }))).rejects.toMatchObject({
    ...INVALID,
    cause: { check: 'audience', expected: [], actual: ['web'] },
  });
});

test('one other purpose in a list is enough to reject a token signed elsewhere', async () => {
  const { check } = setUp();
  expect((await check(await signElsewhere({ purpose: ['access', 'api'] }))).name).toBe('ada');
  await expect(check(await signElsewhere({ purpose: ['access', 'reset'] }))).rejects.toMatchObject(INVALID);
});

test('with trustClaims, the principal has the custom claims and none of the reserved ones', async () => {
  const { tokens, check } = setUp({ trustClaims: true, claims: { tenant: 'acme', type: 'invite' } });
  const { principal } = await check((await tokens.issue(ada)).accessToken);
  expect(principal).toEqual({ username: 'ada', tenant: 'acme', type: 'invite' });
});

test.each([[{}], [[]], ['mine'], [null], [{ jkt: null }], [{ jkt: 'mine', other: 'key' }]])(
  'no proof satisfies the confirmation %j',
  async (cnf) => {
    const { tokens } = setUp();
    const present = async (cnf, proven) =>
      tokens.authenticate({ bearerToken: await signElsewhere({ cnf }), provenKey: () => proven });
    expect((await present({ jkt: 'mine' }, 'mine')).name).toBe('ada');
    for (const proven of ['mine', undefined, null])
      await expect(present(cnf, proven)).rejects.toMatchObject({ ...INVALID, cause: { check: 'binding' } });
  },
);

test.each([
  ['padding after it', (token) => `${token}=`],
  ['a space after it', (token) => `${token} `],
  ['a space before it', (token) => ` ${token}`],
  ['a fourth part before it', (token) => `${token.split('.')[0]}.${token}`],
])('a token with %s is not recognized', async (_, respell) => {
  const { tokens, check } = setUp();
  expect(await check(respell((await tokens.issue(ada)).accessToken))).toBeNull();
});
