import { gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { forkServer } from '../support/forked-server.js';
import { basic } from '../support/users.js';

const MEGABYTE = 'a'.repeat(1_000_000);
// Each kind of input adds up to more than the heap, so keeping any of it ends the server.
const HEAP_MB = 64;
const REPEATS = 100;

const JSON_TYPE = { 'content-type': 'application/json' };
const bomb = gzipSync(Buffer.alloc(200_000_000, ' '));
const header = Buffer.from('{"alg":"HS256"}').toString('base64url');

async function cappedServer() {
  return forkServer('test/load/limits-server.ts', {
    execArgv: [`--max-old-space-size=${HEAP_MB}`, '--expose-gc'],
  });
}

test.each([
  ['a token', 401, (n) => ['/private', { token: `${header}.${MEGABYTE}.${n}` }]],
  ['a Basic name', 401, (n) => ['/private', basic(n + MEGABYTE)]],
  ['a path', 400, (n) => [`/${MEGABYTE}${n}`]],
  ['a login body', 413, (n) => ['/api/auth/login', { json: { username: `${n}`, password: MEGABYTE } }]],
  ['a refresh form', 413, (n) => ['/api/auth/refresh', { form: { refreshToken: MEGABYTE + n } }]],
  [
    'a compressed body',
    413,
    () => ['/api/auth/login', { body: bomb, headers: { ...JSON_TYPE, 'content-encoding': 'gzip' } }],
  ],
])('%s over the limit gets %i, within a capped heap', async (_kind, status, requestNumber) => {
  const { send } = await cappedServer();
  for (let n = 0; n < REPEATS; n++) expect((await send(...requestNumber(n))).status).toBe(status);
  expect((await send('/compile?piece=!&times=1&end=true')).body).toEqual({ compiled: true });
});

test('an expression over the limits is refused, within a capped heap', async () => {
  const { send } = await cappedServer();
  for (const [piece, times] of [
    ['true or ', 20_000_000],
    ['(', 100_000_000],
    ['(', 900],
    ['!', 900],
  ]) {
    const { body } = await send(`/compile?${new URLSearchParams({ piece, times, end: 'true' })}`);
    expect(body.message).toMatch(/^An expression (has|nests) at most \d+/);
  }
});
