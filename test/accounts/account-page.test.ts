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
