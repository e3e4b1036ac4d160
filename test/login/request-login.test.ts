import { AuthenticationError } from 'portcullis-security';
import { expect, test } from 'vitest';
import { basic } from '../support/users.js';
import { extension, startApp, step, withCarriers } from './support.js';

const WRONG = { headers: { 'x-key': 'wrong' } };
const RIGHT = { headers: { 'x-key': 'right' } };

function start(options) {
  const mechanism = {
    name: 'key',
    automatic: false,
    read: (req) => req.get('x-key') && { key: req.get('x-key') },
    verify: ({ key }) => (key === 'right' ? { source: 'local', identity: 'bob' } : null),
    ...options,
  };
  return startApp(withCarriers().with(extension((chain) => chain.addRequestMechanism(mechanism))));
}

test.each([
  [undefined, 401],
  [false, 401],
  [true, 200],
])('with optional: %s, wrong credentials get a %i on an open path', async (optional, status) => {
  const { send } = await start({ optional });
  expect([(await send('/public/page', WRONG)).status, (await send('/me', WRONG)).status]).toEqual([
    status,
    401,
  ]);
});

test.each([
  [undefined, 'bob', 401],
  [true, 'ada', 200],
])("with lastResort: %s, bob's key beside ada's session is %s", async (lastResort, name, whenWrong) => {
  const browser = await (await start({ lastResort })).browserOf('ada');
  expect([(await browser.send('/me', RIGHT)).body.name, (await browser.send('/me', WRONG)).status]).toEqual([
    name,
    whenWrong,
  ]);
});

test("verify() gets the client's address, and not one that the credentials claim", async () => {
  const addresses = [];
  const { send } = await start({
    read: () => ({ address: '192.0.2.1' }),
    verify: ({ address }) => void addresses.push(address),
  });
  await send('/me');
  expect(addresses).toEqual(['127.0.0.1']);
});

test('a step can refuse credentials that come with each request, and still allow a session', async () => {
  function complete({ carrier }) {
    if (carrier === 'request') throw new AuthenticationError();
  }
  const { send, browserOf } = await startApp(withCarriers().httpBasic().with(step({ complete })));
  const ada = await browserOf('ada');
  expect([(await send('/me', basic('ada'))).status, (await ada.send('/me')).status]).toEqual([401, 200]);
});
