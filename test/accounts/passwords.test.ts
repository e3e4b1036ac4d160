import express from 'express';
import { createAuthentication, InMemoryUserDetailsManager } from 'portcullis-security';
import { accounts, inMemoryAccountStore, InMemoryLinkStore } from 'portcullis-security/accounts';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { serve } from '../support/http.js';
import { PAGE } from '../support/site.js';
import { PASSWORD, SECRET, securityWithUsers } from '../support/users.js';
import { NEW_PASSWORD, ORIGIN, pathIn, startAccounts, tokenIn, userNamed } from './site.js';

const CHANGE = { currentPassword: PASSWORD, newPassword: NEW_PASSWORD };
const reset = async (site, token, newPassword = NEW_PASSWORD) =>
  (await site.post('/reset-password', { token, newPassword })).status;

describe('a password change', () => {
  test('needs the current password, ends every login and link, and mails the owner', async () => {
    const site = await startAccounts();
    const [token, bob, link] = [
      await site.tokenOf('ada'),
      await site.tokenOf('bob'),
      await site.resetToken(),
    ];
    const browser = await site.browserOf('ada', { 'remember-me': 'on' });
    expect((await site.post('/password', { ...CHANGE, currentPassword: 'a guess' }, token)).status).toBe(401);
    expect((await site.post('/password', CHANGE, token)).status).toBe(204);

    expect([await site.statusOf(token), await site.statusOf(bob)]).toEqual([401, 200]);
    expect(await browser.name()).toBe('anonymousUser');
    expect(await reset(site, link, 'yet another phrase')).toBe(400);
    expect([(await site.logIn()).status, (await site.logIn('ada', NEW_PASSWORD)).status]).toEqual([401, 200]);
    expect(await site.mails()).toMatchObject([
      { to: 'ada@example.com', text: expect.stringContaining('Your password was changed.') },
    ]);
  });

  test('guesses at the current password count as failed logins', async () => {
    const site = await startAccounts();
    const token = await site.tokenOf('ada');
    for (let count = 0; count < 8; count++)
      await site.post('/password', { ...CHANGE, currentPassword: `guess ${count}` }, token);
    expect((await site.post('/password', CHANGE, token)).status).toBe(429);
    expect((await site.logIn()).status).toBe(429);
  });

  test('does not undo a reset that came while it was in flight', async () => {
    let interrupt;
    const site = await startAccounts({
      passwordPolicy: { check: (password) => (password === NEW_PASSWORD ? interrupt() : undefined) },
    });
    const link = await site.resetToken();
    interrupt = async () => void (await reset(site, link, 'the owner chose this'));
    expect((await site.post('/password', CHANGE, await site.tokenOf('ada'))).status).toBe(401);
    expect((await site.logIn('ada', 'the owner chose this')).status).toBe(200);
  });

  test('a form that has expired gets a page with the way back', async () => {
    const browser = await (await startAccounts()).browserOf('ada');
    const { status, text } = await browser.submit('/account/password', { ...CHANGE, _csrf: 'stale' });
    expect([status, text]).toEqual([403, expect.stringMatching(/had expired.*href="\/account\/password"/s)]);
  });

  test('works in a browser, with a CSRF token', async () => {
    const site = await startAccounts();
    const browser = await site.browserOf('ada');
    expect((await browser.open('/.well-known/change-password')).headers.location).toBe('/account/password');
    for (const path of ['/account/password', '/api/auth/password'])
      expect((await browser.send(path, { form: CHANGE })).status).toBe(403);
    const wrong = await browser.submit('/account/password', { ...CHANGE, currentPassword: 'a guess' });
    expect(wrong.text).toContain('The current password is wrong.');
    expect((await browser.submit('/account/password', CHANGE)).text).toContain('Your password was changed.');
    expect(await browser.name()).toBe('anonymousUser');
  });

  test('a remembered, delegated or external login changes no credentials and ends no logins', async () => {
    const keys = {
      name: 'keys',
      configure: (chain) =>
        chain.addRequestMechanism({
          name: 'key',
          automatic: false,
          read: (req) => req.get('x-key') && {},
          verify: () => ({ source: 'local', identity: 'ada', delegation: { kind: 'api-key' } }),
        }),
    };
    const partners = {
      authenticate: ({ password }) =>
        password === 'partner' ? createAuthentication({ name: 'ada', authorities: [] }) : null,
    };
    const site = await startAccounts(
      {},
      { configure: (builder) => builder.with(keys).authenticationProvider(partners) },
    );
    const own = await site.tokenOf('ada');
    const external = (await site.logIn('ada', 'partner')).body.accessToken;
    const browser = await site.browserOf('ada', { 'remember-me': 'on' });
    browser.cookies.delete('connect.sid');
    const headers = { 'x-csrf-token': await browser.token() };
    expect(await browser.name()).toBe('ada');

    const json = { ...CHANGE, newEmail: 'new@example.com' };
    for (const path of ['/password', '/email', '/logout-all']) {
      expect((await browser.send(`/api/auth${path}`, { json, headers })).status).toBe(401);
      expect((await site.post(path, json, undefined, { 'x-key': '1' })).body.code).toBe(
        'ERR_DELEGATED_LOGIN',
      );
    }
    expect((await browser.open('/account/password')).headers.location).toBe('/login');
    const page = await site.send('/account/password', { token: external, headers: PAGE });
    expect([page.status, page.text]).toEqual([
      403,
      expect.stringContaining('role="alert">This account is managed'),
    ]);
    expect((await site.post('/password', json, external)).body.code).toBe('ERR_EXTERNAL_ACCOUNT');
    expect((await site.send('/api/auth/logins', { token: external })).body).toMatchObject([
      { current: true },
    ]);
    expect((await site.post('/logout-all', {}, external)).status).toBe(204);
    expect([await site.statusOf(external), await site.statusOf(own)]).toEqual([401, 200]);
  });
});

