import { once } from 'node:events';
import http from 'node:http';
import { expect, onTestFinished, test } from 'vitest';
import { startSite } from '../../support/site.js';
import { loggedIn, site } from './support.js';

const LIMIT = 256 * 1024;
const FORM = { 'content-type': 'application/x-www-form-urlencoded' };

const part = (head) => (token) =>
  `--b\r\nContent-Disposition: form-data; ${head}\r\n\r\n${token}\r\n--b--\r\n`;

test.each([
  ['JSON with spaces', 'application/json', (token) => `{ "_csrf" : "${token}" }`],
  ['a part with an unquoted name', 'multipart/form-data; boundary=b', part('name=_csrf')],
  ['a part with a type', 'multipart/form-data; boundary=b', part('name="_csrf"\r\nContent-Type: text/plain')],
])('the token is found in %s', async (_, type, bodyWith) => {
  const { ada, token } = await loggedIn();
  const status = async (value) =>
    (await ada.send('/pay', { headers: { 'content-type': type }, body: bodyWith(value) })).status;
  expect([await status(token), await status('x'.repeat(86))]).toEqual([200, 403]);
});

test('the token counts only within the first 256 KiB', async () => {
  const { ada, token } = await loggedIn();
  const field = `&_csrf=${token}&`;
  const statusAt = async (offset) =>
    (await ada.send('/pay', { headers: FORM, body: `${'a='.padEnd(offset, 'x')}${field}b=1` })).status;
  expect([await statusAt(LIMIT - field.length), await statusAt(LIMIT)]).toEqual([200, 403]);
});

test('a body without a token is rejected after 256 KiB, before it ends', async () => {
  const { url } = await startSite(site());
  const request = http.request(`${url}/login`, { method: 'POST', headers: FORM, agent: false });
  onTestFinished(() => void request.on('error', () => {}).destroy());
  request.write('a='.padEnd(LIMIT, 'x'));
  const [response] = await once(request, 'response', { signal: AbortSignal.timeout(3000) });
  expect(response.statusCode).toBe(403);
});
