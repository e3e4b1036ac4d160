import { SignJWT } from 'jose';
import { createAuthentication, InMemoryRefreshTokenStore } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { SECRET, securityWithUsers } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';

const partners = { authenticate: () => null };
const chainOf = (builder, jwt) => builder.jwt({ secret: SECRET, ...jwt }).build().tokens;
const mixed = () => securityWithUsers().authenticationProvider(partners);
const outcomeOf = (work) =>
  Promise.resolve()
    .then(work)
    .then(
      () => 200,
      ({ status }) => status,
    );

const accessTokenOf = (authorities) =>
  new SignJWT({ sub: 'ada', pc_fam: 'f'.repeat(43), pc_gen: 0, authorities })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1m')
    .sign(Buffer.from(SECRET));

/** Version 0.1 kept no `login` in a family. */
async function familyOfAda() {
  const refreshTokenStore = new InMemoryRefreshTokenStore();
  const create = refreshTokenStore.create.bind(refreshTokenStore);
  refreshTokenStore.create = (family, limit) =>
    create({ ...family, data: JSON.stringify({ ...JSON.parse(family.data), login: undefined }) }, limit);
  const ada = createAuthentication({ name: 'ada', authorities: [] });
  const { refreshToken } = await chainOf(securityWithUsers(), { refreshTokenStore }).issue(ada);
  return { refreshToken, jwt: { refreshTokenStore } };
}

describe('a token of version 0.1', () => {
  test("works with a warning where it may be a provider's, until strict() is turned on", async () => {
    const warnings = recordWarnings();
    const { refreshToken, jwt } = await familyOfAda();
    const lenient = chainOf(mixed(), jwt);
    const renewed = await lenient.refresh((await lenient.refresh(refreshToken)).refreshToken);
    expect([renewed.roles, warnings]).toEqual([['ROLE_ADMIN'], ['PORTCULLIS_AMBIGUOUS_TOKEN']]);

    const strict = chainOf(mixed().strict(), jwt);
    expect(await outcomeOf(() => strict.authenticate({ bearerToken: renewed.accessToken }))).toBe(401);
    expect(await outcomeOf(() => strict.refresh(renewed.refreshToken))).toBe(401);
  });

  const issuer = { issuer: 'https://id.example.com', audience: 'api', namePrefix: 'id:' };
  test.each([
    ['a provider', 401, () => mixed().strict(), {}],
    ['a provider and trustClaims', 401, () => mixed().strict(), { trustClaims: true }],
    ['an outside issuer', 401, () => securityWithUsers().oauth2ResourceServer(issuer).strict(), {}],
    ['the check lifted', 200, () => mixed().strict({ rejectAmbiguousTokens: false }), {}],
    ['only local users', 200, () => securityWithUsers().strict(), {}],
  ])('under strict(), with %s, gets %i', async (_case, status, builder, options) => {
    const { refreshToken, jwt } = await familyOfAda();
    const tokens = chainOf(builder(), { ...jwt, ...options });
    const bearerToken = await accessTokenOf(['ROLE_ADMIN']);
    expect(await outcomeOf(() => tokens.authenticate({ bearerToken }))).toBe(status);
    expect(await outcomeOf(() => tokens.refresh(refreshToken))).toBe(status);
  });
});

test('a new local login is never ambiguous, although the chain has a provider', async () => {
  const tokens = chainOf(mixed().strict());
  const first = await tokens.issue(createAuthentication({ name: 'ada', authorities: [] }));
  const { accessToken: bearerToken } = await tokens.refresh(first.refreshToken);
  expect((await tokens.authenticate({ bearerToken })).source).toBe('local');
});
