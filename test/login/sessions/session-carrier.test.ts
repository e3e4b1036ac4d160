import {
  AuthenticationError,
  authenticationOf,
  httpSecurity,
  InMemoryRefreshTokenStore,
  logIn,
} from 'portcullis-security';
import { describe, expect, test } from 'vitest';
import { startSite } from '../../support/site.js';
import { basic, securityWithUsers } from '../../support/users.js';
import { PIN, start as startWithFactors } from '../factors/set-up.js';
import { ADA, named, proving, startApp, step } from '../support.js';
import { inFlight, NOBODY, site } from './support.js';

const REMEMBER = { 'remember-me': 'on' };

describe('logIn() in a handler', () => {
  function start(builder, whom) {
    const routes = (router) =>
      router.get('/public/enter', async (req, res) => res.json((await logIn(req, whom(req))).name));
    return startSite(builder, { routes });
  }

  test('sets no remember-me cookie', async () => {
    const ada = (await start(site().rememberMe(), () => 'ada')).visitor();
    await ada.send('/public/enter');
    expect([await ada.name(), ada.cookies.has('remember-me')]).toEqual(['ada', false]);
  });

  test('does not turn a remembered login into a full one', async () => {
    const ada = (await start(site().rememberMe(), authenticationOf)).visitor();
    await ada.logIn('ada', REMEMBER);
    ada.cookies.delete('connect.sid');
    expect(await ada.name()).toBe('ada');
    expect([(await ada.send('/public/enter')).status, (await ada.send('/settings')).status]).toEqual([
      401, 401,
    ]);
  });

  test.each([[{ name: 'ada', authorities: ['ROLE_ADMIN'] }], [['ada']], [undefined]])(
    'takes %j for nobody, even if the user service finds someone for any name',
    async (given) => {
      const browser = (await start(site({}, { loadUserByUsername: () => ADA }), () => given)).visitor();
      expect([(await browser.send('/public/enter')).status, await browser.name()]).toEqual([401, NOBODY]);
    },
  );

  test.each([
    [
      'userDetailsService()',
      () =>
        httpSecurity()
          .authenticationProvider({ authenticate: () => null })
          .formLogin(),
    ],
    ['formLogin() or sessionManagement()', () => securityWithUsers().httpBasic()],
  ])('needs a chain with %s', async (missing, builder) => {
    const { send, errors } = await start(builder(), () => named('ada'));
    expect((await send('/public/enter')).status).toBe(500);
    expect(errors[0].message).toBe(`logIn() needs a chain with ${missing}.`);
  });
});

test('a ticked remember-me box is ignored on a chain without rememberMe()', async () => {
  const ada = (await startSite(site())).visitor();
  await ada.logIn('ada', REMEMBER);
  expect([await ada.name(), ada.cookies.has('remember-me')]).toEqual(['ada', false]);
});

test('a step that refuses sessions also stops a remember-me cookie from starting one', async () => {
  let isClosed = false;
  function complete({ carrier }) {
    if (isClosed && carrier === 'session') throw new AuthenticationError();
  }
  const ada = (await startSite(site().rememberMe().with(step({ complete })))).visitor();
  await ada.logIn('ada', REMEMBER);
  expect(ada.cookies.has('remember-me')).toBe(true);
  ada.cookies.delete('connect.sid');
  isClosed = true;
  expect(await ada.name()).toBe(NOBODY);
});

test('revokeUser() on an instance that has served no request ends remember-me cookies', async () => {
  const cookies = { store: new InMemoryRefreshTokenStore() };
  const { visitor, store } = await startSite(site().rememberMe(cookies));
  const [ada, bob] = [visitor(), visitor()];
  await ada.logIn('ada', REMEMBER);
  await bob.logIn('bob', REMEMBER);
  await site({ store }).rememberMe(cookies).build().revokeUser('ada');
  for (const browser of [ada, bob]) browser.cookies.delete('connect.sid');
  expect([await ada.name(), await bob.name()]).toEqual([NOBODY, 'bob']);
});

