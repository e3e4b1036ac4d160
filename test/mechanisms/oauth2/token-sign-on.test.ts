import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { httpSecurity, InMemoryRefreshTokenStore } from 'portcullis-security';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { EXPRESS_VERSIONS } from '../../support/http.js';
import { recordEvents } from '../../support/site.js';
import { APP, NOBODY, sharedProvider, startApp, tokenQuery, withTokens, withUsers } from './support.js';

const [idp, other] = [sharedProvider(), sharedProvider()];
const tokens = { returnUrls: [APP, 'com.example.app:/signed-in'] };
const start = ({ builder = withTokens(), express, provider } = {}) =>
  startApp(builder, { idp, other }, { provider, login: { tokens }, site: { session: false, express } });
afterEach(() => vi.useRealTimers());

test.each(EXPRESS_VERSIONS)(
  'a sign-on ends in tokens with no session, on Express $version',
  async ({ express }) => {
    const { signOn, trade, send, security } = await start({ express });
    const events = recordEvents(security, 'authenticationSuccess');
    const { answer, cookies } = await signOn('ada', { query: tokenQuery({ state: 'mine' }) });
    expect(answer.headers.location).toMatch(/^https:\/\/spa.example\/signed-in\?code=[\w-]{43}&state=mine$/);
    expect([cookies.size, events]).toEqual([0, []]);

    const { body } = await trade(new URL(answer.headers.location).searchParams.get('code'));
    expect(events).toMatchObject([{ mechanism: 'oauth2' }]);
    expect((await send('/me', { token: body.accessToken })).body).toBe('idp:ada');
    expect((await send('/api/auth/refresh', { json: { refreshToken: body.refreshToken } })).status).toBe(200);
  },
);

test('a mobile app gets its code at its own scheme, after a posted callback too', async () => {
  const { visitor, callbackFor, send } = await start({ provider: { responseMode: 'form_post' } });
  const ada = visitor();
  const form = await callbackFor(ada, 'ada', { query: tokenQuery({ return_to: tokens.returnUrls[1] }) });
  const posted = await send('/login/oauth2/code/idp', { form });
  ada.cookies.set(...posted.headers['set-cookie'][0].split(';')[0].split('='));
  expect((await ada.open(posted.headers.location)).headers.location).toMatch(
    /^com.example.app:\/signed-in\?code=/,
  );
});

describe('a code', () => {
  test('works for one of several requests that race', async () => {
    const store = new InMemoryRefreshTokenStore();
    const replace = store.replace.bind(store);
    // All of them read the code before the first one writes.
    store.replace = (...args) => sleep(50).then(() => replace(...args));
    const { codeFor, trade } = await start({
      builder: withTokens(httpSecurity(), { trustClaims: true, refreshTokenStore: store }),
    });
    const code = await codeFor('ada');
    const answers = await Promise.all([1, 2, 3, 4].map(() => trade(code)));
    expect(answers.map(({ status }) => status).sort()).toEqual([200, 401, 401, 401]);
  });

  test('needs its verifier, and a wrong one uses it up', async () => {
    const { codeFor, trade } = await start();
    const code = await codeFor('ada');
    expect((await trade(code, 'w'.repeat(43))).body).toMatchObject({
      status: 401,
      code: 'ERR_SIGN_ON_FAILED',
    });
    expect((await trade(code)).status).toBe(401);
  });

  test('expires after a minute, and is no access or refresh token', async () => {
    const { codeFor, trade, send } = await start();
    const code = await codeFor('ada');
    expect((await send('/me', { token: code })).status).toBe(401);
    expect((await send('/api/auth/refresh', { json: { refreshToken: code } })).status).toBe(401);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    expect((await trade(code)).status).toBe(401);
  });

  test('is not valid on a chain that shares only the store', async () => {
    const jwt = { trustClaims: true, refreshTokenStore: new InMemoryRefreshTokenStore() };
    const chain = () => start({ builder: withTokens(httpSecurity(), jwt) });
    const [one, two] = [await chain(), await chain()];
    expect((await two.trade(await one.codeFor('ada'))).status).toBe(401);
  });

  test('leaves nothing readable in the store', async () => {
    const store = new InMemoryRefreshTokenStore();
    const create = vi.spyOn(store, 'create');
    const { codeFor } = await start({
      builder: withTokens(httpSecurity(), { trustClaims: true, refreshTokenStore: store }),
    });
    const code = await codeFor('ada');
    expect(create).toHaveBeenCalledOnce();
    expect(inspect(create.mock.calls)).not.toMatch(new RegExp(`${code}|example.com`));
  });
});

