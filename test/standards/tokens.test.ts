// What docs/evidence/standards.md says of tokens, where no other test shows it.
import { generateKeyPairSync } from 'node:crypto';
import express from 'express';
import { CompactSign } from 'jose';
import { httpSecurity } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { serve } from '../support/http.js';
import { authenticator, inSeconds, REFUSED, stubIssuer } from '../tokens/issuers/stub-issuer.js';
import { ada, INVALID, pairs, secret, setUp, signElsewhere } from '../tokens/set-up.js';

test("an issuer's key serves one algorithm only if it names one", async () => {
  const stub = await stubIssuer();
  const { privateKey, publicKey } = pairs.RS256;
  const signed = (alg) => stub.sign({}, {}, { alg, kid: 'rsa', privateKey });
  const jwk = { ...publicKey.export({ format: 'jwk' }), kid: 'rsa' };

  stub.keys = [{ jwk: { ...jwk, alg: 'RS256' } }];
  const named = authenticator(stub.options);
  expect((await named(await signed('RS256'))).name).toBe('ada');
  await expect(named(await signed('PS256'))).rejects.toMatchObject(REFUSED);

  stub.keys = [{ jwk }];
  const unnamed = authenticator(stub.options);
  for (const alg of ['RS256', 'PS256']) expect((await unnamed(await signed(alg))).name).toBe('ada');
});

test('a point off the curve is no key', async () => {
  const jwk = pairs.ES256.publicKey.export({ format: 'jwk' });
  const { y } = generateKeyPairSync('ec', { namedCurve: 'P-256' }).publicKey.export({ format: 'jwk' });
  expect(() => setUp({ publicKey: jwk })).not.toThrow();
  expect(() => setUp({ publicKey: { ...jwk, y } })).toThrow('must be a public key');

  const stub = await stubIssuer();
  stub.keys[0].jwk.y = y;
  await expect(authenticator(stub.options)(await stub.sign())).rejects.toMatchObject({ status: 503 });
});

test('a token in UTF-16 is refused', async () => {
  const stub = await stubIssuer();
  const signed = (claims, encoding, alg, key) =>
    new CompactSign(Buffer.from(JSON.stringify(claims), encoding)).setProtectedHeader({ alg }).sign(key);
  const own = (encoding) =>
    signed({ sub: 'ada', exp: inSeconds(600) }, encoding, 'HS256', Buffer.from(secret));
  const outside = (encoding) => signed(stub.claims(), encoding, 'ES256', stub.keys[0].privateKey);

  expect((await setUp().check(await own('utf8'))).name).toBe('ada');
  await expect(setUp().check(await own('utf16le'))).rejects.toMatchObject(INVALID);
  expect((await authenticator(stub.options)(await outside('utf8'))).name).toBe('ada');
  expect(await authenticator(stub.options)(await outside('utf16le'))).toBeNull();
});

test('an own token is refused before its start, and without an end', async () => {
  const { check } = setUp();
  expect((await check(await signElsewhere({ nbf: inSeconds(0) }))).name).toBe('ada');
  for (const claims of [{ nbf: inSeconds(600) }, { exp: undefined }])
    await expect(check(await signElsewhere(claims))).rejects.toMatchObject(INVALID);
});

test('each login has new tokens, and a refresh secret of 256 bits', async () => {
  const { tokens } = setUp();
  const logins = await Promise.all(Array.from({ length: 50 }, () => tokens.issue(ada)));
  // The secret lies between the family's seed and the checksum.
  const secrets = new Set(logins.map(({ refreshToken }) => refreshToken.slice(22, -11)));
  expect([...secrets].map((text) => Buffer.from(text, 'base64url').length)).toEqual(Array(50).fill(32));
  expect(new Set(logins.map(({ accessToken }) => accessToken)).size).toBe(50);
});

test('a rule can ask for the strength of a login', async () => {
  const stub = await stubIssuer();
  const security = httpSecurity()
    .oauth2ResourceServer(stub.options)
    .authorizeHttpRequests((auth) => auth.anyRequest().access("authentication.claims.acr == 'mfa'"))
    .build();
  const handler = vi.fn((_req, res) => void res.end());
  const { send } = await serve(express().use(security, handler));
  const statusWith = async (acr) => (await send('/', { token: await stub.sign({ acr }) })).status;

  expect([await statusWith('password'), await statusWith(undefined)]).toEqual([403, 403]);
  expect(handler).not.toHaveBeenCalled();
  expect(await statusWith('mfa')).toBe(200);
});