describe('a login that another replaced', () => {
  test('stays ended if a request in flight writes its session back', async () => {
    const { visitor, store } = await startSite(site());
    const browser = visitor();
    await browser.logIn();
    const [copy, writeBack] = [visitor(browser.cookies), inFlight(store, 'portcullis')];
    await browser.logIn('bob');
    writeBack();
    expect([await copy.name(), await browser.name()]).toEqual([NOBODY, 'bob']);
  });

  test('loses its remember-me cookie, even if the browser did not send that along', async () => {
    const { visitor } = await startSite(site().rememberMe({ sameSite: 'strict' }));
    const browser = visitor();
    await browser.logIn('ada', REMEMBER);
    const restarted = visitor([['remember-me', browser.cookies.get('remember-me')]]);
    // As on the way back from an identity provider.
    browser.cookies.delete('remember-me');
    await browser.logIn('bob');
    expect([await browser.name(), await restarted.name()]).toEqual(['bob', NOBODY]);
  });
});

test.each([
  ['its own', ({ own }) => own, true],
  ['no', () => undefined, false],
  ['an ended', ({ ended }) => ended, false],
])('a step-up with %s remember-me cookie', async (_case, choose, isRemembered) => {
  const { browser, visitor } = await startWithFactors({ configure: (one) => one.formLogin().rememberMe() });
  const ada = await browser().enter('ada', REMEMBER);
  const ended = ada.cookies.get('remember-me');
  await ada.post('/logout');
  await ada.enter('ada', isRemembered ? REMEMBER : {});
  const cookie = choose({ ended, own: ada.cookies.get('remember-me') });
  if (cookie) ada.cookies.set('remember-me', cookie);
  expect((await ada.post('/login/pin', { code: PIN })).status).toBe(200);
  ada.cookies.delete('connect.sid');
  expect(await visitor(ada.cookies).name()).toBe(isRemembered ? 'ada' : NOBODY);
});

describe("a chain that meets another realm's login", () => {
  async function start() {
    const { visitor, store } = await startSite(site({ realm: 'staff' }));
    const ada = visitor();
    await ada.logIn();
    const shop = await startSite(site({ realm: 'shop' }).httpBasic(), { store });
    return { ada, store, inShop: shop.visitor(ada.cookies) };
  }

  test.each([
    [NOBODY, {}],
    ['bob', basic('bob')],
  ])('leaves it alone while it serves %s', async (name, options) => {
    const { ada, inShop } = await start();
    expect([(await inShop.send('/public/me', options)).body, await ada.name()]).toEqual([name, 'ada']);
  });

  test.each([
    ['logout', (browser) => browser.submit('/logout')],
    ['login', (browser) => browser.logIn('bob')],
  ])('ends it for good with a %s', async (_case, end) => {
    const { ada, store, inShop } = await start();
    const writeBack = inFlight(store, 'portcullis');
    await end(inShop);
    writeBack();
    expect(await ada.name()).toBe(NOBODY);
  });
});

describe('on a chain without a user service', () => {
  async function logInFrom(source, declared) {
    const builder = httpSecurity().authenticationProvider({ authenticate: () => null });
    builder.formLogin().with(proving(() => ({ source, identity: named('ada') })));
    const ada = (await startApp(builder.with(step(declared)))).visitor();
    await ada.send('/prove/session', { json: {} });
    return ada;
  }

  test("a session keeps its source, so that source's step can end it", async () => {
    let isBarred = false;
    function resume() {
      if (isBarred) throw new AuthenticationError();
    }
    const ada = await logInFrom('partners', { source: 'partners', resume });
    expect((await ada.send('/me')).status).toBe(200);
    isBarred = true;
    expect((await ada.send('/me')).status).toBe(401);
  });

  test('a session that was called local is kept as external', async () => {
    const ada = await logInFrom('local', { resume() {} });
    expect(await ada.name()).toMatchObject({ name: 'ada', source: 'provider' });
  });
});
