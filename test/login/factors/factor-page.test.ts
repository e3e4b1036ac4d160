import { guard } from 'portcullis-security';
import { expect, test } from 'vitest';
import { PAGE } from '../../support/site.js';
import { credentials, MINUTE, outcome, ownFactor, PIN, REQUIRED, start } from './set-up.js';

const actionsIn = ({ text }) => [...text.matchAll(/action="(\/login[^"]*)"/g)].map(([, action]) => action);
const startGuarded = () =>
  start({
    factors: [ownFactor(), ownFactor('word')],
    routes(router) {
      router.all('/word', guard("hasFactor('word')"), (_req, res) => res.end());
      router.get('/two', guard("isMultiFactor('5m')"), (_req, res) => res.end());
    },
  });

test('the factor page shows a visitor with no challenge only the way back', async () => {
  const page = await (await start()).browser().open('/login/factor');
  expect(actionsIn(page)).toEqual([]);
  expect(page.text).toMatch(/The login has expired[^]*href="\/login"[^>]*>Back to the login page/);
});

test('the factor page keeps the posted challenge after a wrong answer', async () => {
  const ada = (await startGuarded()).browser();
  const { challenge } = (await ada.post('/login', credentials())).body;
  const page = await ada.submit('/login/pin?factor.type=pin', { challenge, code: '0000' });
  expect([page.status, actionsIn(page)]).toEqual([401, ['/login/pin?factor.type=pin']]);
  for (const part of [challenge, 'One more step for ada', 'Back to the login page'])
    expect(page.text).toContain(part);
  expect(actionsIn(await ada.open('/login/factor'))).toEqual(['/login/pin', '/login/word']);
});

test("the page of a step-up is the caller's, although the browser has another user's challenge", async () => {
  const bob = await (await startGuarded()).browser().enter('bob');
  const { challenge } = (await bob.post('/login', credentials())).body;
  const { text } = await bob.open((await bob.open('/word')).headers.location);
  expect([text.includes(challenge), text.includes('Set one up first')]).toEqual([false, true]);
});

test.each([
  ['a page', 'open', '/word'],
  ['a form', 'submit', '/'],
])('after a step-up for %s, the browser goes to the right place', async (_name, method, location) => {
  const ada = await (await startGuarded()).browser().enter();
  await ada[method]('/word');
  expect((await ada.submit('/login/word', { code: PIN })).headers.location).toBe(location);
});

test('a page that asks for a step-up does not redirect a bearer token', async () => {
  const { send, tokenOf } = await startGuarded();
  const answer = await send('/word', { token: await tokenOf(), headers: PAGE });
  expect([outcome(answer), answer.headers['set-cookie']]).toEqual([REQUIRED, undefined]);
});

test('for two recent factors, a browser is asked for the kind that it did not prove last', async () => {
  const { browser, pass } = await startGuarded();
  const ada = await browser().enter();
  pass(6 * MINUTE);
  await ada.post('/login/word', { code: PIN });
  expect((await ada.open('/two')).headers.location).toMatch(/^\/login\?factor.type=password&/);
  pass(6 * MINUTE);
  await ada.post('/login', credentials());
  expect((await ada.open('/two')).headers.location).toMatch(
    /^\/login\/factor\?factor.type=pin&factor.type=word&/,
  );
});