describe('a password reset', () => {
  test('works once, ends all logins and other links, and mails the owner', async () => {
    const site = await startAccounts();
    const [token, browser] = [
      await site.tokenOf('ada'),
      await site.browserOf('ada', { 'remember-me': 'on' }),
    ];
    const [first, second] = [await site.resetToken(), await site.resetToken('ADA@example.com')];
    expect(await reset(site, first, 'short')).toBe(400);
    expect(await reset(site, first)).toBe(204);
    expect([await reset(site, first), await reset(site, second)]).toEqual([400, 400]);
    expect([await site.statusOf(token), await browser.name()]).toEqual([401, 'anonymousUser']);
    expect((await site.logIn('ada', NEW_PASSWORD)).status).toBe(200);
    expect(await site.mails()).toMatchObject([{ text: expect.stringContaining('reset with a link') }]);
  });

  test('asking reveals no account: the answer is the same, and comes before any look-up ends', async () => {
    const users = new InMemoryUserDetailsManager([userNamed('ada', 1)]);
    const store = inMemoryAccountStore(users);
    let release;
    const held = new Promise((resolve) => (release = resolve));
    const findUsersByEmail = (email) => held.then(() => store.findUsersByEmail(email));
    const sendMail = () => Promise.reject(new Error('smtp down'));
    const site = await startAccounts({ accountStore: { ...store, findUsersByEmail }, sendMail }, { users });
    for (const email of ['ada@example.com', 'nobody@example.com', 'no address']) {
      const { status, text } = await site.post('/forgot-password', { email });
      expect([status, text]).toEqual([202, '']);
    }
    release();
    await site.mails();
    expect(site.outages).toMatchObject([{ cause: { message: 'smtp down' } }]);
  });

  test('mails are limited for each account and each address, with no change in the answer', async () => {
    const site = await startAccounts();
    const ask = async (email) => expect((await site.post('/forgot-password', { email })).status).toBe(202);
    for (let count = 0; count < 30; count++) await ask('ada@example.com');
    await ask('bob@example.com');
    expect((await site.mails()).map(({ to }) => to)).toEqual(Array(3).fill('ada@example.com'));
  });

  test('a link is random, stored hashed, built from the origin, and bound to its purpose', async () => {
    const linkStore = new InMemoryLinkStore();
    const add = vi.spyOn(linkStore, 'add');
    const site = await startAccounts({ linkStore });
    await site.post('/forgot-password', { email: 'ada@example.com' }, undefined, { host: 'other.example' });
    const [mail] = await site.mails();
    expect(mail.text).toMatch(/\nhttps:\/\/app\.example\/reset-password\?token=[\w-]{43}\n/);
    expect(JSON.stringify(add.mock.calls)).not.toContain(tokenIn(mail));
    expect(await reset(site, add.mock.calls[0][0].id)).toBe(400);
    expect((await site.post('/verify-email', { token: tokenIn(mail) })).body.code).toBe('ERR_INVALID_LINK');
    for (let count = 0; count < 2; count++)
      expect((await site.visitor().open(pathIn(mail))).status).toBe(200);
    expect(await reset(site, tokenIn(mail))).toBe(204);
    expect((await site.visitor().open(pathIn(mail))).status).toBe(400);
  });

  test('a link expires after ten minutes', async () => {
    vi.useFakeTimers({ toFake: ['Date'] });
    onTestFinished(() => void vi.useRealTimers());
    const site = await startAccounts();
    const [ada, bob] = [await site.resetToken(), await site.resetToken('bob@example.com')];
    vi.advanceTimersByTime(599_999);
    expect(await reset(site, ada)).toBe(204);
    vi.advanceTimersByTime(1);
    expect(await reset(site, bob)).toBe(400);
  });

  test.each([
    ['a namesake takes the name', { id: 9 }],
    ["the app's own code changes the email", { email: 'other@example.com' }],
    ["the app's own code changes the password", { password: `$2b$04$${'a'.repeat(21)}.${'a'.repeat(30)}.` }],
  ])('a link ends when %s', async (_name, change) => {
    const site = await startAccounts();
    const token = await site.resetToken();
    site.users.updateUser(userNamed('ada', 1, change));
    expect(await reset(site, token)).toBe(400);
  });

  test('users who share an email each get a link, unless they have no password', async () => {
    const email = 'family@example.com';
    const users = new InMemoryUserDetailsManager([
      userNamed('ada', 1, { email }),
      userNamed('bob', 2, { email }),
      userNamed('sso', 3, { email, password: null }),
    ]);
    const site = await startAccounts({}, { users });
    await site.post('/forgot-password', { email });
    const mails = await site.mails();
    expect(mails.map(({ text }) => /"(\w+)"/.exec(text)[1])).toEqual(['ada', 'bob']);
    await reset(site, tokenIn(mails[1]));
    expect([(await site.logIn('ada')).status, (await site.logIn('bob')).status]).toEqual([200, 401]);
  });

  test('keeps the old password if the logins cannot be ended', async () => {
    const site = await startAccounts();
    await site.browserOf('ada');
    const token = await site.resetToken();
    site.store.fail = (method, id) => method === 'set' && id.startsWith('pc-');
    expect(await reset(site, token)).toBe(503);
    expect((await site.logIn('ada', NEW_PASSWORD)).status).toBe(401);
  });

  test('a chain with only tokens serves the page of its link', async () => {
    const sent = [];
    const extension = accounts({ origin: ORIGIN, sendMail: (mail) => sent.push(mail) });
    const builder = securityWithUsers(new InMemoryUserDetailsManager([userNamed('ada', 1)]));
    const security = builder
      .securityMatcher('/api/**')
      .jwt({ secret: SECRET })
      .tokenEndpoints()
      .with(extension)
      .build();
    const { send } = await serve(express().use(security));
    await send('/api/auth/forgot-password', { json: { email: 'ada@example.com' } });
    await extension.flush();
    const [, action] = /action="(.+?)"/.exec((await send(pathIn(sent[0]), { headers: PAGE })).text);
    expect((await send(`${action}?stylesheet`)).headers['content-type']).toContain('text/css');
    const { text } = await send(action, { form: { token: tokenIn(sent[0]), newPassword: NEW_PASSWORD } });
    expect(text).toContain('Your password was changed.');
  });
});
