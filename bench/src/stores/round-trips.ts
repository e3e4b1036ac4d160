import { Child } from '../child.js';
import { PATH } from '../fixture.js';
import { logIn } from '../http/requests.js';
import { median, printTable } from '../report.js';
import { Gate } from './gate.js';
import { withServices } from './services.js';
import type { SiteApi } from './site.js';

/** The first tries also open connections and load scripts. The median leaves them out. */
const TRIES = 7;

/** Prepares a client, and returns the request to count. */
type Client = (port: number) => Promise<() => Promise<unknown>>;

const bearer: Client = async (port) => {
  const { accessToken } = JSON.parse((await logIn(port, 0)).text) as { accessToken: string };
  return () => get(port, { authorization: `Bearer ${accessToken}` });
};
const session: Client = async (port) => {
  const [cookie = ''] = (await logIn(port, 0, '/login')).headers.getSetCookie().join().split(';');
  return () => get(port, { cookie });
};
const login: Client = async (port) => () => logIn(port, 0);

export function roundTrips(): Promise<void> {
  return withServices(async (direct) => {
    const gate = new Gate();
    const postgres = await gate.before(direct.postgres);
    const redis = await gate.before(direct.redis as string);
    const child = new Child<SiteApi>(new URL('./site.js', import.meta.url));
    try {
      const withoutRedis = await child.call('listen', { postgres }, false);
      const withRedis = await child.call('listen', { postgres, redis }, false);
      const withoutTouch = await child.call('listen', { postgres, redis }, true);
      const rows: string[][] = [];
      for (const [name, client, port] of [
        ['Bearer token, PostgreSQL', bearer, withoutRedis],
        ['Bearer token, PostgreSQL + Redis', bearer, withRedis],
        ['Session in Redis, with disableTouch', session, withoutTouch],
        ["Session in Redis, with express-session's touch", session, withRedis],
        ['Token login, PostgreSQL + Redis', login, withRedis],
      ] as const) {
        const request = await client(port);
        const counts: number[] = [];
        while (counts.length < TRIES) counts.push(await gate.count(request));
        rows.push([name, median(counts)]);
      }
      printTable('Serial round trips to the stores', ['Request', 'Round trips'], rows);
    } finally {
      child.stop();
    }
  });
}

async function get(port: number, headers: Record<string, string>): Promise<void> {
  const response = await fetch(`http://127.0.0.1:${port}${PATH}`, { headers, redirect: 'manual' });
  const text = await response.text();
  if (response.status !== 200) throw new Error(`Expected status 200, and got ${response.status}: ${text}`);
}
