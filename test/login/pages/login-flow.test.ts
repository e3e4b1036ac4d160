import { InMemoryFactorStore } from 'portcullis-security/mfa';
import { sendPage } from 'portcullis-security';
import { expect, test, vi } from 'vitest';
import { startSite } from '../../support/site.js';
import { PASSWORD, securityWithUsers } from '../../support/users.js';

test.each([
  [true, true],
  ['on', true],
  ['true', true],
  ['yes', true],
  ['1', true],
  [false, false],
  ['', false],
  ['false', false],
  ['off', false],
  [undefined, false],
])('a login with remember-me: %j outlasts its session: %s', async (value, isRemembered) => {
  const ada = (await startSite(securityWithUsers().formLogin().rememberMe())).visitor();
  const json = { username: 'ada', password: PASSWORD, 'remember-me': value };
  await ada.send('/login', { json, headers: { 'x-xsrf-token': await ada.token() } });
  expect(ada.cookies.delete('connect.sid')).toBe(true);
  expect(await ada.name()).toBe(isRemembered ? 'ada' : 'anonymousUser');
});

test('a failed login keeps at most 320 characters of the name in the session', async () => {
  const eve = (await startSite(securityWithUsers().formLogin())).visitor();
  await eve.logIn('x'.repeat(1000));
  expect(/value="(x+)"/.exec((await eve.open('/login?error')).text)[1]).toHaveLength(320);
});

test('a right password leads to the second factor, and not to the failureHandler', async () => {
  const factor = {
    name: 'pin',
    store: new InMemoryFactorStore(),
    form: { label: 'Send the PIN', fields: [{ name: 'code', label: 'PIN' }] },
    enrolledAt: () => 1,
    verify: () => false,
  };
  const failureHandler = vi.fn((_req, res) => res.end());
  const pin = { name: 'pin', configure: (chain) => chain.addFactor(factor) };
  const ada = (await startSite(securityWithUsers().formLogin({ failureHandler }).with(pin))).visitor();
  const { headers } = await ada.logIn();
  expect(failureHandler).not.toHaveBeenCalled();
  expect((await ada.open(headers.location)).text).toContain('Send the PIN');
  expect(await ada.name()).toBe('anonymousUser');
});

test('a page that the successHandler sends already offers the logout', async () => {
  const successHandler = (req, res) => sendPage(req, res, { title: 'Welcome' });
  const ada = (await startSite(securityWithUsers().formLogin({ successHandler }))).visitor();
  expect((await ada.logIn()).text).toContain('action="/logout"');
});

test.each([
  ['successHandler', '/home'],
  ['failureHandler', '/oops'],
  ['loginPath', '//other.example'],
  ['loginProcessingUrl', '//other.example'],
  ['defaultSuccessUrl', '//other.example'],
  ['failureUrl', '//other.example'],
  ['alwaysUseDefaultSuccessUrl', 'yes'],
])('formLogin() names the option %s when it rejects %j', (option, value) => {
  const build = () =>
    securityWithUsers()
      .formLogin({ [option]: value })
      .build();
  expect(build).toThrow(option);
});
