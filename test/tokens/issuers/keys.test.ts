import { SecurityEvents } from 'portcullis-security';
import { expect, onTestFinished, test, vi } from 'vitest';
import {
  authenticator,
  DISCOVERY,
  newKey,
  REFUSED,
  stopClock,
  stubIssuer,
  UNAVAILABLE,
} from './stub-issuer.js';

const down = (res) => void res.writeHead(500).end();
const hang = () => undefined;

/** An issuer whose keys have been fetched once, with the clock stopped. */
async function warm(options?, context?) {
  const advance = stopClock();
  const stub = await stubIssuer();
  const authenticate = authenticator({ ...stub.options, ...options }, context);
  const token = await stub.sign();
  await authenticate(token);
  return { advance, stub, authenticate, token };
}

test('start-up fetches nothing, and simultaneous requests share one fetch', async () => {
  const stub = await stubIssuer();
  const authenticate = authenticator(stub.options);
  const tokens = await Promise.all(Array.from({ length: 20 }, (_, sub) => stub.sign({ sub: `user${sub}` })));
  expect(stub.requests).toEqual([]);

  const names = (await Promise.all(tokens.map(authenticate))).map(({ name }) => name);
  expect(new Set(names).size).toBe(20);
  expect(stub.requests.map(({ path }) => path)).toEqual([DISCOVERY, '/jwks']);
});

test('jwksUri skips discovery, and the issuer need not be a URL', async () => {
  const stub = await stubIssuer();
  const authenticate = authenticator({ issuer: 'billing', audience: 'api', jwksUri: `${stub.issuer}/jwks` });
  expect((await authenticate(await stub.sign({ iss: 'billing' }))).name).toBe('ada');
  expect(stub.hits(DISCOVERY)).toBe(0);
});

test('discovery keeps the path of an issuer and drops its trailing slash', async () => {
  const stub = await stubIssuer();
  const issuer = `${stub.issuer}/realms/shop/`;
  stub.routes[`/realms/shop${DISCOVERY}`] = () => ({ issuer, jwks_uri: `${stub.issuer}/jwks` });
  expect((await authenticator({ issuer, audience: 'api' })(await stub.sign({ iss: issuer }))).name).toBe(
    'ada',
  );
});

test('a new key is picked up at once, by one fetch', async () => {
  const { stub, authenticate } = await warm();
  stub.keys.unshift(await newKey('second'));
  const tokens = [await stub.sign({ sub: 'a' }), await stub.sign({ sub: 'b' })];
  expect(await Promise.all(tokens.map(authenticate))).toMatchObject([{ name: 'a' }, { name: 'b' }]);
  expect(stub.hits('/jwks')).toBe(2);
});

test('unknown key ids cause one fetch in 30 seconds', async () => {
  const { advance, stub, authenticate } = await warm();
  for (const [seconds, fetches] of [
    [0, 2],
    [0, 2],
    [29, 2],
    [1, 3],
    [0, 3],
  ]) {
    advance(seconds);
    await expect(authenticate(await stub.sign({}, { kid: crypto.randomUUID() }))).rejects.toMatchObject(
      REFUSED,
    );
    expect(stub.hits('/jwks')).toBe(fetches);
  }
});

test('an unknown key id does not refetch keys that it has just fetched', async () => {
  const stub = await stubIssuer();
  await expect(authenticator(stub.options)(await stub.sign({}, { kid: 'x' }))).rejects.toMatchObject(REFUSED);
  expect(stub.hits('/jwks')).toBe(1);
});

test('a token without a key id is refused where several keys fit', async () => {
  const stub = await stubIssuer();
  stub.keys.push(await newKey('second'));
  await expect(authenticator(stub.options)(await stub.sign({}, { kid: undefined }))).rejects.toMatchObject(
    REFUSED,
  );
});

test.each(['second', 'first'])(
  "a known token ends 10 minutes after key '%s' replaces its own",
  async (kid) => {
    const { advance, stub, authenticate, token } = await warm();
    stub.keys = [await newKey(kid)];
    advance(599);
    expect((await authenticate(token)).name).toBe('ada');
    advance(1);
    await expect(authenticate(token)).rejects.toMatchObject(REFUSED);
    expect(stub.hits('/jwks')).toBe(2);
  },
);