test.each([
  { return_to: 'https://other.example/signed-in' },
  { return_to: `${APP}/../x` },
  { return_to: `${APP}?next=x` },
  { code_challenge: '' },
  { code_challenge_method: 'plain' },
  { state: 'x'.repeat(129) },
])('a start with %j is a 400 and no redirect', async (changes) => {
  const { status, headers } = await (
    await start()
  )
    .visitor()
    .open(`/oauth2/authorization/idp${tokenQuery(changes)}`);
  expect([status, headers.location, headers['set-cookie']]).toEqual([400, undefined, undefined]);
});

test('a callback needs the browser that started it, with its cookie unchanged', async () => {
  const { visitor, callbackFor } = await start();
  const ada = visitor();
  const callback = await callbackFor(ada, 'ada', { query: tokenQuery() });
  const entry = Buffer.from(ada.cookies.get('pc_oauth2'), 'base64url').toString();
  const changed = Buffer.from(entry.replace(/code_challenge=..../, 'code_challenge=AAAA')).toString(
    'base64url',
  );
  for (const browser of [visitor(), visitor([['pc_oauth2', changed]])])
    expect((await browser.open(callback)).status).toBe(401);
  expect((await ada.open(callback)).headers.location).toContain('code=');
  expect((await ada.open(callback)).status).toBe(401);
});

test('the app hears of a cancelled, misdirected or late sign-on, and of a wrong secret', async () => {
  const { signOn, visitor, callbackFor, security } = await start();
  const failures = recordEvents(security, 'authenticationFailure');
  const query = tokenQuery({ state: 's' });
  const ada = visitor();
  const [misdirected, late] = [
    await callbackFor(ada, 'ada', { query }),
    await callbackFor(ada, 'ada', { query }),
  ];
  const answers = [
    (await signOn(undefined, { query })).answer,
    await ada.open(misdirected.replace('/idp', '/other')),
  ];
  const broken = await start({ provider: { clientSecret: 'wrong' } });
  expect((await broken.signOn('ada', { query })).answer.headers.location).toBe(
    `${APP}?error=server_error&state=s`,
  );
  vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 600_000 });
  idp.requests.length = 0;
  answers.push(await ada.open(late));
  expect(answers.map(({ headers }) => headers.location)).toEqual(
    Array(3).fill(`${APP}?error=access_denied&state=s`),
  );
  expect([failures.length, broken.outages.length, idp.requests]).toEqual([3, 1, []]);
});

test('a chain with sessions serves both kinds of sign-on', async () => {
  const builder = withTokens(withUsers(), {}).formLogin();
  const { signOn } = await startApp(builder, { idp }, { login: { tokens, linkUser: () => 'bob' } });
  expect(await (await signOn('ada')).name()).toBe('bob');
  expect(await (await signOn('ada', { query: tokenQuery() })).name()).toBe(NOBODY);
});

const providers = { a: { issuer: 'https://idp.example', clientId: 'app' } };
test.each([
  [/needs jwt/, { tokens }, httpSecurity],
  ...['javascript:alert(1)', 'http://spa.example/', 'https://*.example/', `${APP}#x`, '/here'].map((url) => [
    /exact URLs/,
    { tokens: { returnUrls: [url] } },
    withTokens,
  ]),
  [/failureUrl does nothing/, { tokens, failureUrl: '/oops' }, withTokens],
])('mistake %# is refused at start-up', (message, options, builder) => {
  expect(() =>
    builder()
      .oauth2Login({ providers, ...options })
      .build(),
  ).toThrow(message);
});
