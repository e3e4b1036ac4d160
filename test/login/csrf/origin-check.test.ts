import { expect, onTestFinished, test, vi } from 'vitest';
import { forgetWarnings } from '../../../src/core/warnings.js';
import { recordWarnings } from '../../support/warnings.js';
import { loggedIn, post } from './support.js';

test.each([
  ['https://app.example', 'app.example', 200],
  ['https://app.example', 'app.example:443', 200],
  ['http://app.example', 'app.example:80', 200],
  ['http://app.example:8080', 'app.example:8080', 200],
  ['https://app.example:4430', 'app.example:4430', 200],
  ['http://app.example', 'app.example:443', 403],
  ['https://app.example', 'app.example:80', 403],
  ['http://app.example80', 'app.example:8080', 403],
  ['https://app.example0', 'app.example:4430', 403],
])('the origin %s with the Host header %s gets %i', async (origin, host, status) => {
  recordWarnings();
  const { ada, token } = await loggedIn();
  expect((await ada.send('/pay', post({ 'x-xsrf-token': token, origin, host }))).status).toBe(status);
});

test('a request that the user started in the browser itself needs only its token', async () => {
  const { ada, token } = await loggedIn();
  const headers = { 'sec-fetch-site': 'none' };
  expect((await ada.send('/pay', post({ ...headers, 'x-xsrf-token': token }))).status).toBe(200);
  expect((await ada.send('/pay', post(headers))).body.code).toBe('ERR_CSRF_TOKEN');
});

test('a mismatch is logged short and printable, and not when the browser says cross-site', async () => {
  const { ada } = await loggedIn();
  forgetWarnings();
  const emit = vi.spyOn(process, 'emitWarning').mockImplementation(() => {});
  onTestFinished(() => emit.mockRestore());
  await ada.send('/pay', post({ origin: 'https://other.example', 'sec-fetch-site': 'cross-site' }));
  await ada.send('/pay', post({ origin: 'http://é'.padEnd(5000, 'x') }));
  const logged = emit.mock.calls.filter(([, { code }]) => code === 'PORTCULLIS_ORIGIN_MISMATCH');
  expect(logged.map(([message]) => message)).toEqual([
    expect.stringContaining(`"${'http://?'.padEnd(200, 'x')}"`),
  ]);
});
