import { expect, test } from 'vitest';
import { INVALID, setUp, signElsewhere } from './set-up.js';

test.each(['iss', 'sub', 'aud', 'exp', 'nbf', 'iat', 'jti', 'authorities', 'pc_fam', 'pc_gen', 'pc_login'])(
  'custom claims cannot set the reserved claim %s',
  (name) => {
    expect(() => setUp({ claims: { [name]: 'mine' } })).toThrow(`cannot set '${name}'`);
  },
);

test.each([
  ['tokentype', 'verify'],
  ['token_use', 'verification'],
  ['kind', 'confirm'],
  ['type', 'activate'],
  ['type', 'activation'],
  ['type', 'invite'],
  ['type', 'invitation'],
  ['action', 'changemail'],
  ['action', 'change-email'],
  ['intent', 'mailchange'],
  ['intent', 'email_update'],
  ['typ', 'id'],
  ['typ', 'idtoken'],
  ['typ', 'id_token'],
])('a token signed elsewhere whose %s is %s logs nobody in', async (name, value) => {
  await expect(setUp().check(await signElsewhere({ [name]: value }))).rejects.toMatchObject({
    ...INVALID,
    cause: { check: 'kind' },
  });
});

test.each([
  ['last_action', 'reset'],
  ['user', 'magic'],
  ['type', 'confirmed'],
  ['type', 'activated'],
  ['type', 'invitee'],
  ['type', 'paid'],
  ['type', 'identity'],
])('a token signed elsewhere whose %s is %s is an access token', async (name, value) => {
  expect((await setUp().check(await signElsewhere({ [name]: value }))).name).toBe('ada');
});
