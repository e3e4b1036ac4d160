import {
  AuthenticationManager,
  BadCredentialsError,
  createAuthentication,
  InMemoryThrottleStore,
  ServiceError,
} from 'portcullis-security';
import { afterEach, beforeEach, describe, expect, test, vi } from 'vitest';
import { statusOf } from '../authentication/support.js';

const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const [HOME, AWAY] = ['192.0.2.1', '192.0.2.2'];
const botnet = (index) => `2001:db8:${index.toString(16)}::1`;
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const tally = (statuses) =>
  statuses.reduce((sum, status) => ({ ...sum, [status]: (sum[status] ?? 0) + 1 }), {});
const atOnce = async (count, attempt) => tally(await Promise.all(times(count, attempt)));
const tick = () => new Promise(setImmediate);

async function inTurn(count, attempt) {
  const statuses = [];
  for (let index = 0; index < count; index++) statuses.push(await attempt(index));
  return tally(statuses);
}

/** Answers late, as a store across a network does. */
function remoteStore() {
  const store = new InMemoryThrottleStore();
  const late = (method) =>
    vi.fn(async (...args) => {
      const answer = store[method](...args);
      await tick();
      return answer;
    });
  return { increment: late('increment'), get: late('get'), reset: late('reset') };
}

function setUp(throttle?, ...further) {
  const check = vi.fn(async ({ username = 'nameless', password }) => {
    await tick();
    if (password !== 'right') throw new BadCredentialsError();
    return createAuthentication({ name: username, authorities: [] });
  });
  const manager = new AuthenticationManager([{ authenticate: check }, ...further], { throttle });
  const send = (password) => (username, address) =>
    statusOf(manager.authenticate({ username, password, address }));
  return { manager, check, guess: send('wrong'), logIn: send('right') };
}

beforeEach(() => void vi.useFakeTimers({ toFake: ['Date', 'setTimeout', 'clearTimeout'] }));
afterEach(() => void vi.useRealTimers());

describe.each([
  ['in memory', () => undefined],
  ['remote', remoteStore],
])('with a store that is %s', (_, store) => {
  test('one account from one address gets 8 failures in 15 minutes', async () => {
    const { manager, guess, logIn, check } = setUp({ store: store() });
    expect(await inTurn(10, () => guess('ada', AWAY))).toEqual({ 401: 8, 429: 2 });
    vi.advanceTimersByTime(14 * MINUTE);
    await expect(
      manager.authenticate({ username: 'ada', password: 'right', address: AWAY }),
    ).rejects.toMatchObject({
      status: 429,
      headers: { 'Retry-After': '60' },
    });
    expect(check).toHaveBeenCalledTimes(8);
    expect([await logIn('ada', HOME), await logIn('bob', AWAY)]).toEqual([200, 200]);
    vi.advanceTimersByTime(MINUTE);
    expect(await logIn('ada', AWAY)).toBe(200);
  });

  test.each([
    ['one account from one address', 8, () => ['ada', AWAY]],
    ['one account from many addresses', 30, (index) => ['ada', botnet(index)]],
    ['many accounts from one address', 100, (index) => [`user${index}`, AWAY]],
  ])('in parallel, %s gets %d guesses and any number of logins', async (_, limit, who) => {
    const { guess, check } = setUp({ store: store() });
    expect(await atOnce(300, (index) => guess(...who(index)))).toEqual({ 401: limit, 429: 300 - limit });
    expect(check).toHaveBeenCalledTimes(limit);

    const { logIn } = setUp({ store: store() });
    expect(await atOnce(300, (index) => logIn(...who(index)))).toEqual({ 200: 300 });
  });

  test('parallel logins succeed with one failure left, and forgive the rest', async () => {
    const { guess, logIn } = setUp({ store: store() });
    await inTurn(7, () => guess('ada', HOME));
    expect(await atOnce(40, () => logIn('ada', HOME))).toEqual({ 200: 40 });
    expect(await inTurn(9, () => guess('ada', HOME))).toEqual({ 401: 8, 429: 1 });
  });

  test('the right password behind a burst of guesses is refused too', async () => {
    const { guess, logIn } = setUp({ store: store() });
    expect(await atOnce(50, (index) => (index === 49 ? logIn : guess)('ada', AWAY))).toEqual({
      401: 8,
      429: 42,
    });
  });
});

test("a success does not reset the address's count", async () => {
  const { guess, logIn } = setUp({ address: { limit: 5 } });
  const guessAfterLogin = (index) => logIn('mallory', AWAY).then(() => guess(`user${index}`, AWAY));
  expect(await inTurn(7, guessAfterLogin)).toEqual({ 401: 5, 429: 2 });
});

test('spellings of a name, and of an address, share a count', async () => {
  const { guess } = setUp({ accountAndAddress: { limit: 1 } });
  await guess('strasse', AWAY);
  for (const name of ['STRASSE', ' strasse ', 'straße', 'STRAẞE', 'ｓtrasse', 'strássé', 'stra\u200bsse']) {
    expect(await guess(name, `::ffff:${AWAY}`)).toBe(429);
  }
});

