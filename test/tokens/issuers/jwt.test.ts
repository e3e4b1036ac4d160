import { SignJWT, UnsecuredJWT } from 'jose';
import { expect, test } from 'vitest';
import { createResourceServerProvider } from '../../../src/tokens/issuers/resource-server.js';
import { authenticator, inSeconds, newKey, REFUSED, stopClock, stubIssuer } from './stub-issuer.js';

test('a token gives a name, scopes, and a principal that no claim can reshape', async () => {
  const stub = await stubIssuer();
  const claims = stub.claims({ scope: 'read write', id: 7, username: 'root', issuer: 'x', roles: ['ADMIN'] });
  const authentication = await authenticator(stub.options)(await stub.sign(claims));

  expect(authentication).toMatchObject({ name: 'ada', authorities: ['SCOPE_read', 'SCOPE_write'], claims });
  expect(authentication.principal).toEqual({ issuer: stub.issuer, subject: 'ada', claims });
});

test.each([
  ['another audience', { aud: 'other' }],
  ['an audience that only contains ours', { aud: ['api2', ['api']] }],
  ['no audience', { aud: undefined, client_id: 'api' }],
  ['no expiry', { exp: undefined }],
  ['an expiry that is text', { exp: '9999999999' }],
  ['a start that is text', { nbf: '0' }],
  ['no subject', { sub: undefined }],
  ['an empty subject', { sub: '' }],
  ['a confirmation key', { cnf: { jkt: 'thumbprint' } }],
  ['at_hash', { at_hash: 'x' }],
  ['c_hash', { c_hash: 'x' }],
  ['a nonce and no scope', { nonce: 'x' }],
  ['logout events', { events: {} }],
  ['token_use id', { token_use: 'id' }],
  ['typ ID', { typ: 'ID' }],
  ['a logout header', {}, { typ: 'logout+jwt' }],
  ['a header type that is no string', {}, { typ: 1 }],
  ['a critical extension', {}, { crit: ['b64'], b64: true }],
])('a token with %s is refused', async (_, claims, header) => {
  const stub = await stubIssuer();
  await expect(authenticator(stub.options)(await stub.sign(claims, header))).rejects.toMatchObject(REFUSED);
});

test.each([
  ['several audiences', { aud: ['other', 'api'] }],
  ['our second audience', { aud: 'second' }],
  ['a nonce beside scopes', { nonce: 'x', scope: 'read' }],
  ['a nonce under an access token header', { nonce: 'x' }, { typ: 'application/AT+JWT' }],
  ['a JWT header', {}, { typ: 'JWT' }],
  ['no kid, where one key fits', {}, { kid: undefined }],
])('a token with %s passes', async (_, claims, header) => {
  const stub = await stubIssuer();
  const authenticate = authenticator({ ...stub.options, audience: ['api', 'second'] });
  expect((await authenticate(await stub.sign(claims, header))).name).toBe('ada');
});

test.each(['RS256', 'PS384', 'ES512', 'EdDSA'])('%s passes unless algorithms leaves it out', async (alg) => {
  const stub = await stubIssuer();
  stub.keys = [await newKey('key', alg)];
  const token = await stub.sign();
  expect((await authenticator(stub.options)(token)).name).toBe('ada');
  await expect(authenticator({ ...stub.options, algorithms: ['ES256'] })(token)).rejects.toMatchObject(
    REFUSED,
  );
});

test('unsigned and symmetric tokens are refused without a fetch', async () => {
  const stub = await stubIssuer();
  const secret = Buffer.from(JSON.stringify(stub.keys[0].jwk));
  const symmetric = await new SignJWT(stub.claims()).setProtectedHeader({ alg: 'HS256' }).sign(secret);
  for (const token of [new UnsecuredJWT(stub.claims()).encode(), symmetric]) {
    await expect(authenticator(stub.options)(token)).rejects.toMatchObject(REFUSED);
  }
  expect(stub.requests).toEqual([]);
});

test('a token chooses neither its key nor a URL', async () => {
  const [stub, other] = [await stubIssuer(), await stubIssuer()];
  const authenticate = authenticator(stub.options);
  const header = { jku: `${other.issuer}/jwks`, x5u: `${other.issuer}/jwks`, jwk: other.keys[0].jwk };

  await expect(authenticate(await other.sign({ iss: stub.issuer }, header))).rejects.toMatchObject(REFUSED);
  expect(await authenticate(await other.sign())).toBeNull();
  expect(other.requests).toEqual([]);
});

test('each issuer has its own keys, audience and prefix', async () => {
  const [one, two] = [await stubIssuer(), await stubIssuer()];
  const authenticate = authenticator([
    { ...one.options, namePrefix: 'one:' },
    { ...two.options, namePrefix: 'two:', audience: 'second' },
  ]);
  expect((await authenticate(await one.sign())).name).toBe('one:ada');
  expect(two.requests).toEqual([]);
  expect((await authenticate(await two.sign({ aud: 'second' }))).name).toBe('two:ada');
  await expect(authenticate(await two.sign())).rejects.toMatchObject(REFUSED);
  await expect(authenticate(await two.sign({ iss: one.issuer }))).rejects.toMatchObject(REFUSED);
});

