import { accountOf } from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { recordEvents } from '../../support/site.js';
import {
  ADA,
  BOB,
  credentials,
  ENDED,
  errorOf,
  outcome,
  ownFactor,
  PIN,
  start,
  withBoth,
  WRONG,
} from './set-up.js';

describe('an answer', () => {
  test.each([false, undefined, 'true', 1, {}])('is wrong if verify returns %o', async (result) => {
    const { logIn, finish } = await start({ factors: [ownFactor('pin', { verify: () => result })] });
    expect(outcome(await finish(await logIn()))).toBe(WRONG);
  });

  test('to a factor that the account lacks is wrong, whatever verify returns', async () => {
    const words = new Map([[BOB.id, 'swordfish']]);
    const verify = ({ id }, { word }) => words.get(id) === word;
    const factors = [ownFactor(), ownFactor('word', { holders: [BOB.id], verify })];
    const { logIn, finish, post, tokenOf } = await start({ factors });
    const [ada, bob] = [await logIn(), await logIn('bob')];
    expect(outcome(await finish(ada, 'word'))).toBe(WRONG);
    expect(outcome(await post('/public/enter', { challenge: ada.challenge, factor: 'word' }))).toBe(WRONG);
    expect(outcome(await post('/api/auth/login/word', {}, await tokenOf()))).toBe(WRONG);
    expect(outcome(await post('/api/auth/login/word', { ...bob, word: 'swordfish' }))).toBe(200);
  });

  test('does not stand in for the set-up that a role needs', async () => {
    const factors = [ownFactor('pin', { holders: [], requiredFor: ['ADMIN'] })];
    const { logIn, finish } = await start({ factors });
    expect(outcome(await finish(await logIn()))).toBe(WRONG);
  });

  test('that uses up the last of its codes still logs in', async () => {
    const pin = ownFactor('pin', { verify: ({ id }) => pin.since.delete(id) });
    const { logIn, finish } = await start({ factors: [pin] });
    expect(outcome(await finish(await logIn()))).toBe(200);
  });

  test.each(['a login', 'a step-up'])('in %s is throttled', async (kind) => {
    const configure = (builder) => withBoth(builder).loginThrottle({ accountAndAddress: { limit: 2 } });
    const { logIn, post, tokenOf } = await start({ configure });
    const [first, token] = kind === 'a login' ? [await logIn()] : [{}, await tokenOf()];
    const statuses = [];
    for (const code of ['0000', '0001', PIN])
      statuses.push((await post('/api/auth/login/pin', { challenge: first.challenge, code }, token)).status);
    expect(statuses).toEqual([401, 401, 429]);
  });

  test("in authenticate() goes to the factor that it names, with the client's address", async () => {
    const factors = [ownFactor(), ownFactor('word', { verify: () => false })];
    const { security, post } = await start({ factors });
    const { challenge } = await errorOf(security.authenticationManager.authenticate(credentials()));
    const failures = recordEvents(security, 'authenticationFailure');
    const answer = (more) => post('/public/enter', { challenge, code: PIN, ...more });
    expect(outcome(await answer({ factor: 'word', address: '192.0.2.7' }))).toBe(WRONG);
    expect(outcome(await answer({ factor: 'word' }))).toBe(WRONG);
    expect(failures.map(({ address }) => address)).toEqual(['192.0.2.7', '127.0.0.1']);
    expect(outcome(await answer({ factor: 'unknown' }))).toBe(WRONG);
    expect(outcome(await answer({ factor: 'pin' }))).toBe(200);
  });
});

