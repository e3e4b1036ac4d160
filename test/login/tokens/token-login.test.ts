import { decodeJwt } from 'jose';
import {
  AuthenticationError,
  InMemoryRefreshTokenStore,
  SecurityEvents,
  TokenService,
} from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import { ada, INVALID, REVOKED, secret, setUp, signElsewhere } from '../../tokens/set-up.js';
import { ADA, named, proving, serviceOf, startApp, step, withCarriers } from '../support.js';

const withoutUsers = (options, events) =>
  new TokenService({ secret, trustClaims: true, ...options }, { events });
const holderOf = async (tokens, bearerToken) => tokens.authenticate({ bearerToken });

describe('a chain that trusts claims', () => {
  const own = { pc_fam: 'f'.repeat(43), pc_gen: 0 };

  test.each([
    ['the name of the anonymous caller', { sub: 'anonymousUser' }],
    ['that name in another case', { ...own, sub: 'ANONYMOUSUSER' }],
    ['a family and no name', { ...own, sub: undefined }],
    ['a family and an empty name', { ...own, sub: '' }],
    ['an authority that is no text', { authorities: ['ROLE_USER', 5] }],
  ])('rejects a token with %s', async (_case, claims) => {
    await expect(setUp({ trustClaims: true }).check(await signElsewhere(claims))).rejects.toMatchObject(
      INVALID,
    );
  });

  test('grants no more than the token states, although the stored user has more', async () => {
    const { tokens, check } = setUp({ trustClaims: true });
    const authorities = ['doc:read'];
    for (const token of [
      await tokens.issueAccessToken(named('ada', { authorities })),
      await signElsewhere({ authorities }),
    ])
      expect((await check(token)).authorities).toEqual(authorities);
  });

  test('takes the name from nameClaim, whoever sub names', async () => {
    const { check } = setUp({ trustClaims: true, nameClaim: 'login' });
    expect((await check(await signElsewhere({ sub: 'ada', login: 'bob' }))).name).toBe('bob');
  });

  test('takes an id for the name if it has no users', async () => {
    const token = await signElsewhere({ uid: 7 });
    expect((await holderOf(withoutUsers({ nameClaim: 'uid' }), token)).name).toBe('7');
  });

  test.each([
    ['bob', { nameClaimType: 'id' }],
    [7, {}],
  ])('does not take the id %j in our sub for the name', async (id, options) => {
    const issuer = new TokenService({ secret, nameClaimType: 'id' }, { users: serviceOf([{ ...ADA, id }]) });
    const token = await issuer.issueAccessToken(ada);
    expect([decodeJwt(token).sub, (await holderOf(withoutUsers(options), token)).name]).toEqual([id, 'ada']);
  });

  test("keeps the app's spelling of a name, and revokes by the stored one", async () => {
    const { tokens, check } = setUp({ trustClaims: true });
    const token = await tokens.issueAccessToken(named('ADA'));
    expect((await check(token)).name).toBe('ADA');
    await tokens.revokeUser('ada');
    await expect(check(token)).rejects.toMatchObject(REVOKED);
  });
});

describe('an external login with a principal', () => {
  const identity = named('eve', { principal: { tenant: 'acme' } });
  const trusting = () =>
    withCarriers(undefined, { trustClaims: true }).with(proving(() => ({ source: 'partner', identity })));

  test('is accepted on its claims by an instance that lacks its family', async () => {
    const tokens = await (await startApp(trusting())).tokensByProof();
    expect(await (await startApp(trusting())).statusOf(tokens)).toBe(200);
  });

  test('shows that principal to the step of its source, even with trustClaims', async () => {
    const suspended = new Set();
    function resume({ principal }) {
      if (suspended.has(principal.tenant)) throw new AuthenticationError();
    }
    const { tokensByProof, statusOf } = await startApp(trusting().with(step({ source: 'partner', resume })));
    const tokens = await tokensByProof();
    expect(await statusOf(tokens)).toBe(200);
    suspended.add('acme');
    expect(await statusOf(tokens)).toBe(401);
  });
});

describe('a refresh', () => {
  test("of a stored user's login is rejected by a service that cannot load the user", async () => {
    const refreshTokenStore = new InMemoryRefreshTokenStore();
    const { refreshToken } = await setUp({ refreshTokenStore }).tokens.issue(ada);
    await expect(withoutUsers({ refreshTokenStore }).refresh(refreshToken)).rejects.toMatchObject(INVALID);
  });

  test('drops the authorities that a login began with, once there is a user to load', async () => {
    const refreshTokenStore = new InMemoryRefreshTokenStore();
    const { refreshToken } = await withoutUsers({ refreshTokenStore }).issue(
      named('ada', { authorities: ['ROLE_ADMIN'] }),
    );
    const { accessToken } = await setUp({ refreshTokenStore }).tokens.refresh(refreshToken);
    expect(decodeJwt(accessToken).authorities).toEqual(ada.authorities);
  });

  test('without a user to load keeps the claims that the login began with', async () => {
    const [events, principals] = [new SecurityEvents(), []];
    events.on('authenticationSuccess', ({ authentication }) => principals.push(authentication.principal));
    const tokens = withoutUsers({ claims: ({ principal }) => ({ plan: principal.tier ?? 'any' }) }, events);
    const { refreshToken } = await tokens.issue(named('eve', { principal: { tier: 'free' } }));
    expect(decodeJwt((await tokens.refresh(refreshToken)).accessToken).plan).toBe('free');
    expect(principals).toEqual([{ plan: 'free', username: 'eve' }]);
  });

  test('keeps the id of the account while the user service omits it', async () => {
    const rows = [ADA];
    const tokens = new TokenService({ secret }, { users: serviceOf(rows) });
    const { refreshToken } = await tokens.issue(ada);
    rows[0] = { ...ADA, id: undefined };
    const renewed = await tokens.refresh(refreshToken);
    rows[0] = { ...ADA, id: 2 };
    await expect(holderOf(tokens, renewed.accessToken)).rejects.toMatchObject({ code: 'ERR_ACCOUNT_GONE' });
    await expect(tokens.refresh(renewed.refreshToken)).rejects.toMatchObject({ code: 'ERR_ACCOUNT_GONE' });
  });
});

test('authorities that do not fit in a token are not stored for a user who is loaded anyway', async () => {
  const authorities = Array.from({ length: 1000 }, (_, n) => `documents:${n}`);
  const refreshTokenStore = new InMemoryRefreshTokenStore();
  const create = vi.spyOn(refreshTokenStore, 'create');
  const tokens = new TokenService(
    { secret, refreshTokenStore },
    { users: serviceOf([{ ...ADA, authorities }]) },
  );
  const token = await tokens.issueAccessToken(named('ada', { authorities }));
  expect((await holderOf(tokens, token)).authorities).toEqual(authorities);
  expect(create).not.toHaveBeenCalled();
});

test('a step that forbids logins in tokens also stops issue()', async () => {
  function complete({ carrier }) {
    if (carrier === 'tokens') throw new AuthenticationError();
  }
  const { tokens } = withCarriers().with(step({ complete })).build();
  await expect(tokens.issue(ada)).rejects.toMatchObject({ status: 401 });
});
