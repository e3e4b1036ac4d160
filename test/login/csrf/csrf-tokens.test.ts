import express from 'express';
import { expect, test } from 'vitest';
import { loggedIn, post, site } from './support.js';

const spa = () => site().csrf({ spa: true });

/** A request from the app's own page, with more `XSRF-TOKEN` cookies ahead of the visitor's. */
async function statusWithCookies(ada, values, header) {
  const pairs = [...values.map((value) => ['XSRF-TOKEN', value]), ...ada.cookies];
  const cookie = pairs.map((pair) => pair.join('=')).join('; ');
  const headers = { cookie, 'x-xsrf-token': header, 'sec-fetch-site': 'same-origin' };
  return (await ada.send('/pay', post(headers))).status;
}

test('a token with an extra character is rejected, masked or not', async () => {
  const { ada, token } = await loggedIn(spa());
  for (const valid of [token, ada.cookies.get('XSRF-TOKEN')]) {
    expect((await ada.send('/pay', post({ 'x-xsrf-token': valid }))).status).toBe(200);
    expect((await ada.send('/pay', post({ 'x-xsrf-token': `${valid}A` }))).status).toBe(403);
  }
});

test('a token inside a parsed list is rejected, and is no server error', async () => {
  const { ada, token } = await loggedIn(site(), { ahead: [express.json()] });
  expect((await ada.send('/pay', { json: { _csrf: token } })).status).toBe(200);
  expect((await ada.send('/pay', { json: { _csrf: [token] } })).status).toBe(403);
});

test("another app's cookie may be copied undecoded, but an empty one is no token", async () => {
  const { ada } = await loggedIn(spa());
  expect(await statusWithCookies(ada, ['abc%3D'], 'abc%3D')).toBe(200);
  expect(await statusWithCookies(ada, [''], '')).toBe(403);
});

test('cookies prove nothing on a chain that sends no CSRF cookie', async () => {
  const { ada, token } = await loggedIn();
  expect(await statusWithCookies(ada, ['other', token], token)).toBe(200);
  expect(await statusWithCookies(ada, ['other', token], 'other')).toBe(403);
});
