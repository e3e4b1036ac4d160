// What docs/evidence/standards.md says of passwords and sessions, where no other test shows it.
import { hash, verify } from '@node-rs/argon2';
import { dictionary } from '@zxcvbn-ts/language-common';
import session from 'express-session';
import { httpSecurity, InMemoryUserDetailsManager, User } from 'portcullis-security';
import { accounts } from 'portcullis-security/accounts';
import { expect, test } from 'vitest';
import { ORIGIN, startAccounts } from '../accounts/site.js';
import { basic, encoder, PASSWORD, SECRET, securityWithUsers, testUsers } from '../support/users.js';
import { MINUTE, stopClock } from '../tokens/set-up.js';
import { startSite } from '../support/site.js';

const NOBODY = 'anonymousUser';

/** Gives a function that tries a password by form, by the token endpoint and by Basic, and lists the statuses. */
async function threeWaysIn(users) {
  const builder = securityWithUsers(users).formLogin().httpBasic().jwt({ secret: SECRET }).tokenEndpoints();
  const { visitor, send } = await startSite(builder);
  return async (username, password) => {
    const [browser, json] = [visitor(), { username, password }];
    const answers = [
      await browser.send('/login', { json, headers: { 'x-xsrf-token': await browser.token() } }),
      await send('/api/auth/login', { json }),
      await send('/orders', basic(username, password)),
    ];
    return answers.map(({ status }) => status);
  };
}

test('form, token and Basic logins share the account check and the throttle', async () => {
  const users = testUsers();
  const logIn = await threeWaysIn(users);
  users.updateUser({ ...users.loadUserByUsername('bob'), enabled: false });
  expect(await logIn('bob', PASSWORD)).toEqual([401, 401, 401]);

  expect(await logIn('ada', PASSWORD)).toEqual([200, 200, 200]);
  for (let round = 0; round < 3; round++) await logIn('ada', 'wrong');
  expect(await logIn('ada', PASSWORD)).toEqual([429, 429, 429]);
});

test.each([
  ['64 mixed characters', ' Mixed <case> & é: '.padEnd(64, 'x')],
  ['lower-case letters alone', 'onlylowercaseletters'],
])('a password of %s is checked exactly', async (_name, password) => {
  const users = testUsers();
  const hash = await encoder.encode(password);
  users.createUser(User.withUsername('cy').password(hash).roles('USER').build());
  const logIn = await threeWaysIn(users);
  for (const near of [`${password} `, password.toUpperCase(), password.slice(0, -1)]) {
    expect(await logIn('cy', near)).toEqual([401, 401, 401]);
    expect(await logIn('cy', password)).toEqual([200, 200, 200]);
  }
});

test('a password over 72 bytes is refused, not cut', async () => {
  const longest = 'é'.repeat(36);
  expect(await encoder.matches(`${longest}é`, await encoder.encode(longest))).toBe(false);
  await expect(encoder.encode(`${longest}é`)).rejects.toMatchObject({ code: 'ERR_INVALID_PASSWORD' });
});

test('with an encoder of argon2, any 64 characters are a password', async () => {
  const argon2 = {
    encode: (raw) => hash(raw, { memoryCost: 64 }),
    matches: (raw, stored) => verify(stored, raw),
  };
  const builder = httpSecurity()
    .userDetailsService(new InMemoryUserDetailsManager())
    .passwordEncoder(argon2)
    .formLogin();
  const { send } = await startSite(
    builder
      .jwt({ secret: SECRET })
      .tokenEndpoints()
      .with(accounts({ origin: ORIGIN, sendMail() {} })),
  );
  const post = (path, json) => send(`/api/auth${path}`, { json });
  const logIn = (username, password) => post('/login', { username, password });
  const password = '密🔑'.repeat(32);
  expect((await post('/register', { username: 'eve', email: 'eve@example.com', password })).status).toBe(201);
  expect((await logIn('eve', `${password.slice(0, -2)}🔒`)).status).toBe(401);
  expect((await logIn('eve', password)).status).toBe(200);
});

test('the list of common passwords has over 3,000 of the default minimum length', async () => {
  const common = dictionary['passwords-common'].filter(({ length }) => length >= 8);
  const account = { username: 'eve', email: 'eve@example.com', password: common[3000] };
  expect((await (await startAccounts()).post('/register', account)).body.code).toBe('ERR_WEAK_PASSWORD');
});

test('the password field is masked, and open to password managers', async () => {
  const { visitor } = await startSite(securityWithUsers().formLogin());
  const { text } = await visitor().open('/login');
  expect(text).toContain('name="password" type="password" autocomplete="current-password"');
  expect(text).not.toMatch(/<script|onpaste/);
});

test('logging in again swaps the session id for a new one of 192 bits', async () => {
  const { visitor } = await startSite(securityWithUsers().formLogin());
  const ada = visitor();
  const id = () => /^s:(.+?)\./.exec(decodeURIComponent(ada.cookies.get('connect.sid')))[1];
  await ada.logIn();
  const [firstId, copy] = [id(), visitor(ada.cookies)];
  expect(await copy.name()).toBe('ada');

  await ada.logIn();
  expect(id()).not.toBe(firstId);
  expect(Buffer.from(id(), 'base64url')).toHaveLength(24);
  expect([await ada.name(), await copy.name()]).toEqual(['ada', NOBODY]);
});

test('a session left idle for cookie.maxAge ends on the server', async () => {
  const advance = stopClock();
  const { visitor } = await startSite(securityWithUsers().formLogin(), {
    store: new session.MemoryStore(),
    session: { rolling: true, cookie: { maxAge: 30 * MINUTE } },
  });
  const ada = visitor();
  await ada.logIn();
  const names = [];
  for (const idle of [29, 29, 31]) {
    advance(idle * MINUTE);
    names.push(await ada.name());
  }
  expect(names).toEqual(['ada', 'ada', NOBODY]);
});
