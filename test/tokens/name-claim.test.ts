import { decodeJwt } from 'jose';
import { createAuthentication, TokenService } from 'portcullis-security';
import { expect, test } from 'vitest';
import { ada, REVOKED, secret, signElsewhere } from './set-up.js';

const PEOPLE = [
  { id: 1, username: 'ada', authorities: [] },
  { id: 2, username: 'bob', authorities: [] },
  { id: 3, username: '1', authorities: [] },
];
const users = {
  loadUserByUsername: (name) => PEOPLE.find(({ username }) => username === name.toLowerCase()),
  loadUserById: (id) => PEOPLE.find((one) => String(one.id) === String(id)),
};

function serviceWith(options) {
  const tokens = new TokenService({ secret, ...options }, { users });
  const nameIn = async (bearerToken) => (await tokens.authenticate({ bearerToken })).name;
  return { tokens, nameIn };
}

test.each([
  [{ nameClaimType: 'id' }, { sub: 1 }, 'ada'],
  [{ nameClaimType: 'id' }, { sub: '1' }, 'ada'],
  [{ nameClaimType: 'username' }, { sub: '1' }, '1'],
  [{ nameClaim: 'userId', nameClaimType: 'username' }, { userId: 1 }, '1'],
])('with %j, the claims %j name the user %s', async (options, claims, name) => {
  expect(await serviceWith(options).nameIn(await signElsewhere(claims))).toBe(name);
});

test('revokeUser ends the tokens that name that user by id, and those of no other id', async () => {
  const { tokens, nameIn } = serviceWith({ nameClaim: 'userId' });
  const [adas, bobs] = [await signElsewhere({ userId: 1 }), await signElsewhere({ userId: 2 })];
  await tokens.revokeUser('ada');
  await expect(nameIn(adas)).rejects.toMatchObject(REVOKED);
  expect(await nameIn(bobs)).toBe('bob');
});

test.each([
  ['login', { login: 'mine' }],
  ['login', { login: { name: 'mine' } }],
  ['user.login', { user: 'mine' }],
])('the name claim %s does not overwrite the custom claims %j', async (nameClaim, claims) => {
  const { accessToken } = await serviceWith({ nameClaim, claims }).tokens.issue(ada);
  expect(decodeJwt(accessToken)).toMatchObject(claims);
});

test.each([
  [{}, 'ADA'],
  [{ nameClaim: 'userId' }, 'ADA'],
  [{ nameClaimType: 'id' }, 'ada'],
])('with trustClaims and %j, a token issued for ADA names %s', async (options, name) => {
  const { tokens, nameIn } = serviceWith({ trustClaims: true, ...options });
  const { accessToken } = await tokens.issue(createAuthentication({ name: 'ADA', authorities: [] }));
  expect(await nameIn(accessToken)).toBe(name);
});

test.each([
  ...['id', '_id', 'uid', 'userId', 'user_id'].map((claim) => [claim, 'ada']),
  ...['sid', 'identity'].map((claim) => [claim, '1']),
])('the text 1 in a name claim called %s names the user %s', async (nameClaim, name) => {
  expect(await serviceWith({ nameClaim }).nameIn(await signElsewhere({ [nameClaim]: '1' }))).toBe(name);
});
