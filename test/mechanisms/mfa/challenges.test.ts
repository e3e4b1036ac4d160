import { inspect } from 'node:util';
import express from 'express';
import jsonwebtoken from 'jsonwebtoken';
import { Strategy as LocalStrategy } from 'passport-local';
import {
  createAuthentication,
  InMemoryUserDetailsManager,
  logIn as startSession,
  securityFilterChains,
  setAuthentication,
  TokenService,
  UsernamePasswordProvider,
} from 'portcullis-security';
import { InMemoryFactorStore, totp } from 'portcullis-security/mfa';
import { passportStrategy } from 'portcullis-security/passport';
import { describe, expect, test } from 'vitest';
import { serve } from '../../support/http.js';
import { startOidcProvider } from '../../support/oidc.js';
import { hasService } from '../../support/servers.js';
import { recordEvents } from '../../support/site.js';
import { basic, encoder, PASSWORD, SECRET, securityWithUsers } from '../../support/users.js';
import { recordWarnings } from '../../support/warnings.js';
import { ADA, BOB, challengeIn, KEY, MINUTE, pass, refusal, startTotp } from './set-up.js';

const CREDENTIALS = { username: 'ada', password: PASSWORD };
const REQUIRED = '401 ERR_FACTOR_REQUIRED';
const ENDED = '401 ERR_INVALID_CHALLENGE';
const OTHER_SECRET = [...SECRET].reverse().join('');
const OTHER_HASH = await encoder.encode('another passphrase');

const finish = async (browser, code) =>
  browser.submit('/login/totp', { challenge: challengeIn(await browser.open('/login/factor')), code });
const post = async (browser, path, json) =>
  browser.send(path, { json, headers: { 'x-xsrf-token': await browser.token() } });
const apiChain = (users, path) =>
  securityWithUsers(users)
    .securityMatcher(`${path}/**`)
    .jwt({ secret: SECRET })
    .tokenEndpoints({ basePath: path });
const totpIn = (store) => totp({ issuer: 'Acme', encryptionKey: KEY, store });

