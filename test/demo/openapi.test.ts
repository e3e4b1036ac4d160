import { afterAll, beforeAll, expect, test } from 'vitest';
import { expectValid, operationsOf } from '../integrations/openapi/support.js';
import { hasBrowser, launchBrowser } from '../support/browser.js';
import { cleanUp, startDemo } from './demo.js';

let demo;
beforeAll(async () => void (demo = await startDemo()));
afterAll(cleanUp);

test("the demo's document is valid, and says what anonymous requests get", async () => {
  const { body: document } = await demo.send('/openapi.json');
  await expectValid(document);
  const operations = operationsOf(document);
  expect(operations['GET /actuator/health'].security).toEqual([]);
  expect(operations['POST /api/products'].security).toEqual(
    expect.arrayContaining([{ bearer: ['ADMIN'] }, { bearer: ['MANAGER'] }]),
  );
  expect(operations['GET /api/documents'].security).toContainEqual({ 'api-key': [] });
  // It takes a login, or a challenge in the body. Without the first, Swagger UI would send no token.
  expect(operations['POST /api/auth/totp'].security).toEqual(expect.arrayContaining([{ bearer: [] }, {}]));
  for (const [name, { security }] of Object.entries(operations)) {
    if (security.some((requirement) => Object.keys(requirement).length === 0)) continue;
    const status = await demo.status(name.replace(/\{\w+\}/g, '1'));
    expect(status === 401, name).toBe(security.length > 0);
  }
});

test.skipIf(!hasBrowser())(
  "Swagger UI calls the API with a token, under the demo's CSP",
  async ({ onTestFinished }) => {
    const [browser, { token }] = await Promise.all([launchBrowser(), demo.logIn('admin')]);
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (line) => line.text().includes('Content Security Policy') && faults.push(line.text()));
    const response = await page.goto(`${demo.url}/docs`);
    expect(response.headers()['content-security-policy']).toMatch(/script-src 'self' 'nonce-[^']+';/);

    await page.getByRole('button', { name: 'Authorize', exact: true }).click();
    const form = page.locator('.auth-container', { hasText: '(http, Bearer)' });
    await form.getByRole('textbox').fill(token);
    await form.getByRole('button', { name: 'Apply credentials' }).click();
    await form.getByRole('button', { name: 'Close' }).click();
    await page.locator('[data-path="/api/auth/me"]').click();
    await page.getByRole('button', { name: 'Try it out' }).click();
    await page.getByRole('button', { name: 'Execute' }).click();
    await expect.poll(() => page.locator('.live-responses-table').textContent()).toContain('"admin"');
    expect(faults).toEqual([]);
  },
);
