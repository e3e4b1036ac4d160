import { describe, expect, test } from 'vitest';
import { setCookie } from '../../support/site.js';
import { SECRET } from '../../support/users.js';
import {
  credentials,
  ENDED,
  errorOf,
  MINUTE,
  OTHER_HASH,
  outcome,
  ownFactor,
  PIN,
  start,
  withBoth,
  withTokens,
} from './set-up.js';

const mustEnrol = () => ({ factors: [ownFactor('pin', { holders: [], requiredFor: ['ADMIN'] })] });

describe('the life of a challenge', () => {
  test.each([
    ['for an answer', 5, () => ({}), (site) => site.logIn(), (site, first) => site.finish(first)],
    ['for a set-up', 15, mustEnrol, (site) => site.logIn(), (site, first) => site.post('/pin/owner', first)],
    [
      'after a set-up',
      15,
      mustEnrol,
      async (site) => (await site.post('/pin/add', await site.logIn())).body,
      (site, first) => site.finish(first),
    ],
  ])('one %s lasts exactly %i minutes', async (_name, minutes, optionsOf, begin, use) => {
    const outcomes = [];
    for (const age of [minutes * MINUTE - 1, minutes * MINUTE]) {
      const site = await start(optionsOf());
      const first = await begin(site);
      site.pass(age);
      outcomes.push(outcome(await use(site, first)));
    }
    expect(outcomes).toEqual([200, ENDED]);
  });

  test('an account keeps its ten latest, and using one leaves the others', async () => {
    const { logIn, finish } = await start();
    const all = [];
    while (all.length < 11) all.push(await logIn());
    const outcomes = [];
    for (const index of [0, 1, 1, 10]) outcomes.push(outcome(await finish(all[index])));
    expect(outcomes).toEqual([ENDED, 200, ENDED, 200]);
  });

  test('an expired one does not take a live one with it', async () => {
    const { logIn, finish, pass } = await start();
    await logIn();
    pass(4 * MINUTE);
    const [one, other] = [await logIn(), await logIn()];
    pass(2 * MINUTE);
    expect([outcome(await finish(one)), outcome(await finish(other))]).toEqual([200, 200]);
  });

  test.each([0, 1])('of two answers that race, one logs in, with %i more pending', async (pending) => {
    const waiting = [];
    const verify = () =>
      new Promise((resolve) => waiting.push(resolve) === 2 && waiting.forEach((go) => go(true)));
    const { logIn, finish } = await start({ factors: [ownFactor('pin', { verify })] });
    if (pending) await logIn();
    const first = await logIn();
    expect((await Promise.all([finish(first), finish(first)])).map(outcome).sort()).toEqual([200, ENDED]);
  });

  test.each([
    ['gets another hash', (rows) => (rows[0].password = OTHER_HASH)],
    ['gets another name', (rows) => (rows[0].username = 'eve')],
    ['is deleted', (rows) => rows.shift()],
  ])("it ends when its user's row %s", async (_name, change) => {
    const { logIn, finish, post, users } = await start();
    const first = await logIn();
    change(users.rows);
    expect([outcome(await post('/pin/claimant', first)), outcome(await finish(first))]).toEqual([
      ENDED,
      ENDED,
    ]);
  });

  test('it ends when the password changes while the answer is checked', async () => {
    const verify = () => ((site.users.rows[0].password = OTHER_HASH), true);
    const site = await start({ factors: [ownFactor('pin', { verify })] });
    expect(outcome(await site.finish(await site.logIn()))).toBe(ENDED);
  });

  test('revoking another user, or an unknown one, leaves it valid', async () => {
    const { logIn, finish, security } = await start({ configure: withTokens });
    const first = await logIn();
    for (const name of ['bob', 'nobody']) await security.revokeUser(name);
    expect(outcome(await finish({ challenge: [first.challenge] }))).toBe(ENDED);
    expect(outcome(await finish(first))).toBe(200);
  });
});

describe('where a challenge can be answered', () => {
  const tokenCookies = (builder) => builder.jwt({ secret: SECRET }).tokenEndpoints({ cookies: true });
  const sessionsOnly = (builder) => builder.sessionManagement();
  const formOnly = (builder) => builder.formLogin();
  const [FORM, API, OWN] = ['/login', '/api/auth/login', '/public/enter'];
  const answerAt = async (browser, path, challenge) =>
    outcome(await browser.post(path === OWN ? path : `${path}/pin`, { challenge, factor: 'pin', code: PIN }));

  test.each([
    ['a session, at its endpoint', withBoth, FORM, FORM, [ENDED, 200]],
    ["a session, at the app's route", withBoth, FORM, OWN, [ENDED, 200]],
    ['a session, at the token endpoint', withBoth, FORM, API, [ENDED, ENDED]],
    ['tokens, at the session endpoint', withBoth, API, FORM, [ENDED, ENDED]],
    ["tokens, at the app's route", withBoth, API, OWN, [200, ENDED]],
    ['token cookies, at their endpoint', tokenCookies, API, API, [ENDED, 200]],
    ["token cookies, at the app's route", tokenCookies, API, OWN, [ENDED, 200]],
    ["the app's route, there", withBoth, OWN, OWN, [200, ENDED]],
    ["the app's route, at the session endpoint", formOnly, OWN, FORM, [ENDED, 200]],
    ["the app's route, at the endpoint of a chain with no form", sessionsOnly, OWN, FORM, [ENDED, ENDED]],
    ["the app's route, at the token endpoint", withTokens, OWN, API, [200, ENDED]],
  ])('one for %s, by a stranger and then by its client', async (_name, configure, from, to, outcomes) => {
    const { browser } = await start({ configure });
    const ada = browser();
    const { challenge } = (await ada.post(from, credentials())).body;
    expect([await answerAt(browser(), to, challenge), await answerAt(ada, to, challenge)]).toEqual(outcomes);
  });

  test.each([
    ['sessions', withBoth, [true, ENDED, 200]],
    ['no cookies', withTokens, [false, 200, ENDED]],
  ])(
    "the app's route binds it to a client that keeps cookies, on a chain with %s",
    async (_name, configure, seen) => {
      const { browser } = await start({ configure });
      const ada = browser();
      ada.cookies.set('theme', 'dark');
      const { challenge } = (await ada.post(OWN, credentials())).body;
      expect([
        ada.cookies.has('login-challenge'),
        await answerAt(browser(), OWN, challenge),
        await answerAt(ada, OWN, challenge),
      ]).toEqual(seen);
    },
  );

  test('one from outside a request can be answered outside a request', async () => {
    const manager = (await start()).security.authenticationManager;
    const { challenge } = await errorOf(manager.authenticate(credentials()));
    const { factors } = await manager.authenticate({ challenge, factor: 'pin', code: PIN });
    expect(Object.keys(factors)).toEqual(['password', 'pin']);
  });

  test('its cookie lasts as long as it does, and goes only with that challenge', async () => {
    const { browser, logIn } = await start();
    const ada = browser();
    const first = await ada.post(FORM, credentials());
    expect(setCookie(first, 'login-challenge')).toMatch(/Max-Age=300;.*HttpOnly/);
    expect(await answerAt(ada, API, (await logIn()).challenge)).toBe(200);
    expect(ada.cookies.has('login-challenge')).toBe(true);
    expect(await answerAt(ada, FORM, first.body.challenge)).toBe(200);
    expect(ada.cookies.has('login-challenge')).toBe(false);
  });
});
