import { expect, test } from 'vitest';
import { PASSWORD, securityWithUsers } from '../support/users.js';
import { startApp } from './support.js';

test.each([[['pass']], ['pass word'], ['pass.'], ['.pass'], ['user[ ]']])(
  'the password field cannot be %j',
  (passwordField) => {
    expect(() => securityWithUsers().formLogin({ passwordField }).build()).toThrow(
      'passwordField must name a field',
    );
  },
);

test('the fields of a login form can have brackets', async () => {
  const fields = { usernameField: 'user[name]', passwordField: 'user[secret]' };
  const browser = (await startApp(securityWithUsers().formLogin(fields))).visitor();
  await browser.submit('/login', { 'user[name]': 'ada', 'user[secret]': PASSWORD });
  expect((await browser.send('/me')).body.name).toBe('ada');
});
