import { createSecretKey, randomBytes } from 'node:crypto';
import {
  calculateJwkThumbprint,
  createLocalJWKSet,
  decodeJwt,
  decodeProtectedHeader,
  jwtVerify,
  UnsecuredJWT,
} from 'jose';
import { createAuthentication, InMemoryRevocationStore, TokenService } from 'portcullis-security';
import { describe, expect, test, vi } from 'vitest';
import {
  ada,
  EXPIRED,
  INVALID,
  MINUTE,
  pairs,
  REVOKED,
  seconds,
  secret,
  setUp,
  signElsewhere,
  stopClock,
} from '../../tokens/set-up.js';

describe('issuing', () => {
  test('answers with both tokens, 15 minutes and the roles', async () => {
    const { tokens, check } = setUp();
    const answer = await tokens.issue(ada);
    expect(answer).toEqual({
      accessToken: expect.any(String),
      refreshToken: expect.stringMatching(/^[\w-]{76}$/),
      tokenType: 'Bearer',
      expiresIn: 900,
      username: 'ada',
      roles: ['ROLE_USER'],
    });
    expect(await check(answer.accessToken)).toMatchObject({
      name: 'ada',
      principal: { id: 1 },
      claims: { sub: 'ada' },
    });
  });

  test.each(['HS256', 'HS384', 'HS512'])('%s takes text, bytes, a JWK or a KeyObject', async (algorithm) => {
    const key = createSecretKey(Buffer.from(secret));
    const { accessToken } = await setUp({ algorithm }).tokens.issue(ada);
    await jwtVerify(accessToken, key, { algorithms: [algorithm] });
    for (const form of [Buffer.from(secret), key, key.export({ format: 'jwk' })]) {
      const { check, tokens } = setUp({ algorithm, secret: form });
      expect((await check(accessToken)).name).toBe('ada');
      expect(tokens.jwks()).toEqual({ keys: [] });
    }
  });

  test.each(Object.entries(pairs))(
    '%s takes PEM, a JWK or a KeyObject, and has a JWKS',
    async (alg, pair) => {
      const { privateKey: key, publicKey } = pair;
      const members = publicKey.export({ format: 'jwk' });
      const verifier = setUp({ publicKey: publicKey.export({ type: 'spki', format: 'pem' }) });
      for (const privateKey of [
        key,
        key.export({ format: 'jwk' }),
        key.export({ type: 'pkcs8', format: 'pem' }),
      ]) {
        const { tokens } = setUp({ privateKey });
        const { accessToken } = await tokens.issue(ada);
        expect(tokens.jwks().keys).toEqual([
          { ...members, alg, use: 'sig', kid: await calculateJwkThumbprint(members) },
        ]);
        await jwtVerify(accessToken, createLocalJWKSet(tokens.jwks()), { algorithms: [alg] });
        expect((await verifier.check(accessToken)).name).toBe('ada');
      }
      await expect(verifier.tokens.issue(ada)).rejects.toThrow(/only public keys/);
    },
  );

  test('refuses an anonymous, a remembered and a look-alike caller', async () => {
    const { tokens } = setUp();
    for (const flag of ['anonymous', 'rememberMe']) {
      const caller = createAuthentication({ name: 'ada', authorities: [], [flag]: true });
      await expect(tokens.issue(caller)).rejects.toMatchObject({ status: 401 });
    }
    await expect(tokens.issue({ ...ada })).rejects.toThrow(/createAuthentication/);
  });

  test('claims cannot be changed at any depth, since requests share them', async () => {
    const { tokens, check } = setUp({ claims: { teams: [{ id: 1 }] } });
    const { claims } = await check((await tokens.issue(ada)).accessToken);
    expect([claims, claims.teams, claims.teams[0]].map(Object.isFrozen)).toEqual([true, true, true]);
  });

  test('adds custom claims, which cannot replace ours', async () => {
    const { tokens } = setUp({ claims: async ({ name }) => ({ tenant: `${name}-corp` }) });
    expect(decodeJwt((await tokens.issue(ada)).accessToken).tenant).toBe('ada-corp');
    for (const name of ['exp', 'aud', 'authorities', 'pc_gen', 'pc_fam']) {
      await expect(setUp({ claims: () => ({ [name]: 1 }) }).tokens.issue(ada)).rejects.toThrow(/reserved/);
    }
  });

  test('never issues a token too long to be accepted', async () => {
    const many = createAuthentication({
      name: 'ada',
      authorities: Array.from({ length: 999 }, (_, n) => `doc:${n}`),
    });
    const { tokens, check } = setUp();
    expect((await check((await tokens.issue(many)).accessToken)).claims.authorities).toBeUndefined();
    await expect(setUp({ trustClaims: true }).tokens.issue(many)).rejects.toThrow(/8192/);
  });
});

