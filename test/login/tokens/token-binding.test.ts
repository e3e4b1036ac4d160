import { createAuthentication, InMemoryRefreshTokenStore } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { SECRET, securityWithUsers } from '../../support/users.js';
import { extension, startApp } from '../support.js';

/** A header named like the member stands for the proof of a key. */
const bindingOf = (member, more) => ({ member, required: false, keyOf: (req) => req.get(member), ...more });
const scheme = { name: 'Device', parameters: '', proofError: 'invalid_proof' };

const chainOf = (bindings, jwt) =>
  securityWithUsers()
    .jwt({ secret: SECRET, ...jwt })
    .tokenEndpoints()
    .with(extension((chain) => bindings.forEach((binding) => chain.addTokenBinding(binding))));

async function start(builder) {
  const { send, tokensOf } = await startApp(builder);
  return {
    logIn: (headers) => tokensOf('ada', { headers }),
    use: async (token, headers) => (await send('/me', { token, headers })).status,
    refresh: async (json, headers) => (await send('/api/auth/refresh', { json, headers })).status,
  };
}

test.each([
  ['no keyOf', [{ member: 'card' }], /addTokenBinding\(\).*keyOf/],
  ['no member', [bindingOf(undefined)], /a member of cnf/],
  ['the member of another', [bindingOf('card'), bindingOf('card')], /a member of cnf/],
])('a binding with %s stops the app at start-up', (_case, bindings, message) => {
  expect(() => chainOf(bindings).build()).toThrow(message);
});

describe('with two bindings', () => {
  test.each([
    ['its key', { phone: 'mine' }, 200],
    ['another key', { phone: 'theirs' }, 401],
    ['its key under the other binding', { card: 'mine' }, 401],
  ])('a bound login that is presented with %s (%j) gets %i', async (_case, headers, status) => {
    const { logIn, use, refresh } = await start(chainOf([bindingOf('card'), bindingOf('phone')]));
    const tokens = await logIn({ phone: 'mine' });
    expect([await use(tokens.accessToken, headers), await refresh(tokens, headers)]).toEqual([
      status,
      status,
    ]);
  });

  test('the one that becomes required ends the logins that lack it', async () => {
    const jwt = { refreshTokenStore: new InMemoryRefreshTokenStore() };
    const chain = (required) => chainOf([bindingOf('card'), bindingOf('phone', { required })], jwt);
    const [before, after] = [await start(chain(false)), await start(chain(true))];
    const both = { card: 'one', phone: 'two' };
    for (const [headers, status] of [
      [{}, 401],
      [{ card: 'one' }, 401],
      [both, 200],
    ]) {
      const tokens = await before.logIn(headers);
      expect([await after.use(tokens.accessToken, both), await after.refresh(tokens, both)]).toEqual([
        status,
        status,
      ]);
    }
  });

  test('tokenType names the scheme of the one that was proved', async () => {
    const { logIn } = await start(chainOf([bindingOf('card'), bindingOf('phone', { scheme })]));
    const logins = [await logIn(), await logIn({ card: 'one' }), await logIn({ card: 'one', phone: 'two' })];
    expect(logins.map(({ tokenType }) => tokenType)).toEqual(['Bearer', 'Bearer', 'Device']);
  });
});

test('a binding with a scheme of its own does not count under Bearer', async () => {
  const { logIn, use } = await start(chainOf([bindingOf('phone', { scheme })]));
  const proof = { phone: 'mine' };
  const { accessToken } = await logIn(proof);
  expect(await use(accessToken, proof)).toBe(401);
  expect(await use(undefined, { ...proof, authorization: `Device ${accessToken}` })).toBe(200);
});

test('a login is rejected where its kind of binding is unknown', async () => {
  const jwt = { refreshTokenStore: new InMemoryRefreshTokenStore() };
  const proof = { phone: 'mine', card: 'mine' };
  const tokens = await (await start(chainOf([bindingOf('phone')], jwt))).logIn(proof);
  const { use, refresh } = await start(chainOf([bindingOf('card')], jwt));
  expect([await use(tokens.accessToken, proof), await refresh(tokens, proof)]).toEqual([401, 401]);
});

test('the cnf of a token from a custom provider is checked too', async () => {
  const eve = createAuthentication({ name: 'eve', authorities: [], claims: { cnf: { card: 'mine' } } });
  const provider = { authenticate: ({ bearerToken }) => (bearerToken === 'opaque' ? eve : null) };
  const { use } = await start(chainOf([bindingOf('card')]).authenticationProvider(provider));
  expect([
    await use('opaque'),
    await use('opaque', { card: 'theirs' }),
    await use('opaque', { card: 'mine' }),
  ]).toEqual([401, 401, 200]);
});
