import { describe, expect, test } from 'vitest';
import { SECRET } from '../../support/users.js';
import {
  ADA,
  BOB,
  credentials,
  ENDED,
  MINUTE,
  outcome,
  ownFactor,
  PIN,
  REQUIRED,
  start,
  table,
  withBoth,
  withTokens,
} from './set-up.js';

describe("a factor's own endpoints", () => {
  test("the claimant is the challenge's user, or else the caller", async () => {
    const { post, logIn, tokenOf } = await start();
    const [{ challenge }, bob] = [await logIn(), await tokenOf('bob')];
    const claimant = async (...request) => (await post('/pin/claimant', ...request)).body;
    expect([await claimant({ challenge }, bob), await claimant({}, bob), await claimant()]).toEqual([
      'ada',
      'bob',
      null,
    ]);
    for (const path of ['/pin/claimant', '/pin/owner'])
      expect(outcome(await post(path, { challenge: 'expired' }, bob))).toBe(ENDED);
  });

  test('a remembered caller is no claimant', async () => {
    const { browser } = await start({ configure: (builder) => builder.formLogin().rememberMe() });
    const ada = await browser().enter('ada', { 'remember-me': 'on' });
    ada.cookies.delete('connect.sid');
    expect([await ada.name(), (await ada.post('/pin/claimant')).body]).toEqual(['ada', null]);
  });

  test('the cookie of a set-up shows its page, and changes nothing', async () => {
    const factors = [ownFactor('pin', { holders: [], requiredFor: ['ADMIN'] })];
    const ada = (await start({ factors })).browser();
    const { challenge } = (await ada.post('/login', credentials())).body;
    expect((await ada.send('/pin/owner')).body).toBe('ada');
    expect(outcome(await ada.post('/pin/owner'))).toBe('401 ERR_UNAUTHENTICATED');
    expect((await ada.post('/pin/owner', { challenge })).body).toBe('ada');
  });

  test('a challenge for an answer never allows a set-up, even once the factor is gone', async () => {
    const { browser, pin } = await start();
    const shared = await browser().enter('bob');
    const { body } = await shared.post('/login', credentials());
    expect([body.factors, body.enroll]).toEqual([['pin'], undefined]);
    expect((await shared.send('/pin/owner')).body).toBe('bob');
    pin.since.clear();
    expect(outcome(await shared.post('/pin/add', body))).toBe(ENDED);
  });

  test.each([
    ['a session', withBoth, '/login'],
    ['tokens', withTokens, '/api/auth/login'],
  ])(
    'a new factor is added to the login in %s, for as long as that lasts',
    async (_name, configure, path) => {
      const bob = (await start({ configure })).browser();
      const { accessToken: token } = (await bob.post(path, credentials('bob'))).body;
      const { body: json } = await bob.send('/pin/add', { json: {}, token });
      const headers = { cookie: `login-challenge=${bob.cookies.get('login-challenge')}` };
      expect(outcome(await bob.send(`${path}/pin`, { json, headers }))).toBe(ENDED);
      const { accessToken } = (await bob.send(`${path}/pin`, { json, token })).body;
      expect(Object.keys((await bob.send('/factors', { token: accessToken })).body)).toEqual([
        'password',
        'pin',
      ]);
    },
  );

  test('a user without an id owns no factor', async () => {
    const { post, tokenOf, errors } = await start({ users: table({ ...BOB, id: undefined }) });
    expect((await post('/pin/owner', {}, await tokenOf('bob'))).status).toBe(500);
    expect(errors[0].message).toMatch(/needs users with an id/);
  });

  test('a trusted token of a deleted user owns nothing', async () => {
    const configure = (builder) => builder.jwt({ secret: SECRET, trustClaims: true }).tokenEndpoints();
    const { send, post, tokenOf, users } = await start({ configure });
    const token = await tokenOf();
    users.rows.shift();
    const answers = [await send('/pin/owner', { token }), await post('/pin/recent', {}, token)];
    expect(answers.map(outcome)).toEqual(Array(2).fill('401 ERR_ACCOUNT_GONE'));
  });
});

describe('a recent login', () => {
  test.each([
    ['ada', '/pin/owner', REQUIRED],
    ['ada', '/pin/recent', REQUIRED],
    ['bob', '/pin/owner', REQUIRED],
    ['bob', '/pin/recent', 200],
  ])('of %s lasts exactly maxAge at %s, and then: %s', async (name, path, later) => {
    const { post, send, tokenOf, pass } = await start();
    const token = await tokenOf(name);
    pass(10 * MINUTE);
    expect(outcome(await post(path, {}, token))).toBe(200);
    pass(1);
    expect(outcome(await post(path, {}, token))).toBe(later);
    expect((await send('/pin/owner', { token })).body).toBe(name);
  });

  test('needs the second factor, and not just the password again', async () => {
    const word = ownFactor('word', { holders: [] });
    const { browser, pass } = await start({ factors: [ownFactor(), word] });
    const ada = await browser().enter();
    pass(11 * MINUTE);
    expect(outcome(await ada.post('/login', credentials()))).toBe(200);
    expect((await ada.post('/pin/owner')).body).toMatchObject({ factors: ['pin'], maxAge: 600 });
    pass(1000);
    word.since.set(ADA.id, Date.now());
    expect((await ada.post('/pin/owner')).body).toMatchObject({ factors: ['pin', 'word'] });
    await ada.post('/login/word', { code: PIN });
    expect((await ada.post('/pin/owner')).body).toBe('ada');
  });

  test('that has just added the first factor counts', async () => {
    const { post, tokenOf } = await start();
    const token = await tokenOf('bob');
    await post('/pin/add', {}, token);
    expect((await post('/pin/owner', {}, token)).body).toBe('bob');
  });

  test('needs only the password where the factor is optional', async () => {
    const { post, logIn } = await start({ factors: [ownFactor('pin', { optional: true })] });
    expect((await post('/pin/owner', {}, (await logIn()).accessToken)).body).toBe('ada');
  });

  test.each([
    [{ link: 1 }, 'link&factor.reason=expired'],
    [{ mfa: 1, pin: 1, link: 1 }, 'link&factor.reason=expired'],
    [{ pin: 1 }, 'password&factor.reason=missing'],
  ])('with the stale factors %o is asked for %s', async (factors, query) => {
    const verify = () => ({ source: 'local', identity: 'bob', factors });
    const mechanism = { name: 'link', label: 'Link', fields: [{ name: 'key', label: 'Key' }], verify };
    const link = { name: 'link', configure: (chain) => chain.addLoginMechanism(mechanism) };
    const bob = (await start({ factors: [ownFactor(), ownFactor('word'), link] })).browser();
    await bob.post('/login/link', { key: 'key' });
    expect((await bob.submit('/pin/owner')).headers.location).toBe(`/login?factor.type=${query}`);
  });
});