describe('verifying', () => {
  test('accepts a token signed elsewhere with only sub and exp', async () => {
    expect((await setUp().check(await signElsewhere())).authorities).toEqual(ada.authorities);
  });

  test('passes over what none of its keys signed', async () => {
    const { check, tokens } = setUp();
    const [header, , signature] = (await signElsewhere()).split('.');
    for (const token of [
      '',
      'a.b.c',
      undefined,
      new UnsecuredJWT({ sub: 'ada', exp: seconds(60) }).encode(),
      await signElsewhere({}, { alg: 'HS512' }),
      await signElsewhere({}, { alg: 'HS256' }, randomBytes(32)),
      await signElsewhere({ padding: 'x'.repeat(6200) }),
      [header, (await signElsewhere({ sub: 'bob' })).split('.')[1], signature].join('.'),
      (await tokens.issue(ada)).refreshToken,
    ]) {
      expect(await check(token)).toBeNull();
    }
  });

  test('takes neither its public key as a secret nor a key from the token', async () => {
    const pem = pairs.RS256.publicKey.export({ type: 'spki', format: 'pem' });
    const { check } = setUp({ keys: [{ publicKey: pem }, { secret, kid: 'secret' }] });
    const jwk = pairs.ES256.publicKey.export({ format: 'jwk' });
    expect(await check(await signElsewhere({}, { alg: 'HS256' }, Buffer.from(pem)))).toBeNull();
    expect(await check(await signElsewhere({}, { alg: 'ES256', jwk }, pairs.ES256.privateKey))).toBeNull();
  });

  test.each([
    { exp: undefined },
    { exp: '9999999999' },
    { sub: undefined },
    { sub: '' },
    { sub: 7 },
    { nbf: 9999999999 },
    { aud: 'password-reset' },
    { pc_gen: '9999999999999' },
    { pc_fam: 'x' },
  ])('refuses %o', async (claims) => {
    await expect(setUp().check(await signElsewhere(claims))).rejects.toMatchObject(INVALID);
  });

  test('requires the issuer and an audience where they are set', async () => {
    const { tokens, check } = setUp({ issuer: 'us', audience: ['api', 'web'] });
    expect((await check((await tokens.issue(ada)).accessToken)).claims).toMatchObject({
      iss: 'us',
      aud: ['api', 'web'],
    });
    expect((await check(await signElsewhere({ iss: 'us', aud: 'web' }))).name).toBe('ada');
    for (const claims of [
      { iss: 'us' },
      { aud: 'api' },
      { iss: 'them', aud: 'api' },
      { iss: 'us', aud: 'other' },
    ]) {
      await expect(check(await signElsewhere(claims))).rejects.toMatchObject(INVALID);
    }
  });

  test('with trustClaims, takes the identity from the token alone', async () => {
    const tokens = new TokenService({ secret, trustClaims: true, claims: { id: 7 } });
    const check = async (bearerToken) => tokens.authenticate({ bearerToken });
    const refreshed = await tokens.refresh((await tokens.issue(ada)).refreshToken);
    const caller = await check(refreshed.accessToken);
    expect([caller.authorities, caller.principal]).toEqual([ada.authorities, { id: 7, username: 'ada' }]);
    expect((await check(await signElsewhere())).authorities).toEqual([]);
    await expect(check(await signElsewhere({ authorities: 'ROLE_ADMIN' }))).rejects.toMatchObject(INVALID);
    await tokens.revoke(caller);
    await expect(check(refreshed.accessToken)).rejects.toMatchObject(REVOKED);
  });
});