test('a known token outlives a change to the other keys', async () => {
  const { advance, stub, authenticate, token } = await warm({ keys: { ttl: '1m' } });
  stub.keys.push(await newKey('second'));
  advance(60);
  expect((await authenticate(token)).name).toBe('ada');
  expect(stub.hits('/jwks')).toBe(2);
});

test('the last good keys serve for an hour of outage, then 503, until the issuer is back', async () => {
  const events = new SecurityEvents();
  const failures = vi.fn();
  events.on('serviceFailure', failures);
  const { advance, stub, authenticate, token } = await warm({}, { events });
  const working = { ...stub.routes };
  stub.routes = { [DISCOVERY]: down, '/jwks': down };

  advance(600 + 3599);
  expect((await authenticate(token)).name).toBe('ada');
  expect((await authenticate(await stub.sign({ sub: 'new' }))).name).toBe('new');
  expect(failures.mock.lastCall[0].error.cause.message).toContain('/jwks failed: status 500');

  advance(1);
  await expect(authenticate(token)).rejects.toMatchObject(UNAVAILABLE);
  const requests = stub.requests.length;
  stub.routes = working;
  await expect(authenticate(token)).rejects.toMatchObject(UNAVAILABLE);
  expect(stub.requests.length).toBe(requests);

  advance(1);
  expect((await authenticate(token)).name).toBe('ada');
});

test('maxStale of zero serves no old keys', async () => {
  const { advance, stub, authenticate, token } = await warm({ keys: { maxStale: '0s' } });
  stub.routes['/jwks'] = down;
  advance(600);
  await expect(authenticate(token)).rejects.toMatchObject(UNAVAILABLE);
});

test('once an outage is known, requests do not wait for the retry', async () => {
  const { advance, stub, authenticate, token } = await warm({ timeout: '10m' });
  stub.routes['/jwks'] = down;
  advance(600);
  await authenticate(token);
  stub.routes['/jwks'] = hang;
  advance(1);
  expect((await authenticate(token)).name).toBe('ada');
  await vi.waitFor(() => expect(stub.hits('/jwks')).toBe(3));
});

test('an unknown key id during an outage gets 503, while known ones pass', async () => {
  const { stub, authenticate, token } = await warm();
  stub.routes['/jwks'] = down;
  for (const kid of ['second', 'third']) {
    await expect(authenticate(await stub.sign({}, { kid }))).rejects.toMatchObject(UNAVAILABLE);
  }
  expect(stub.hits('/jwks')).toBe(2);
  expect((await authenticate(token)).name).toBe('ada');
});

test.each([
  ['hangs', hang, /no answer in 500 ms/],
  ['stalls in the body', (res) => void res.write('{'), /no answer in 500 ms/],
  ['drops the connection', (res) => void res.destroy(), /failed/],
  ['redirects', (res) => void res.writeHead(302, { location: '/moved' }).end(), /status 302/],
  ['sends HTML', (res) => void res.end('<html>'), /not a JSON object/],
  ['sends no key set', () => ({}), /malformed/],
  ['sends a broken key', () => ({ keys: [{ kty: 'EC', crv: 'P-256', kid: 'first' }] }), /./],
  ['sends too much', () => ({ keys: [], padding: 'x'.repeat(512 * 1024) }), /over 524288 bytes/],
])('a key server that %s gives 503', async (_, route, reason) => {
  const stub = await stubIssuer();
  Object.assign(stub.routes, { '/moved': stub.routes['/jwks'], '/jwks': route });
  const error = await authenticator({ ...stub.options, timeout: '500ms' })(await stub.sign()).catch((e) => e);
  expect(error).toMatchObject({ ...UNAVAILABLE, message: 'The token issuer is unavailable.' });
  expect(error.cause.message).toMatch(reason);
  expect(stub.hits('/moved')).toBe(0);
});

test('the default timeout is 5 seconds', async () => {
  const stub = await stubIssuer();
  const token = await stub.sign();
  vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  stub.routes[DISCOVERY] = () => void vi.advanceTimersByTime(5000);
  const error = await authenticator(stub.options)(token).catch((e) => e);
  expect(error.cause.message).toContain('no answer in 5000 ms');
});

