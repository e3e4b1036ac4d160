import { ConfigurationError, InMemoryRefreshTokenStore, InMemoryRevocationStore } from 'portcullis-security';
import { expect, test } from 'vitest';
import { ada, pairs, setUp } from './set-up.js';

const without = (store, method) => Object.assign(store, { [method]: undefined });

test.each([
  ['validate', true],
  ['realm', ''],
  ['realm', 7],
  ['realm', ['staff']],
  ['realm', '~staff'],
  ['realm', 'staff!'],
  ['realm', 'a'.repeat(65)],
  ['audience', ['api', '']],
  ['audience', ['api', 7]],
  ['issuer', 7],
  ['kid', ''],
  ['kid', 7],
  ['nameClaim', 7],
  ['nameClaim', '__proto__'],
  ['nameClaim', 'user.__proto__.id'],
  ['nameClaimType', 'email'],
  ['trustClaims', 'false'],
  ['accessTokenTtl', 'long'],
  ['clockTolerance', 'long'],
  ['refreshTokenIdleTtl', 'long'],
  ['refreshTokenAbsoluteTtl', 'long'],
  ['refreshGraceWindow', 'long'],
  ['refreshRetryWindow', 'long'],
  ['maxRefreshTokensPerUser', 0],
])('jwt() names the option when %s is %j', (name, value) => {
  expect(() => setUp({ [name]: value })).toThrow(ConfigurationError);
  expect(() => setUp({ [name]: value })).toThrow(`jwt() ${name} `);
});

test.each([
  ...['create', 'find', 'replace', 'remove', 'removeAll'].map((method) => [
    'refreshTokenStore',
    method,
    InMemoryRefreshTokenStore,
  ]),
  ['revocationStore', 'find', InMemoryRevocationStore],
])('a %s without %s() fails at the start', (name, method, Store) => {
  expect(() => setUp({ [name]: without(new Store(), method) })).toThrow(
    `jwt() ${name} needs an object with a ${method}() method.`,
  );
});

test.each([
  ['a realm of 64 characters', { realm: 'a'.repeat(64) }],
  ['a username claim', { nameClaim: 'login', nameClaimType: 'username' }],
  ['a tolerance', { clockTolerance: '5s' }],
  ['refresh lifetimes', { refreshTokenIdleTtl: '1d', refreshTokenAbsoluteTtl: '2d' }],
  ['refresh windows', { refreshGraceWindow: '0s', refreshRetryWindow: '1m' }],
  ['the algorithm of its key', { privateKey: pairs.EdDSA.privateKey, algorithm: 'EdDSA' }],
])('a service with %s accepts its own tokens', async (_, options) => {
  const { tokens, check } = setUp(options);
  expect((await check((await tokens.issue(ada)).accessToken)).name).toBe('ada');
});

test('an audience added to the list after the start is not accepted', async () => {
  const audience = ['api'];
  const { check } = setUp({ audience });
  audience.push('web');
  const { accessToken } = await setUp({ audience: 'web' }).tokens.issue(ada);
  await expect(check(accessToken)).rejects.toMatchObject({ cause: { check: 'audience' } });
});