describe.skipIf(!hasService('oathtool'))('a challenge', () => {
  test('has no login behind it, and is good for one', async () => {
    const { api, logIn, enrol, send, security } = await startTotp();
    const { next } = await enrol();
    const successes = recordEvents(security, 'authenticationSuccess');
    const { body, headers } = await api('/login', CREDENTIALS);
    const { challenge } = body;
    expect([body.accessToken, headers['set-cookie'], successes.length]).toEqual([undefined, undefined, 0]);
    expect((await send('/me', { token: challenge })).status).toBe(401);
    expect(refusal(await api('/login/totp', { challenge, code: '000000' }))).toBe('401 ERR_BAD_CODE');

    const { accessToken: token } = (await api('/login/totp', { challenge, code: next() })).body;
    expect((await send('/factors', { token })).body).toEqual({
      password: Date.now() - 30_000,
      totp: Date.now(),
    });
    expect(refusal(await api('/login/totp', { challenge, code: next() }))).toBe(ENDED);
    for (const challenge of [null, '', 7, ['a'], `${(await logIn()).challenge}x`])
      expect(refusal(await api('/login/totp', { challenge, code: next() }))).toBe(ENDED);
  });

  test("takes no code of another user's", async () => {
    const { api, logIn, enrol } = await startTotp();
    await enrol();
    const bob = await enrol('bob');
    const answer = { challenge: (await logIn()).challenge, code: bob.next() };
    expect(refusal(await api('/login/totp', answer, bob.token))).toBe('401 ERR_BAD_CODE');
  });

  test.each([
    ['five minutes', () => pass(5 * MINUTE)],
    ['a password change', ({ users }) => users.updateUser({ ...ADA, password: OTHER_HASH })],
    ['revokeUser', ({ security }) => security.revokeUser('ada')],
    ['tokens.revokeUser', ({ security }) => security.tokens.revokeUser('ada')],
    [
      'a new user of that name',
      ({ users }) => (users.deleteUser('ada'), users.createUser({ ...ADA, id: 9 })),
    ],
    [
      'disabling the user',
      ({ users }) => users.updateUser({ ...ADA, enabled: false }),
      '401 ERR_ACCOUNT_DISABLED',
    ],
  ])('ends with %s', async (_name, happen, outcome = ENDED) => {
    const site = await startTotp();
    const { next } = await site.enrol();
    const { challenge } = await site.logIn();
    await happen(site);
    expect(refusal(await site.api('/login/totp', { challenge, code: next() }))).toBe(outcome);
  });

  test('survives the upgrade of a hash by its own login', async () => {
    const upgrading = {
      encode: (raw) => encoder.encode(raw),
      matches: (...both) => encoder.matches(...both),
      needsUpgrade: () => true,
    };
    const site = await startTotp({ encoder: upgrading });
    expect(await (await site.enrol()).logInFully()).toHaveProperty('accessToken');
  });

  test('of a browser works only in that browser, and keeps its page and its remember-me box', async () => {
    const { enrol, visitor, api } = await startTotp();
    const { next } = await enrol();
    const [ada, thief] = [visitor(), visitor()];
    await ada.open('/admin/page');
    expect((await ada.logIn('ada', { 'remember-me': 'on' })).headers.location).toBe('/login/factor');
    expect([await ada.name(), ada.cookies.has('remember-me')]).toEqual(['anonymousUser', false]);
    const challenge = challengeIn(await ada.open('/login/factor'));
    expect(refusal(await post(thief, '/login/totp', { challenge, code: next() }))).toBe(ENDED);
    expect(refusal(await api('/login/totp', { challenge, code: next() }))).toBe(ENDED);
    const answer = { challenge, code: next() };
    expect(refusal(await ada.send('/api/auth/login/totp', { json: answer }))).toBe(ENDED);
    expect(refusal(await ada.send('/login/totp', { json: answer }))).toBe('403 ERR_CSRF_TOKEN');
    const wrong = await finish(ada, '000000');
    expect([wrong.status, wrong.text.includes('The code is wrong')]).toEqual([401, true]);

    const before = ada.cookies.get('connect.sid');
    expect((await finish(ada, next())).headers.location).toBe('/admin/page');
    expect(ada.cookies.get('connect.sid')).not.toBe(before);
    expect([...ada.cookies.keys()].sort()).toEqual(['connect.sid', 'remember-me']);
  });

  test('reaches a script, whatever the handlers for failures', async () => {
    const handler = (_req, res) => res.end();
    const configure = (builder) => builder.exceptionHandling({ authenticationEntryPoint: handler });
    const { enrol, visitor } = await startTotp({ configure, form: { failureHandler: handler } });
    const [{ next }, ada] = [await enrol(), visitor()];
    const { challenge } = (await post(ada, '/login', CREDENTIALS)).body;
    expect((await post(ada, '/login/totp', { challenge, code: next() })).body.username).toBe('ada');
  });

  test("shows the chain's steps the mechanism that it began with", async () => {
    const seen = [];
    const complete = ({ mechanism }) => void seen.push(mechanism);
    const step = { name: 'step', configure: (chain) => chain.addLoginStep({ complete }) };
    const { enrol } = await startTotp({ configure: (builder) => builder.with(step) });
    await (await enrol()).logInFully();
    expect(seen).toEqual(['password', 'password']);
  });

  test('is not issued while the store is down, and neither is a login', async () => {
    const down = () => Promise.reject(new Error('down'));
    const { api } = await startTotp({ store: { find: down, replace: down } });
    expect((await api('/login', CREDENTIALS)).status).toBe(503);
  });
});

