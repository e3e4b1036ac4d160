import { inspect } from 'node:util';
import { EncryptJWT } from 'jose';
import { expect, test, vi } from 'vitest';
import { createResourceServerProvider } from '../../../src/tokens/issuers/resource-server.js';
import {
  authenticator,
  DISCOVERY,
  inSeconds,
  REFUSED,
  stopClock,
  stubIssuer,
  UNAVAILABLE,
} from './stub-issuer.js';

const client = { clientId: 'api', clientSecret: 'client-secret' };
const optionsOf = (stub, more?) => ({ ...stub.options, introspection: { ...client, ...more } });

async function answering(claims, more?) {
  const stub = await stubIssuer();
  stub.routes['/introspect'] = () => stub.claims({ active: true, ...claims });
  return { stub, authenticate: authenticator(optionsOf(stub, more)) };
}

test.each([
  { active: false },
  { aud: 'other' },
  { aud: undefined },
  { iss: 'another issuer' },
  { exp: 1 },
  { exp: undefined },
  { nbf: 9_999_999_999 },
  { cnf: { 'x5t#S256': 'thumbprint' } },
  { token_type: 'DPoP' },
  { token_type: 'refresh_token' },
  { token_use: 'refresh_token' },
  { sub: undefined, username: 'ada', client_id: 'shop' },
])('an answer with %o is refused', async (claims) => {
  const { authenticate } = await answering(claims);
  await expect(authenticate('opaque')).rejects.toMatchObject(REFUSED);
});

test('an answer may leave out the issuer, and a token without a user is named for its client', async () => {
  const { stub, authenticate } = await answering({ iss: undefined, sub: undefined, client_id: 'shop' });
  expect(await authenticate('opaque')).toMatchObject({ name: 'shop', principal: { issuer: stub.issuer } });
});

test.each([
  ['refuses our client', (res) => void res.writeHead(401).end()],
  ['hangs', () => undefined],
  ['redirects', (res) => void res.writeHead(307, { location: '/jwks' }).end()],
  ['echoes the token', (res) => void res.end('t0ken')],
  ['gives no verdict', () => ({ active: 'true' })],
])('an endpoint that %s gives a 503 that holds no secret', async (_, route) => {
  const stub = await stubIssuer();
  stub.routes['/introspect'] = route;
  const error = await authenticator({ ...optionsOf(stub), timeout: '500ms' })('t0ken').catch((e) => e);
  expect(error).toMatchObject(UNAVAILABLE);
  expect(inspect(error, { depth: null })).not.toMatch(/t0ken|client-secret/);
  expect(stub.hits('/jwks')).toBe(0);
});

test('uri skips discovery', async () => {
  const stub = await stubIssuer();
  await authenticator(optionsOf(stub, { uri: `${stub.issuer}/introspect` }))('a+b=');
  expect(stub.requests).toMatchObject([
    { path: '/introspect', body: 'token=a%2Bb%3D&token_type_hint=access_token' },
  ]);
});

test('each request asks again, but simultaneous ones share the answer', async () => {
  const { stub, authenticate } = await answering();
  await Promise.all([authenticate('opaque'), authenticate('opaque')]);
  await authenticate('opaque');
  expect([stub.hits(DISCOVERY), stub.hits('/introspect')]).toEqual([1, 2]);
});

test('cacheTtl spares the issuer, and never outlasts the token', async () => {
  const advance = stopClock();
  const { stub, authenticate } = await answering({ exp: inSeconds(70) }, { cacheTtl: '1m' });
  for (const [seconds, asked] of [
    [0, 1],
    [59, 1],
    [1, 2],
  ]) {
    advance(seconds);
    expect((await authenticate('opaque')).name).toBe('ada');
    expect(stub.hits('/introspect')).toBe(asked);
  }
  advance(15);
  await expect(authenticate('opaque')).rejects.toMatchObject(REFUSED);
});

test('no JWT is sent, whoever signed or encrypted it', async () => {
  const { stub, authenticate } = await answering();
  const foreign = await stub.sign({ iss: 'another issuer' });
  const encrypted = await new EncryptJWT({})
    .setProtectedHeader({ alg: 'dir', enc: 'A256GCM' })
    .encrypt(new Uint8Array(32));
  for (const token of [
    foreign,
    encrypted,
    foreign.replace(/\.[^.]*$/, ''),
    `Bearer ${foreign}`,
    'x'.repeat(16_385),
  ]) {
    expect(await authenticate(token)).toBeNull();
  }
  expect((await authenticate(await stub.sign())).name).toBe('ada');
  expect(stub.hits('/introspect')).toBe(0);
  expect((await authenticate('opaque.with.dots')).name).toBe('ada');
});

