import express from 'express';
import { createAuthentication, securityFilterChains, TokenService } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { serve } from '../../support/http.js';
import { SECRET, securityWithUsers } from '../../support/users.js';
import {
  ADA,
  apiChain,
  BOB,
  credentials,
  errorOf,
  freshWarnings,
  OTHER_HASH,
  outcome,
  ownFactor,
  PIN,
  REQUIRED,
  start,
  table,
} from './set-up.js';

const forAdmins = (options) => ownFactor('pin', { holders: [], requiredFor: ['ADMIN'], ...options });
const viewOf = (users) => ({ ...users });
const codeAt = async (chain) =>
  (await errorOf(chain.authenticationManager.authenticate(credentials())))?.code;

const wrapped = (chain) => ({ hidden: (req, res, next) => chain(req, res, next) });

/** Serves the chains, of which one is for `/v2`. No request reaches a `wrapped` one. */
async function serveAll(...chains) {
  const app = express();
  for (const { hidden } of chains) if (hidden) app.use('/hidden', hidden);
  app.use(securityFilterChains(...chains.filter(({ hidden }) => !hidden)), (_req, res) => res.end());
  const { send } = await serve(app);
  return { send, logIn: (username) => send('/v2/login', { json: credentials(username) }) };
}

describe('the factor of another chain', () => {
  test('rejects a login on a chain without it, and says why', async () => {
    const [users, warnings] = [table(ADA, BOB), freshWarnings()];
    const { logIn } = await serveAll(apiChain(users, '/v1', ownFactor()), apiChain(users, '/v2'));
    expect(outcome(await logIn('bob'))).toBe(200);
    expect((await logIn()).body).toMatchObject({ code: 'ERR_FACTOR_REQUIRED', factors: ['pin'] });
    expect(warnings).toContain('PORTCULLIS_FACTOR_ELSEWHERE');
  });

  test('rejects a login on a chain with another factor, and offers no set-up there', async () => {
    const users = table(ADA);
    const { logIn } = await serveAll(
      apiChain(users, '/v1', ownFactor()),
      apiChain(users, '/v2', ownFactor('word', { holders: [] })),
    );
    const { body } = await logIn();
    expect([body.factors, body.enroll, body.challenge]).toEqual([['pin'], undefined, undefined]);
  });

  test.each([
    [
      'follows another one in its store',
      (users, store) => [
        apiChain(users, '/v1', ownFactor('word', { store, holders: [] }), ownFactor('pin', { store })),
      ],
    ],
    [
      'is optional on an earlier chain',
      (users, store) => [
        apiChain(users, '/v0', ownFactor('pin', { store, optional: true })),
        apiChain(users, '/v1', ownFactor('pin', { store })),
      ],
    ],
    [
      'has a namesake in another store',
      (users) => [
        apiChain(viewOf(users), '/v0', ownFactor('pin', { holders: [] })),
        apiChain(viewOf(users), '/v1', ownFactor()),
      ],
    ],
    [
      'is behind a wrapper, and a later chain has one too',
      (users) => [
        wrapped(apiChain(users, '/v0', ownFactor())),
        wrapped(apiChain(users, '/v1', ownFactor('word', { holders: [] }))),
      ],
    ],
  ])('counts when it %s', async (_name, chainsOf) => {
    const users = table(ADA, BOB);
    const { logIn } = await serveAll(...chainsOf(users, ownFactor().store), apiChain(users, '/v2'));
    expect([outcome(await logIn()), outcome(await logIn('bob'))]).toEqual([REQUIRED, 200]);
  });

  test("gives way to a chain's own settings for the same factor", async () => {
    const [users, pin] = [table(ADA), ownFactor()];
    const optional = ownFactor('pin', { store: pin.store, optional: true });
    const { logIn } = await serveAll(apiChain(users, '/v1', pin), apiChain(users, '/v2', optional));
    expect(outcome(await logIn())).toBe(200);
  });

  test.each([
    ['the same row', ADA, REQUIRED],
    ['another hash', { ...ADA, password: OTHER_HASH }, 200],
    ['another id', { ...ADA, id: 9 }, 200],
    ['no such user', BOB, 200],
  ])('with another service that has %s', async (_name, row, expected) => {
    const { logIn } = await serveAll(apiChain(table(row), '/v1', forAdmins()), apiChain(table(ADA), '/v2'));
    expect(outcome(await logIn())).toBe(expected);
  });
});