describe('a cached token', () => {
  async function cached(options) {
    const app = setUp(options);
    const { accessToken } = await app.tokens.issue(ada);
    await app.check(accessToken);
    // No promise: the signature is not checked again.
    expect(app.tokens.authenticate({ bearerToken: accessToken }).name).toBe('ada');
    return { ...app, accessToken, again: () => app.check(accessToken) };
  }

  test.each([
    [undefined, 0],
    ['1m', MINUTE],
  ])('expires on time with clockTolerance %s', async (clockTolerance, extra) => {
    const advance = stopClock();
    const { again, accessToken } = await cached({ clockTolerance });
    advance(15 * MINUTE + extra - 501);
    expect((await again()).name).toBe('ada');
    expect((await setUp({ clockTolerance }).check(accessToken)).name).toBe('ada');
    advance(1);
    await expect(again()).rejects.toMatchObject(EXPIRED);
  });

  test.each([false, true])(
    'meets a revocation made by another instance (trustClaims %s)',
    async (trustClaims) => {
      const revocationStore = new InMemoryRevocationStore();
      const { again, accessToken } = await cached({ revocationStore, trustClaims });
      await setUp({ revocationStore }).logOut(accessToken);
      await expect(again()).rejects.toMatchObject(REVOKED);
    },
  );

  test('follows the account', async () => {
    const { again, users } = await cached();
    users.updateUser({ username: 'ada', authorities: ['ROLE_ADMIN'] });
    expect((await again()).authorities).toEqual(['ROLE_ADMIN']);
    users.updateUser({ username: 'ada', authorities: [], enabled: false });
    await expect(again()).rejects.toMatchObject({ status: 401, code: 'ERR_ACCOUNT_DISABLED' });
    users.deleteUser('ada');
    await expect(again()).rejects.toMatchObject({ status: 401, code: 'ERR_ACCOUNT_GONE' });
  });

  test("a request that changes a Date of its principal does not change the next one's", async () => {
    const { again, users } = await cached();
    const team = {};
    team.parent = team;
    users.updateUser({ username: 'ada', authorities: [], team, plans: [{ paidUntil: new Date(5) }] });
    (await again()).principal.plans[0].paidUntil.setTime(9);
    expect((await again()).principal.plans).toEqual([{ paidUntil: new Date(5) }]);
  });

  test('a Date from a nested ORM record is not shared between requests either', async () => {
    class Plan {
      dataValues = {};
      paidUntil = new Date(5);
    }
    const { again, users } = await cached();
    users.updateUser({ username: 'ada', authorities: [], plan: new Plan() });
    (await again()).principal.plan.paidUntil.setTime(9);
    expect((await again()).principal.plan).toEqual({ paidUntil: new Date(5) });
  });

  test('follows a user object that the service changes in place', async () => {
    const user = { username: 'ada', authorities: [], enabled: true };
    const tokens = new TokenService({ secret }, { users: { loadUserByUsername: () => user } });
    const { accessToken: bearerToken } = await tokens.issue(ada);
    expect((await tokens.authenticate({ bearerToken })).name).toBe('ada');
    user.enabled = false;
    expect(() => tokens.authenticate({ bearerToken })).toThrow('disabled');
  });

  test('dies with its key', async () => {
    const { again, tokens } = await cached();
    tokens.setKeys([{ secret: randomBytes(32) }]);
    expect(await again()).toBeNull();
  });

  test('is unknown to another service', async () => {
    const { accessToken } = await cached();
    expect(await setUp({ secret: randomBytes(32) }).check(accessToken)).toBeNull();
  });

  test('gets a 5xx when the store fails or talks nonsense', async () => {
    const revocationStore = new InMemoryRevocationStore();
    const { again } = await cached({ revocationStore });
    const find = vi.spyOn(revocationStore, 'find').mockRejectedValue(new Error('down'));
    await expect(again()).rejects.toMatchObject({ status: 503 });
    for (const nonsense of [undefined, [], [NaN, 0], [null, 0], ['0', '0']]) {
      find.mockReturnValue(nonsense);
      await expect(again()).rejects.toMatchObject({ status: 500 });
    }
  });
});

describe('rotating keys', () => {
  const old = { kid: 'old', secret };
  const next = { kid: 'next', privateKey: pairs.EdDSA.privateKey };

  test('logs nobody out', async () => {
    const { tokens, check } = setUp();
    const before = await tokens.issue(ada);
    tokens.setKeys([next, old]);
    expect((await check(before.accessToken)).name).toBe('ada');
    expect(tokens.jwks().keys.map((key) => key.kid)).toEqual(['next']);
    tokens.setKeys([next]);
    expect(await check(before.accessToken)).toBeNull();
    const { accessToken } = await tokens.refresh(before.refreshToken);
    expect(decodeProtectedHeader(accessToken)).toMatchObject({ kid: 'next', alg: 'EdDSA' });
    expect((await check(accessToken)).name).toBe('ada');
  });

  test('chooses by kid, by thumbprint, or by trying each', async () => {
    const { check } = setUp({ keys: [{ kid: 'first', secret: randomBytes(32) }, old, next] });
    const unnamed = await setUp({ privateKey: next.privateKey }).tokens.issue(ada);
    expect((await check(unnamed.accessToken)).name).toBe('ada');
    expect((await check(await signElsewhere())).name).toBe('ada');
    for (const kid of ['first', 'unknown'])
      expect(await check(await signElsewhere({}, { alg: 'HS256', kid }))).toBeNull();
  });

  test('a key removed during a verification admits nobody', async () => {
    const { tokens, check } = setUp();
    const token = await signElsewhere();
    const pending = check(token);
    tokens.setKeys([next]);
    expect([await pending, await check(token)]).toEqual([null, null]);
  });

  test('a bad list leaves the keys as they were', async () => {
    const { tokens, check } = setUp();
    expect(() => tokens.setKeys([{ secret: 'short' }])).toThrow(/setKeys\(\)\[0\] secret is too short/);
    expect((await check(await signElsewhere())).name).toBe('ada');
  });
});
