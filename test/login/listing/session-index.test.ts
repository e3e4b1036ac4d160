import { expect, test } from 'vitest';
import { editRecords, withCarriers } from '../support.js';
import { startListing } from './support.js';

const indexIn = ({ records }) => [...records.values()].flatMap((text) => JSON.parse(text).index ?? []);

test('each session has one entry, which a later request does not rewrite', async () => {
  const { browserOf, store } = await startListing(withCarriers());
  const [first] = [await browserOf('ada'), await browserOf('ada')];
  const before = indexIn(store);
  const { body } = await first.send('/logins', { headers: { 'user-agent': 'Disguise' } });
  expect([body.length, before.length]).toEqual([2, 2]);
  expect(indexIn(store)).toEqual(before);
});

test('the entry of a remembered login follows it to its new session', async () => {
  const { browserOf, store } = await startListing(withCarriers().rememberMe());
  const browser = await browserOf('ada', { 'remember-me': 'on' });
  browser.cookies.delete('connect.sid');
  await browser.send('/me');
  expect(
    indexIn(store).map(({ sessionId }) => browser.cookies.get('connect.sid').includes(sessionId)),
  ).toEqual([true]);
});

test.each([
  [98, 'expired', 100, 2],
  [99, 'expired', 2, 2],
  [99, 'live', 100, 1],
])('after one session and %i %s ones, a login leaves %i entries', async (count, state, entries, listed) => {
  const { browserOf, tokensOf, list, store } = await startListing(withCarriers());
  await browserOf('ada');
  const others = Array.from({ length: count }, (_, at) => ({
    id: `login-${at}`,
    sessionId: `session-${at}`,
  }));
  editRecords(store, ({ index }) => index?.push(...others));
  if (state === 'live') for (const { sessionId } of others) store.records.set(sessionId, '{"cookie":{}}');
  await browserOf('ada');
  const sessions = (await list(await tokensOf('ada'))).filter(({ kind }) => kind === 'session');
  expect([indexIn(store).length, sessions.length]).toEqual([entries, listed]);
});