describe.skipIf(!hasService('oathtool'))('the factor is not skipped by', () => {
  test('Basic', async () => {
    const { enrol, send } = await startTotp({ configure: (builder) => builder.httpBasic() });
    await enrol();
    const answer = await send('/me', basic('ada'));
    expect([refusal(answer), answer.body.challenge]).toEqual([REQUIRED, undefined]);
    expect((await send('/me', basic('bob'))).status).toBe(200);
  });

  test('a remember-me cookie from before the enrolment, or from an earlier one', async () => {
    const { enrol, visitor, factor } = await startTotp();
    const [early, late] = [visitor(), visitor()];
    const comeBack = (browser) => (browser.cookies.delete('connect.sid'), browser.name());
    await early.logIn('ada', { 'remember-me': 'on' });
    const { next } = await enrol();
    await late.logIn('ada', { 'remember-me': 'on' });
    await finish(late, next());
    expect([await comeBack(early), await comeBack(late)]).toEqual(['anonymousUser', 'ada']);
    expect(early.cookies.has('login-challenge')).toBe(false);
    await factor.remove(ADA);
    await enrol();
    expect(await comeBack(late)).toBe('anonymousUser');
  });

  test('a linked sign-on', async () => {
    const provider = await startOidcProvider({ accounts: { ada: {} } });
    const providers = { idp: { issuer: provider.issuer, clientId: 'app', clientSecret: 'secret' } };
    const site = await startTotp({
      configure: (builder) => builder.oauth2Login({ providers, linkUser: () => 'ada' }),
    });
    const redirect_uris = [`${site.url}/login/oauth2/code/idp`];
    await provider.addClient({ client_id: 'app', client_secret: 'secret', redirect_uris });
    const [{ next }, ada] = [await site.enrol(), site.visitor()];
    const callback = await provider.signIn(
      (await ada.open('/oauth2/authorization/idp')).headers.location,
      'ada',
    );
    await ada
      .open(callback.pathname + callback.search)
      .then(({ headers }) => expect(headers.location).toBe('/login/factor'));
    await provider.close();
    expect(await ada.name()).toBe('anonymousUser');
    await finish(ada, next());
    expect(Object.keys((await ada.send('/factors')).body)).toEqual(['authorization_code', 'totp']);
  });

  test.each([
    ['linked', ({ username }) => username, expect.any(String)],
    ['not linked', () => true, undefined],
  ])('a Passport strategy whose users are %s', async (_name, linkUser, challenge) => {
    const strategy = new LocalStrategy((name, _password, done) => done(null, name === 'ada' ? ADA : BOB));
    const { enrol, api } = await startTotp({
      configure: (builder) => builder.with(passportStrategy(strategy, { linkUser })),
    });
    await enrol();
    const answer = await api('/login/local', CREDENTIALS);
    expect([refusal(answer), answer.body.challenge]).toEqual([REQUIRED, challenge]);
    expect((await api('/login/local', { ...CREDENTIALS, username: 'bob' })).status).toBe(200);
  });

  test('logIn()', async () => {
    const routes = (router) =>
      router.post('/public/enter', async (req, res) => res.json(await startSession(req, 'ada')));
    const { enrol, visitor } = await startTotp({ routes });
    const [{ next }, ada] = [await enrol(), visitor()];
    expect((await ada.submit('/public/enter')).headers.location).toBe('/login/factor');
    expect(await ada.name()).toBe('anonymousUser');
    await finish(ada, next());
    expect(await ada.name()).toBe('ada');
  });

  test('tokens.issue(), whose error does not show the challenge in a log', async () => {
    const { enrol, security, api, users } = await startTotp();
    const { next } = await enrol();
    const ada = createAuthentication({ name: 'ada', authorities: [] });
    const code = 'ERR_FACTOR_REQUIRED';
    await expect(security.tokens.issueAccessToken(ada)).rejects.toMatchObject({ code });
    await expect(new TokenService({ secret: SECRET }, { users }).issue(ada)).rejects.toMatchObject({ code });
    const error = await security.tokens.issue(ada).catch((error) => error);
    expect(inspect(error) + JSON.stringify(error)).not.toContain(error.challenge);
    expect((await api('/login/totp', { challenge: error.challenge, code: next() })).status).toBe(200);
  });

  test.each(['tokens', 'a session'])(
    "the app's own route, which can finish the login in %s",
    async (kind) => {
      const routes = (router, security) =>
        router.post('/public/enter', express.json(), async (req, res) => {
          const user = await security().authenticationManager.authenticate(req.body);
          res.json(kind === 'tokens' ? await security().tokens.issue(user) : await startSession(req, user));
        });
      const { enrol, visitor } = await startTotp({ routes });
      const [{ next }, ada] = [await enrol(), visitor()];
      const { challenge } = (await post(ada, '/public/enter', CREDENTIALS)).body;
      const answer = { challenge, factor: 'totp', code: next() };
      expect(refusal(await post(visitor(), '/public/enter', answer))).toBe(ENDED);
      expect(refusal(await post(ada, '/public/enter', { ...answer, code: '000000' }))).toBe(
        '401 ERR_BAD_CODE',
      );
      const { accessToken: token } = (await post(ada, '/public/enter', answer)).body;
      expect((await ada.send('/two', { token })).status).toBe(200);
      // A route that checks the password again, as before a change of it, asks for no further code.
      expect(
        (
          await ada.send('/public/enter', {
            json: CREDENTIALS,
            token,
            headers: { 'x-xsrf-token': await ada.token() },
          })
        ).status,
      ).toBe(200);
    },
  );

  test('setAuthentication() with a user from a provider', async () => {
    const users = new InMemoryUserDetailsManager([ADA, BOB]);
    const provider = new UsernamePasswordProvider(users, encoder);
    async function own(req, _res, next) {
      const username = req.get('x-user');
      if (username) setAuthentication(req, await provider.authenticate({ username, password: PASSWORD }));
      next();
    }
    const { enrol, send } = await startTotp({
      users,
      configure: (builder) => builder.addFilterBefore(own, 'anonymous'),
    });
    await enrol();
    expect(refusal(await send('/me', { headers: { 'x-user': 'ada' } }))).toBe(REQUIRED);
    expect((await send('/me', { headers: { 'x-user': 'bob' } })).body).toBe('bob');
  });

  test.each([false, true])('a token that the app signs itself, with trustClaims %s', async (trustClaims) => {
    const wrap = (main, { users }) =>
      securityFilterChains(
        securityWithUsers(users).securityMatcher('/v2/**').jwt({ secret: OTHER_SECRET, trustClaims }).build(),
        main,
      );
    const { enrol, send } = await startTotp({ wrap });
    const statusOf = async (claims) =>
      (await send('/v2/none', { token: jsonwebtoken.sign(claims, OTHER_SECRET, { expiresIn: 600 }) })).status;
    const allowed = await statusOf({ sub: 'ada' });
    await enrol();
    expect([await statusOf({ sub: 'ada' }), await statusOf({ sub: 'ada', amr: ['pwd'] })]).toEqual([
      401, 401,
    ]);
    for (const claims of [{ sub: 'bob' }, { sub: 'ada', amr: ['mfa'] }])
      expect(await statusOf(claims)).toBe(allowed);
    expect(allowed).not.toBe(401);
  });

  test.each([
    ['a sub-app', (chain) => express().use(chain)],
    ['a router of a sub-app', (chain) => express().use(express.Router().use(chain))],
    ['a wrapper', (chain) => (req, res, next) => chain(req, res, next)],
  ])('a chain beside one in %s that has served no request', async (_name, hide) => {
    const { enrol, users, store } = await startTotp();
    await enrol();
    const hidden = hide(apiChain(users, '/v1').with(totpIn(store)).build());
    const { send } = await serve(express().use('/v1', hidden).use(apiChain(users, '/v2').build()));
    const answer = await send('/v2/login', { json: CREDENTIALS });
    expect([refusal(answer), answer.body.challenge]).toEqual([REQUIRED, undefined]);
  });

  test('a sibling chain, once another app has given the same users another store', async () => {
    const wrap = (main, { users }) => securityFilterChains(apiChain(users, '/v2').build(), main);
    const { enrol, send, users } = await startTotp({ wrap });
    await enrol();
    express().use(apiChain(users, '/v1').with(totpIn(new InMemoryFactorStore())).build());
    expect(refusal(await send('/v2/login', { json: CREDENTIALS }))).toBe(REQUIRED);
  });

  test.each([
    ['the same table', (users) => ({ loadUserByUsername: (name) => users.loadUserByUsername(name) }), 401],
    ['a namesake', () => new InMemoryUserDetailsManager([{ ...ADA, id: 5 }]), 200],
  ])('a sibling chain, where its service reads %s', async (_name, serviceOf, status) => {
    const wrap = (main, { users }) => securityFilterChains(apiChain(serviceOf(users), '/v2').build(), main);
    const { enrol, send } = await startTotp({ wrap });
    await enrol();
    expect((await send('/v2/login', { json: CREDENTIALS })).status).toBe(status);
  });

  test('a sibling chain whose totp() lacks requiredFor', async () => {
    const wrap = (main, { users, store }) =>
      securityFilterChains(apiChain(users, '/v2').with(totpIn(store)).build(), main);
    const { send } = await startTotp({ wrap, options: { requiredFor: ['ADMIN'] } });
    expect((await send('/v2/login', { json: CREDENTIALS })).body.enroll).toEqual(['totp']);
  });

  test("another chain's challenge", async () => {
    const wrap = (main, { users, store }) =>
      securityFilterChains(apiChain(users, '/v2').with(totpIn(store)).build(), main);
    const { enrol, send, logIn } = await startTotp({ wrap });
    const { next } = await enrol();
    const finishAt = async ({ challenge }) => send('/v2/login/totp', { json: { challenge, code: next() } });
    expect(refusal(await finishAt(await logIn()))).toBe(ENDED);
    expect((await finishAt((await send('/v2/login', { json: CREDENTIALS })).body)).status).toBe(200);
  });
});

