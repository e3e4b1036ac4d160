import { httpSecurity } from 'portcullis-security';
import { expect, test } from 'vitest';
import { testUsers } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';
import { ada, INVALID, secret, setUp, signElsewhere } from '../../tokens/set-up.js';

const strictTokens = (jwt, lifted) =>
  httpSecurity()
    .strict(lifted)
    .userDetailsService(testUsers())
    .jwt({ secret, ...jwt })
    .build().tokens;

test('a token signed elsewhere is accepted with one warning', async () => {
  const warnings = recordWarnings();
  const { check } = setUp();
  for (const type of ['access', 'customer', 'verified', 'Bearer', 'invited', undefined])
    expect((await check(await signElsewhere({ type }))).name).toBe('ada');
  expect(warnings).toEqual(['PORTCULLIS_FOREIGN_TOKEN']);
});

test.each([
  { type: 'resetPassword' },
  { type: 'verifyEmail' },
  { type: 'refresh' },
  { type: 'REFRESH_TOKEN' },
  { typ: 'Refresh' },
  { token_type: 'refresh' },
  { tokenType: 'password-reset' },
  { token_use: 'id' },
  { purpose: 'email_verification' },
  { action: 'confirm' },
  { kind: ['invite'] },
  { purpose: 'change-email' },
  { type: '2fa_pending' },
])('%j is no access token, whatever validate says', async (claims) => {
  await expect(setUp({ validate: () => true }).check(await signElsewhere(claims))).rejects.toMatchObject(
    INVALID,
  );
});

test('nor is a token whose header names another type', async () => {
  await expect(
    setUp().check(await signElsewhere({}, { alg: 'HS256', typ: 'refresh+jwt' })),
  ).rejects.toMatchObject(INVALID);
});

test('validate runs on each request, and only true accepts', async () => {
  let verdict = true;
  const { check, tokens } = setUp({ validate: async () => verdict });
  for (const token of [await signElsewhere(), (await tokens.issue(ada)).accessToken]) {
    verdict = true;
    expect((await check(token)).name).toBe('ada');
    for (verdict of [false, 'yes', undefined]) await expect(check(token)).rejects.toMatchObject(INVALID);
  }
});

test('a validate that throws is a 500', async () => {
  const { check } = setUp({ validate: (claims) => claims.missing.field });
  await expect(check(await signElsewhere())).rejects.toMatchObject({ status: 500 });
});

test('under strict(), a token signed elsewhere needs validate', async () => {
  const check = async (tokens, claims) => tokens.authenticate({ bearerToken: await signElsewhere(claims) });
  await expect(check(strictTokens(), { type: 'access' })).rejects.toMatchObject(INVALID);
  const validating = strictTokens({ validate: ({ type }) => type === 'access' });
  expect((await check(validating, { type: 'access' })).name).toBe('ada');
  await expect(check(validating, {})).rejects.toMatchObject(INVALID);
  expect((await check(strictTokens({}, { rejectForeignTokens: false }), {})).name).toBe('ada');
});