test('what is for no issuer is left to other providers', async () => {
  const stub = await stubIssuer();
  const provider = createResourceServerProvider(stub.options);
  const near = await stub.sign({ iss: `${stub.issuer}/` });
  for (const bearerToken of [
    undefined,
    7,
    '',
    'opaque',
    'a.b.c',
    near,
    await stub.sign({ iss: undefined }),
  ]) {
    expect(provider.authenticate({ bearerToken })).toBeNull();
  }
});

test('a token over 16,384 characters is not read', async () => {
  const stub = await stubIssuer();
  const authenticate = authenticator(stub.options);
  expect(await authenticate(await stub.sign({ padding: 'x'.repeat(12_300) }))).toBeNull();
  expect((await authenticate(await stub.sign({ padding: 'x'.repeat(12_000) }))).name).toBe('ada');
});

test('a known token needs no promise, and still expires', async () => {
  const advance = stopClock();
  const stub = await stubIssuer();
  const provider = createResourceServerProvider(stub.options);
  const credentials = { bearerToken: await stub.sign({ exp: inSeconds(60) }) };
  const authentication = await provider.authenticate(credentials);

  advance(64);
  expect(provider.authenticate(credentials)).toBe(authentication);
  advance(1);
  await expect(async () => provider.authenticate(credentials)).rejects.toMatchObject({
    code: 'ERR_TOKEN_EXPIRED',
  });
});

test('clockTolerance applies to the start too', async () => {
  stopClock();
  const stub = await stubIssuer();
  const [soon, later] = [await stub.sign({ nbf: inSeconds(5) }), await stub.sign({ nbf: inSeconds(6) })];
  expect((await authenticator(stub.options)(soon)).name).toBe('ada');
  await expect(authenticator(stub.options)(later)).rejects.toMatchObject(REFUSED);
  await expect(authenticator({ ...stub.options, clockTolerance: '0s' })(soon)).rejects.toMatchObject(REFUSED);
});

test.each([
  ['a list of audiences that has ours', { aud: ['other', 'api'] }],
  ['the full media type of a JWT', {}, { typ: 'application/jwt' }],
  ['a nonce beside scp', { nonce: 'x', scp: 'read' }],
])('a token with %s is an access token for this API', async (_, claims, header) => {
  const stub = await stubIssuer();
  expect((await authenticator(stub.options)(await stub.sign(claims, header))).name).toBe('ada');
});

test.each([
  [{ check: 'audience', expected: ['api'], actual: [] }, { aud: [] }],
  [{ check: 'audience', expected: ['api'], actual: ['other'] }, { aud: 'other' }],
  [{ check: 'authorizedParty', expected: ['web'], actual: ['other'] }, { azp: 'other' }],
  [{ check: 'claims' }, { exp: undefined }],
  [{ check: 'notBefore' }, { nbf: 9_999_999_999 }],
  [{ check: 'format' }, {}, { crit: ['b64'], b64: true }],
  [{ check: 'key' }, {}, { kid: 'unknown' }],
  [{ check: 'algorithm', expected: ['RS256'], actual: ['ES256'] }, {}, {}, { algorithms: ['RS256'] }],
])('a refusal has the cause %j', async (cause, claims, header, options) => {
  const stub = await stubIssuer();
  const authenticate = authenticator({ ...stub.options, authorizedParties: ['web'], ...options });
  const token = await stub.sign({ azp: 'web', ...claims }, header);
  await expect(authenticate(token)).rejects.toMatchObject({ ...REFUSED, cause });
});

test.each(['==', ' ', '\n'])('a valid token has no second spelling that ends in %j', async (ending) => {
  const stub = await stubIssuer();
  expect(await authenticator(stub.options)((await stub.sign()) + ending)).toBeNull();
});

test('an oversized token is not read to explain its refusal either', async () => {
  const stub = await stubIssuer();
  const provider = createResourceServerProvider(stub.options);
  const token = await stub.sign({ iss: 'other' });
  expect(provider.whyUnrecognized(token.padEnd(16_384, 'A')).check).toBe('issuer');
  expect(provider.whyUnrecognized(token.padEnd(16_385, 'A')).check).toBe('format');
});

test('with a clockTolerance of zero, a token ends at its expiry', async () => {
  const advance = stopClock();
  const stub = await stubIssuer();
  const authenticate = authenticator({ ...stub.options, clockTolerance: '0s' });
  const token = await stub.sign({ exp: inSeconds(1) });
  expect((await authenticate(token)).name).toBe('ada');
  advance(1);
  await expect(authenticate(token)).rejects.toMatchObject({ code: 'ERR_TOKEN_EXPIRED' });
});

test('a token after a space is not read as a JWT', async () => {
  const stub = await stubIssuer();
  expect(await authenticator(stub.options)(` ${await stub.sign()}`)).toBeNull();
});

test.each([
  [{ token_use: 'access_token' }, true],
  [{ typ: 'Refresh' }, false],
  [{ typ: 'Offline' }, false],
  [{ typ: 'Logout' }, false],
])('a JWT with %j is an access token: %s', async (claims, isValid) => {
  const stub = await stubIssuer();
  const result = await authenticator(stub.options)(await stub.sign(claims)).catch((error) => error);
  expect(result).toMatchObject(isValid ? { name: 'ada' } : { ...REFUSED, cause: { check: 'kind' } });
});