describe('a factor that names its own user', () => {
  const accounts = { ada: accountOf(ADA), bob: accountOf(BOB) };
  const key = (holders = [ADA.id, BOB.id]) =>
    ownFactor('key', {
      holders,
      identify: ({ owner }) => accounts[owner],
      verify: (_account, { isVerified }) => (isVerified ? 'multi-factor' : true),
    });
  const PATH = '/api/auth/login/key';

  test.each([
    ['ada', true, 200],
    ['ada', false, '401 ERR_USER_NOT_VERIFIED'],
    ['nobody', true, WRONG],
  ])('logs in alone for %s, verified %s: %s', async (owner, isVerified, expected) => {
    const { post } = await start({ factors: [key()] });
    expect(outcome(await post(PATH, { owner, isVerified }))).toBe(expected);
  });

  test("adds to its owner's login, and not to another user's", async () => {
    const { post, tokenOf, send } = await start({ factors: [ownFactor(), key()] });
    const token = await tokenOf();
    expect(outcome(await post(PATH, { owner: 'bob' }, token))).toBe('401 ERR_USER_NOT_VERIFIED');
    const factorsOf = async ({ body }) => [
      body.username,
      ...Object.keys((await send('/factors', { token: body.accessToken })).body),
    ];
    expect(await factorsOf(await post(PATH, { owner: 'bob', isVerified: true }, token))).toEqual([
      'bob',
      'key',
      'mfa',
    ]);
    expect(await factorsOf(await post(PATH, { owner: 'ada' }, token))).toEqual([
      'ada',
      'password',
      'pin',
      'key',
    ]);
  });

  test('does not log in a later user of the same name', async () => {
    const users = { loadUserByUsername: () => ({ ...ADA, id: 9 }) };
    const { post } = await start({ users, factors: [key([ADA.id, 9])] });
    expect(outcome(await post(PATH, { owner: 'ada', isVerified: true }))).toBe(WRONG);
  });

  test('is the only kind that the login page offers', async () => {
    const { text } = await (await start({ factors: [ownFactor(), key()] })).browser().open('/login');
    expect([text.includes('Send key'), text.includes('Send pin')]).toEqual([true, false]);
  });
});

/** Logs bob in at `/idp/in`, until the provider's logout at `/idp/out`. */
function provider(carrier) {
  function configure(chain) {
    const open = { method: 'POST', needsLogin: false };
    async function signOn(req) {
      const ties = await chain.tieLogin(req, ['sid'], carrier);
      const prove = () => ({ source: 'local', identity: 'bob', signOn: { provider: 'idp', ties } });
      await chain.completeLogin(req, { mechanism: 'idp', prove }, carrier);
    }
    const end = async (req, res) => res.json(await chain.endTiedLogins(req, ['sid']));
    chain.addEndpoint({ ...open, path: '/idp/in', handle: signOn });
    chain.addEndpoint({ ...open, path: '/idp/out', handle: end });
  }
  return { name: 'idp', configure };
}

test("a sign-on's challenge stays tied to its provider's logout, so authenticate() does not finish it", async () => {
  const factors = [ownFactor('pin', { holders: [BOB.id] }), provider('tokens')];
  const { post, finish, send } = await start({ factors });
  const { challenge } = (await post('/idp/in')).body;
  const own = await post('/public/enter', { challenge, factor: 'pin', code: PIN });
  expect(outcome(own)).toBe(ENDED);
  expect(own.text).toContain('/login/pin');
  const { accessToken: token } = (await finish({ challenge })).body;
  expect((await send('/me', { token })).status).toBe(200);
  await post('/idp/out');
  expect((await send('/me', { token })).status).toBe(401);
});

describe('a step-up keeps', () => {
  test.each([
    ['session', '/login/pin'],
    ['tokens', '/api/auth/login/pin'],
  ])("a login in %s tied to its provider's logout", async (carrier, path) => {
    const { browser, pin, post } = await start({ factors: [ownFactor(), provider(carrier)] });
    const bob = browser();
    const { accessToken } = (await bob.post('/idp/in')).body;
    pin.since.set(BOB.id, Date.now());
    const { accessToken: token } = (await bob.send(path, { json: { code: PIN }, token: accessToken })).body;
    expect((await bob.send('/factors', { token })).body).toHaveProperty('pin');
    await post('/idp/out');
    expect((await bob.send('/factors', { token })).status).toBe(401);
  });

  test.each([true, false])('a remember-me cookie only if there was one: %s', async (isRemembered) => {
    const { browser } = await start({ configure: (builder) => builder.formLogin().rememberMe() });
    const ada = await browser().enter('ada', isRemembered ? { 'remember-me': 'on' } : {});
    expect(outcome(await ada.post('/login/pin', { code: PIN }))).toBe(200);
    expect(ada.cookies.has('remember-me')).toBe(isRemembered);
  });
});