test.each([
  ['another issuer', (issuer) => ({ issuer: `${issuer}/`, jwks_uri: `${issuer}/jwks` }), /another issuer/],
  ['no keys', (issuer) => ({ issuer }), /no https URL/],
  ['keys that are not on the web', (issuer) => ({ issuer, jwks_uri: 'data:,{"keys":[]}' }), /no https URL/],
])('discovery that names %s gives 503', async (_, metadata, reason) => {
  const stub = await stubIssuer();
  stub.routes[DISCOVERY] = () => metadata(stub.issuer);
  const error = await authenticator(stub.options)(await stub.sign()).catch((e) => e);
  expect(error).toMatchObject(UNAVAILABLE);
  expect(error.cause.message).toMatch(reason);
  expect(stub.hits('/jwks')).toBe(0);
});

test('an https issuer cannot lead to plain http, even on loopback', async () => {
  const stub = await stubIssuer();
  const issuer = stub.issuer.replace('http:', 'https:');
  const fetch = vi.spyOn(globalThis, 'fetch');
  onTestFinished(() => fetch.mockRestore());
  fetch.mockImplementation(async () => Response.json({ issuer, jwks_uri: `${stub.issuer}/jwks` }));
  await expect(
    authenticator({ issuer, audience: 'api' })(await stub.sign({ iss: issuer })),
  ).rejects.toMatchObject(UNAVAILABLE);
  expect(fetch).toHaveBeenCalledOnce();
});

test('a known token that expires while the keys are fetched is refused', async () => {
  const { advance, stub, authenticate, token } = await warm();
  const serve = stub.routes['/jwks'];
  stub.routes['/jwks'] = () => (advance(86_400), serve());
  advance(600);
  await expect(authenticate(token)).rejects.toThrow('expired');
});

test('a failed fetch from before the keys were due does not prolong a withdrawn key', async () => {
  const { advance, stub, authenticate, token } = await warm();
  const serve = stub.routes['/jwks'];
  stub.routes['/jwks'] = down;
  await expect(authenticate(await stub.sign({}, { kid: 'unknown' }))).rejects.toMatchObject(UNAVAILABLE);
  stub.routes['/jwks'] = serve;
  stub.keys = [await newKey('first')];
  advance(600);
  await expect(authenticate(token)).rejects.toMatchObject(REFUSED);
});

test.each([
  ['first', 1],
  [undefined, 2],
])('a wrong signature under the key id %s is refused with %i fetches in all', async (kid, fetches) => {
  const { stub, authenticate } = await warm();
  const forged = await stub.sign({}, {}, await newKey(kid));
  await expect(authenticate(forged)).rejects.toMatchObject({ ...REFUSED, cause: { check: 'signature' } });
  expect(stub.hits('/jwks')).toBe(fetches);
});

test('a key set may have 512 KiB and not a byte more', async () => {
  const stub = await stubIssuer();
  const [json, token] = [JSON.stringify(stub.routes['/jwks']()), await stub.sign()];
  stub.routes['/jwks'] = (res) => void res.end(json.padEnd(512 * 1024));
  expect((await authenticator(stub.options)(token)).name).toBe('ada');
  stub.routes['/jwks'] = (res) => void res.end(json.padEnd(512 * 1024 + 1));
  await expect(authenticator(stub.options)(token)).rejects.toMatchObject(UNAVAILABLE);
});

test('JSON that is no object is not taken for a key set', async () => {
  const stub = await stubIssuer();
  stub.routes['/jwks'] = () => [];
  const error = await authenticator(stub.options)(await stub.sign()).catch((e) => e);
  expect(error.cause.message).toContain('not a JSON object');
});

test('the connection of an error page that never ends is closed', async () => {
  const stub = await stubIssuer();
  const closed = vi.fn();
  stub.routes['/jwks'] = (res) => void res.on('close', closed).writeHead(500).write('down');
  await expect(authenticator(stub.options)(await stub.sign())).rejects.toMatchObject(UNAVAILABLE);
  await vi.waitFor(() => expect(closed).toHaveBeenCalled(), { interval: 5 });
});

test('the timeout ends a stalled body that fetch itself does not abort', async () => {
  const stub = await stubIssuer();
  const fetch = vi.spyOn(globalThis, 'fetch');
  onTestFinished(() => fetch.mockRestore());
  fetch.mockImplementation(async () => new Response(new ReadableStream()));
  const error = await authenticator({ ...stub.options, timeout: '5ms' })(await stub.sign()).catch((e) => e);
  expect(error.cause.message).toContain('no answer in 5 ms');
});
