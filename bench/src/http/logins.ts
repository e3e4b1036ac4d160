import { generateKeys } from '../fixture.js';
import { median, printTable, quantile, ratio } from '../report.js';
import { interleave } from '../rounds.js';
import { load } from './load.js';
import { ALWAYS_NEW, inRotation, loginRequests, tokenRequests } from './requests.js';
import { withServers } from './servers.js';

const ROUNDS = 10;
const LOGINS = { connections: 32, ms: 2000 };
const PROBE = { connections: 1, ms: 2000, pauseMs: 20 };

/** While 32 clients log in without rest, one more sends a known token and another a new one each time. */
export async function loginsAtOnce(): Promise<void> {
  const keys = generateKeys('HS256');
  const tokens = await tokenRequests(keys, ALWAYS_NEW);
  const known = inRotation(tokens.slice(0, 1));
  const fresh = inRotation(tokens.slice(1));
  const logins = inRotation(loginRequests());

  await withServers(['bcryptjs + jose', 'Portcullis'], { keys }, async (servers) => {
    const samples = await interleave(servers, ROUNDS, ({ port }) =>
      Promise.all([load(port, logins, LOGINS), load(port, known, PROBE), load(port, fresh, PROBE)]),
    );

    const rates = samples.map((rounds) => rounds.map(([login]) => login.perSecond));
    printTable(
      '32 logins at once, bcrypt cost 10',
      ['Contender', 'Logins/s', 'Against bcryptjs', 'p99 ms, known token', 'p99 ms, new token'],
      rates.map((rate, index) => {
        const p99 = (probe: 1 | 2): string =>
          quantile(samples[index]?.flatMap((round) => round[probe].latencies) ?? [], 0.99).toFixed(0);
        return [servers[index]?.name ?? '', median(rate, 1), ratio(rate, rates[0] ?? []), p99(1), p99(2)];
      }),
    );
  });
}
