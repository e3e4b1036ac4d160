import { once } from 'node:events';
import { connect } from 'node:net';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { EXPRESS_VERSIONS, serve } from '../support/http.js';
import { PASSWORD, SECRET, securityWithUsers } from '../support/users.js';

const CHUNK = `10000\r\n${'a'.repeat(0x10000)}\r\n`;
const HEAD = 'POST /api/auth/login HTTP/1.1\r\nHost: localhost\r\n';

describe.each(EXPRESS_VERSIONS)('Express $version', ({ express }) => {
  async function start() {
    const sockets = [];
    const security = securityWithUsers().jwt({ secret: SECRET }).tokenEndpoints().build();
    const app = express().use((req, _res, next) => (sockets.push(req.socket), next()), security);
    const server = await serve(app);
    const open = () => connect(new URL(server.url).port, '127.0.0.1').on('error', () => {});
    return { ...server, sockets, open };
  }

  test('a 200 MB chunked body is refused at the limit, and its connection is closed', async () => {
    const { open, sockets } = await start();
    const kinds = ['json', 'x-www-form-urlencoded', 'json\r\nContent-Encoding: gzip'];
    const upload = async (kind) => {
      const client = open();
      client.write(`${HEAD}Content-Type: application/${kind}\r\nTransfer-Encoding: chunked\r\n\r\n`);
      Readable.from(Array(3200).fill(CHUNK)).pipe(client, { end: false });
      expect(String(await once(client, 'data'))).toMatch(/^HTTP\/1.1 413 /);
      await new Promise((resolve) => client.on('close', resolve));
    };
    await Promise.all(kinds.map(upload));
    expect(Math.max(...sockets.map(({ bytesRead }) => bytesRead))).toBeLessThan(2_000_000);
  });

  test('a declared length over the limit is refused before the body arrives', async () => {
    const client = (await start()).open();
    client.write(`${HEAD}Content-Type: application/json\r\nContent-Length: 200000000\r\n\r\n`);
    expect(String(await once(client, 'data'))).toMatch(/^HTTP\/1.1 413 /);
  });

  test('a body that is a little too large leaves the connection usable', async () => {
    const { send, sockets } = await start();
    const logIn = (password) => send('/api/auth/login', { json: { username: 'ada', password } });
    expect((await logIn('a'.repeat(20_000))).status).toBe(413);
    expect((await logIn(PASSWORD)).status).toBe(200);
    expect(sockets[1]).toBe(sockets[0]);
  });
});