describe('requiredFor of another chain', () => {
  test.each([
    ['the same users', (users) => users, REQUIRED],
    ['other users', () => table(ADA), 200],
  ])('with %s, for a login whose user gets the role', async (_name, usersOf, expected) => {
    const users = table(BOB);
    const other = apiChain(usersOf(users), '/v1', ownFactor('word'), forAdmins());
    const { logIn, send } = await serveAll(other, apiChain(users, '/v2'));
    const { accessToken: token } = (await logIn('bob')).body;
    users.rows[0].authorities = ['ROLE_ADMIN'];
    expect(outcome(await send('/v2/page', { token }))).toBe(expected);
  });

  test('ends a login that is checked outside a request, once the user gets the role', async () => {
    const users = table(BOB);
    const [other, own] = [apiChain(users, '/v1', forAdmins()), apiChain(users, '/v2')];
    securityFilterChains(other, own);
    const bob = await own.authenticationManager.authenticate(credentials('bob'));
    const { accessToken: bearerToken } = await own.tokens.issue(bob);
    expect((await own.tokens.authenticate({ bearerToken })).name).toBe('bob');
    users.rows[0].authorities = ['ROLE_ADMIN'];
    expect(await errorOf(own.tokens.authenticate({ bearerToken }))).toMatchObject({
      code: 'ERR_FACTOR_REQUIRED',
    });
  });

  test('applies from behind a wrapper to a chain with the same factor', async () => {
    const [users, pin] = [table(ADA), forAdmins()];
    const own = ownFactor('pin', { holders: [], store: pin.store });
    const { logIn } = await serveAll(apiChain(users, '/v2', own), wrapped(apiChain(users, '/v1', pin)));
    expect((await logIn()).body).toMatchObject({ code: 'ERR_FACTOR_REQUIRED', enroll: ['pin'] });
  });

  test.each([
    ['has served no request', () => {}, REQUIRED],
    ['turns out to be of another app', (chain) => express().use(chain), 200],
  ])('behind a wrapper that %s, once the user gets the role', async (_name, meanwhile, expected) => {
    const users = table(BOB);
    const other = apiChain(users, '/v1', forAdmins());
    const { logIn, send } = await serveAll(wrapped(other), apiChain(users, '/v2'));
    const { accessToken: token } = (await logIn('bob')).body;
    expect(outcome(await send('/v2/page', { token }))).toBe(200);
    meanwhile(other);
    users.rows[0].authorities = ['ROLE_ADMIN'];
    expect(outcome(await send('/v2/page', { token }))).toBe(expected);
  });

  test("is met by a third chain's factor wherever the login is accepted", async () => {
    const users = table(ADA);
    const plain = securityWithUsers(users)
      .securityMatcher('/v3/**')
      .jwt({ secret: `${SECRET}/v2` })
      .build();
    const { logIn, send } = await serveAll(
      apiChain(users, '/v1', forAdmins()),
      apiChain(users, '/v2', ownFactor('word')),
      plain,
    );
    const { challenge } = (await logIn()).body;
    const { accessToken: token } = (await send('/v2/login/word', { json: { challenge, code: PIN } })).body;
    expect(outcome(await send('/v3/page', { token }))).toBe(200);
  });

  test("is met by this chain's factor, at the login and after it", async () => {
    const users = table(ADA);
    const { logIn, send } = await serveAll(
      apiChain(users, '/v1', forAdmins()),
      apiChain(users, '/v2', ownFactor('word')),
    );
    const { challenge } = (await logIn()).body;
    const { accessToken: token } = (await send('/v2/login/word', { json: { challenge, code: PIN } })).body;
    expect(outcome(await send('/v2/page', { token }))).toBe(200);
  });
});

describe('which chains are of one app', () => {
  test('a chain that is mounted in two apps protects both', async () => {
    const users = table(ADA);
    const [shared, plain] = [apiChain(users, '/v1', ownFactor()), apiChain(users, '/v2')];
    express().use(shared);
    express().use(shared).use(plain);
    expect(await codeAt(plain)).toBe('ERR_FACTOR_REQUIRED');
  });

  test("a chain keeps its app's factors when another app calls it", async () => {
    const users = table(ADA);
    const plain = apiChain(users, '/v2');
    express()
      .use(apiChain(users, '/v1', ownFactor()))
      .use(plain);
    const routes = (router) => router.get('/public/call', async (_req, res) => res.json(await codeAt(plain)));
    const { send } = await start({ factors: [], routes });
    expect((await send('/public/call')).body).toBe('ERR_FACTOR_REQUIRED');
  });

  test('a TokenService without a chain has the factors of the app that calls it', async () => {
    const [users, warnings] = [table(ADA), freshWarnings()];
    const tokens = new TokenService({ secret: SECRET }, { users });
    const ada = createAuthentication({ name: 'ada', authorities: [] });
    const routes = (router) =>
      router.get('/public/issue', async (_req, res) => res.json(await tokens.issue(ada)));
    const outcomes = [];
    for (const factors of [[ownFactor()], []])
      outcomes.push(outcome(await (await start({ users, factors, routes })).send('/public/issue')));
    expect(outcomes).toEqual([REQUIRED, 200]);
    expect(warnings).toContain('PORTCULLIS_FACTOR_OTHER_APP');
    expect(await errorOf(tokens.issue(ada))).toMatchObject({ code: 'ERR_FACTOR_REQUIRED' });
  });

  test('a user service remembers its 100 latest chains, and joined chains never forget each other', async () => {
    const users = table(ADA);
    const [joined, loose] = [apiChain(users, '/v2'), apiChain(users, '/v3')];
    securityFilterChains(apiChain(users, '/v1', ownFactor()), joined);
    const factors = ['word', 'key'].map((name) => ownFactor(name, { holders: [] }));
    for (let count = 1; count < 100; count++) apiChain(users, '/later', ...factors);
    expect(await codeAt(loose)).toBe('ERR_FACTOR_REQUIRED');
    apiChain(users, '/later', ...factors);
    expect([await codeAt(loose), await codeAt(joined)]).toEqual([undefined, 'ERR_FACTOR_REQUIRED']);
  });
});

test.each([
  ['one factor, one service and one store', 'pin', true, true, undefined],
  ['one factor, two services and two stores', 'pin', false, false, undefined],
  ['two factors, one service and two stores', 'word', true, false, undefined],
  ['one factor, one service and two stores', 'pin', true, false, /their users but not its store/],
  ['one factor, two services and one store', 'pin', false, true, /its store but not their users/],
])('joining chains with %s', (_name, name, isSameUsers, isSameStore, error) => {
  const [users, pin] = [table(ADA), ownFactor()];
  const other = ownFactor(name, isSameStore ? { store: pin.store } : {});
  const join = () =>
    securityFilterChains(
      apiChain(users, '/v1', pin),
      apiChain(isSameUsers ? users : table(BOB), '/v2', other),
    );
  if (error) expect(join).toThrow(error);
  else expect(join).not.toThrow();
});