test("a user named 'Ada' cannot clear the guesses at 'ada'", async () => {
  const { guess, logIn } = setUp();
  expect(await inTurn(10, () => logIn('Ada', AWAY).then(() => guess('ada', AWAY)))).toEqual({
    401: 8,
    429: 2,
  });
});

describe('the owner of an account under attack', () => {
  test('gets in from a new address while the same strangers guess on and on', async () => {
    const { guess, logIn } = setUp();
    await inTurn(100, (index) => guess('ada', botnet(index % 40)));
    for (let round = 0; round < 5; round++) {
      vi.advanceTimersByTime(15 * MINUTE);
      expect((await inTurn(100, (index) => guess('ada', botnet(index % 40))))[401]).toBeLessThanOrEqual(60);
      expect(await logIn('ada', `192.0.2.${10 + round}`)).toBe(200);
    }
  });

  test('gets in from a known address for 30 days after each login, whatever strangers do', async () => {
    const { guess, logIn } = setUp();
    await logIn('ada', HOME);
    for (const [days, status] of [
      [29, 200],
      [29, 200],
      [30, 429],
    ]) {
      vi.advanceTimersByTime(days * DAY);
      await inTurn(40, (index) => guess('ada', botnet(index)));
      expect([await logIn('ada', AWAY), await logIn('ada', HOME)]).toEqual([429, status]);
    }
  });

  test('gets in from an address that the app unlocks', async () => {
    const { manager, guess, logIn } = setUp();
    await inTurn(8, () => guess('ada', HOME));
    await inTurn(40, (index) => guess('ada', botnet(index)));
    await manager.unlock('ada', HOME);
    expect([await logIn('ada', HOME), await logIn('ada', AWAY)]).toEqual([200, 429]);
  });
});

describe('processes that share a store', () => {
  test('give no more verdicts than one, and refuse no right password', async () => {
    const store = remoteStore();
    const both = [setUp({ store }), setUp({ store })];
    expect(await atOnce(60, (index) => both[index % 2].logIn('ada', HOME))).toEqual({ 200: 60 });
    expect(await atOnce(60, (index) => both[index % 2].guess('ada', AWAY))).toEqual({ 401: 8, 429: 52 });
    expect(store.increment.mock.calls.every(([key]) => /^[\w-]{22}$/.test(key))).toBe(true);
  });

  test('withhold a success if the allowance ran out during its check', async () => {
    const store = remoteStore();
    const [one, other] = [setUp({ store }), setUp({ store })];
    one.check.mockImplementationOnce(async () => {
      await inTurn(8, () => other.guess('ada', AWAY));
      return createAuthentication({ name: 'ada', authorities: [] });
    });
    expect(await one.logIn('ada', AWAY)).toBe(429);
  });
});

test('a 503 is no guess, unless a provider has already judged the password', async () => {
  const outage = () => Promise.reject(new ServiceError(503, 'Busy.'));
  const first = setUp();
  first.check.mockImplementation(outage);
  expect(await inTurn(20, () => first.guess('ada', AWAY))).toEqual({ 503: 20 });

  const second = setUp({}, { authenticate: outage });
  expect(await inTurn(20, () => second.guess('ada', AWAY))).toEqual({ 503: 8, 429: 12 });
});

test.each(['get', 'increment'])('nobody gets in while the store cannot %s', async (method) => {
  const store = remoteStore();
  const { guess, logIn } = setUp({ store });
  for (const fault of [() => Promise.reject(new Error('down')), () => ({ count: NaN })]) {
    store[method].mockImplementation(fault);
    expect([await logIn('ada', HOME), await guess('ada', HOME)]).toEqual([503, 503]);
  }
  store[method].mockReset();
  expect(await logIn('ada', HOME)).toBe(200);
});

test('at most 1,000 attempts wait, for at most 30 seconds', async () => {
  const { logIn, check } = setUp({ accountAndAddress: { limit: 1 } });
  check.mockReturnValueOnce(new Promise(() => {}));
  void logIn('ada', HOME);
  await tick();
  const waiting = atOnce(1000, () => logIn('ada', HOME));
  await tick();
  expect(await logIn('ada', HOME)).toBe(503);
  vi.advanceTimersByTime(30_000);
  expect(await waiting).toEqual({ 503: 1000 });
  expect(check).toHaveBeenCalledOnce();
});

test('a missing address or name does not join strangers in one count', async () => {
  const { guess } = setUp();
  expect(await inTurn(120, (index) => guess(`user${index}`, undefined))).toEqual({ 401: 120 });
  expect(await inTurn(9, () => guess('ada', undefined))).toEqual({ 401: 8, 429: 1 });
  expect(await inTurn(101, () => guess(undefined, AWAY))).toEqual({ 401: 100, 429: 1 });
});

test('throttle: false turns it off', async () => {
  const { guess } = setUp(false);
  expect(await inTurn(20, () => guess('ada', AWAY))).toEqual({ 401: 20 });
});
