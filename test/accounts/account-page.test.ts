import { expect, test } from 'vitest';
import { startAccounts } from './site.js';

test('accountPage adds to the built-in page, as text, and only for a user', async () => {
  const accountPage = async ({ content }, { name }) => ({ title: `<Hello> ${name}`, content });
  const site = await startAccounts({ accountPage });
  const { text } = await (await site.browserOf('ada')).send('/account');
  expect(text).toMatch(/<h1>&(lt|#60);Hello&(gt|#62); ada<\/h1>/);
  expect(text).toContain('href="/account/password"');
  expect((await site.send('/account')).status).toBe(401);
  await expect(startAccounts({ accountPage: '/mine' })).rejects.toThrow('accountPage');
});

test('each built-in page of a logged-in user has one logout button', async () => {
  const site = await startAccounts();
  const ada = await site.browserOf('ada');
  const buttons = async (browser, path) =>
    (await browser.open(path)).text.split('action="/logout"').length - 1;
  for (const path of ['/account', '/account/password', '/account/email', '/account/logins'])
    expect(await buttons(ada, path)).toBe(1);
  expect(await buttons(site.visitor(), '/register')).toBe(0);
});