test("a second app of the same users is warned of, and takes nothing from the first's factors", async () => {
  const users = new InMemoryUserDetailsManager([ADA]);
  const down = () => Promise.reject(new Error('closed'));
  const first = totp({
    issuer: 'Acme',
    encryptionKey: KEY,
    store: { find: down, replace: down },
    requiredFor: ['ADMIN'],
  });
  express().use(apiChain(users, '/v1').with(first).build());
  const [warnings, second] = [recordWarnings(), apiChain(users, '/v2').build()];
  const { send } = await serve(express().use(second));
  expect((await send('/v2/login', { json: CREDENTIALS })).status).toBe(200);
  await second.revokeUser('ada');
  expect(warnings).toContain('PORTCULLIS_FACTOR_OTHER_APP');
});

test('chains share both their users and their store, or neither', () => {
  const [users, store] = [new InMemoryUserDetailsManager([ADA]), new InMemoryFactorStore()];
  const beside = (otherUsers, otherStore) => () =>
    securityFilterChains(
      apiChain(users, '/v1').with(totpIn(store)).build(),
      apiChain(otherUsers, '/v2').with(totpIn(otherStore)).build(),
    );
  expect(beside(users, new InMemoryFactorStore())).toThrow(/their users but not its store/);
  expect(beside(new InMemoryUserDetailsManager([BOB]), store)).toThrow(/its store but not their users/);
});