test('a token goes only to the issuer whose prefix it has', async () => {
  const [one, two] = [await stubIssuer(), await stubIssuer()];
  const authenticate = authenticator([
    optionsOf(one, { tokenPrefix: 'one_' }),
    optionsOf(two, { tokenPrefix: 'two_' }),
  ]);
  expect((await authenticate('two_token')).principal.issuer).toBe(two.issuer);
  expect(await authenticate('three_token')).toBeNull();
  expect([one.requests.length, two.hits('/introspect')]).toEqual([0, 1]);
});

test('past 256 open introspections, the next gets 503 at once', async () => {
  const stub = await stubIssuer();
  let release;
  const released = new Promise((resolve) => (release = resolve));
  stub.routes[DISCOVERY] = () => released;
  const authenticate = authenticator(optionsOf(stub));
  const open = Promise.allSettled(Array.from({ length: 256 }, (_, index) => authenticate(`token${index}`)));

  const error = await authenticate('one-more').catch((e) => e);
  expect(error).toMatchObject(UNAVAILABLE);
  expect(error.cause.message).toContain('256');
  await vi.waitFor(() => expect(stub.hits(DISCOVERY)).toBe(1));
  release({});
  expect((await open).filter(({ reason }) => /another issuer/.test(reason.cause.message))).toHaveLength(256);
});

const cnf = { jkt: 'thumbprint' };

test.each([
  [{ token_type: 'access_token' }, true],
  [{ token_type: 'not_bearer' }, false],
  [{ token_type: 'bearer_refresh' }, false],
  [{ token_type: ['Bearer'] }, false],
  [{ token_type: 'DPoP', cnf }, true],
  [{ token_type: 'not_dpop', cnf }, false],
  [{ token_type: 'dpop_refresh', cnf }, false],
])('for a caller who proves a key, an answer with %j is an access token: %s', async (claims, isValid) => {
  const { stub } = await answering(claims);
  const result = await createResourceServerProvider(optionsOf(stub))
    .authenticate({ bearerToken: 'opaque', provenKey: () => cnf.jkt })
    .catch((error) => error);
  expect(result).toMatchObject(isValid ? { name: 'ada' } : { ...REFUSED, cause: { check: 'kind' } });
});

test.each([
  [{ active: false }, { check: 'active' }],
  [{ iss: 'other' }, { check: 'issuer', actual: ['other'] }],
])('the refusal of an answer with %j names the check', async (claims, cause) => {
  const { authenticate } = await answering(claims);
  await expect(authenticate('opaque')).rejects.toMatchObject({ ...REFUSED, cause });
});

test('the client secret goes to the introspection endpoint alone', async () => {
  const { stub, authenticate } = await answering();
  await authenticate('opaque');
  expect(stub.requests.map(({ path, headers }) => [path, headers.authorization])).toEqual([
    [DISCOVERY, undefined],
    ['/introspect', `Basic ${btoa('api:client-secret')}`],
  ]);
});

test('without cacheTtl, a revoked token is refused even if the clock is set back', async () => {
  const advance = stopClock();
  const { stub, authenticate } = await answering();
  expect((await authenticate('opaque')).name).toBe('ada');
  stub.routes['/introspect'] = () => ({ active: false });
  advance(-1);
  await expect(authenticate('opaque')).rejects.toMatchObject(REFUSED);
});

test('an opaque token is sent only if it has the prefix and at most 16,384 characters', async () => {
  const { stub, authenticate } = await answering({}, { tokenPrefix: 'our_' });
  expect(await authenticate('their_token')).toBeNull();
  expect(await authenticate('our_'.padEnd(16_385, 'x'))).toBeNull();
  expect(stub.requests).toEqual([]);
  expect((await authenticate('our_'.padEnd(16_384, 'x'))).name).toBe('ada');
});

test('neither a wrapped JWT nor text outside the bearer syntax is sent', async () => {
  const { stub, authenticate } = await answering();
  for (const token of [`v1.${await stub.sign()}`, 'ada:password', 'opaque!'])
    expect(await authenticate(token)).toBeNull();
  expect(stub.requests).toEqual([]);
  expect((await authenticate('keyJar.1')).name).toBe('ada');
});
