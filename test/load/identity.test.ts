import { createAuthentication, TokenService } from 'portcullis-security';
import { Pool } from 'undici';
import { expect, onTestFinished, test } from 'vitest';
import { forkServer } from '../support/forked-server.js';
import { hasService, startPostgres } from '../support/servers.js';
import { SECRET } from '../support/users.js';

const REQUESTS = 100_000;
const CONNECTIONS = 64;

const UPLOAD = {
  type: 'multipart/form-data; boundary=cut',
  body: Buffer.from(
    `--cut\r\nContent-Disposition: form-data; name="file"; filename="a"\r\n\r\n${'x'.repeat(70_000)}\r\n--cut--\r\n`,
  ),
};
const ROUTES = [
  ['/plain'],
  ['/timer'],
  ['/json', { type: 'application/json', body: '{"text":"hello"}' }],
  ['/upload', UPLOAD],
  ['/database'],
  ['/bound'],
  ['/restored'],
  ['/method'],
];

const tokens = new TokenService({ secret: SECRET, trustClaims: true, accessTokenTtl: '1h' });
const users = await Promise.all(
  Array.from({ length: 1000 }, async (_, index) => {
    const name = `user${index}`;
    return { name, token: (await tokens.issue(createAuthentication({ name, authorities: [] }))).accessToken };
  }),
);
// They share connections with the users, and must never inherit one's identity. The odd count mixes routes and callers.
const callers = [...users, ...Array(101).fill({ name: 'anonymousUser' })];

/** Gives the answers that name anyone but their caller. */
async function strayAnswers(count, routes, env) {
  const { port } = await forkServer('test/load/identity-server.ts', {
    env: { SECRET, ...env },
  });
  // Node's own client would take as long as the server.
  const pool = new Pool(`http://127.0.0.1:${port}`, { connections: CONNECTIONS });
  onTestFinished(() => pool.destroy());
  const strays = [];
  let sent = 0;
  const keepSending = async () => {
    while (sent < count) {
      const { name, token } = callers[(sent * 7) % callers.length];
      const [path, { type, body } = {}] = routes[sent++ % routes.length];
      const response = await pool.request({
        method: body ? 'POST' : 'GET',
        path: `${path}?name=${name}`,
        headers: { 'content-type': type, authorization: token && `Bearer ${token}` },
        body,
      });
      const text = await response.body.text();
      if (text !== JSON.stringify([name, name])) strays.push({ path, name, text });
    }
  };
  await Promise.all(Array.from({ length: CONNECTIONS }, keepSending));
  return strays;
}

test(
  '100,000 interleaved requests from 1,000 users never see another identity',
  { timeout: 900_000 },
  async () => {
    const postgres = hasService('postgres') ? await startPostgres() : undefined;
    onTestFinished(() => postgres?.close());
    const strays = await strayAnswers(REQUESTS, ROUTES, { POSTGRES_URL: postgres?.url });
    expect(strays.slice(0, 5)).toEqual([]);
  },
);

test('the same load does show the pooled-callback trap, where authenticationOf stays right', async () => {
  const strays = await strayAnswers(500, [['/unbound']]);
  expect(strays.length).toBeGreaterThan(0);
  for (const { name, text } of strays) expect(JSON.parse(text)[1]).toBe(name);
});
