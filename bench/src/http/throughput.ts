import { generateKeys, type Keys } from '../fixture.js';
import { median, printTable, ratio } from '../report.js';
import { interleave } from '../rounds.js';
import type { ContenderName } from './contenders.js';
import { load } from './load.js';
import { ALWAYS_NEW, inRotation, tokenRequests } from './requests.js';
import { withServers, type Server } from './servers.js';

const ROUNDS = 40;
const ROUND = { connections: 32, ms: 250 };
const WARM_UP = { connections: 32, ms: 2000 };

export async function tokensInRotation(): Promise<void> {
  for (const algorithm of ['HS256', 'RS256'] as const) {
    await compare(`1,000 ${algorithm} tokens in rotation`, algorithm, 1000, [
      'helmet + fast-jwt, cached',
      'helmet + fast-jwt, cached, tuned',
      'express-jwt',
      'express-jwt, key object',
      'passport-jwt',
      'passport-jwt, key object',
      'unsecured Express + shapes',
      'helmet + fast-jwt, cached, tuned + shapes',
    ]);
  }
}

export async function everyTokenNew(): Promise<void> {
  for (const algorithm of ['HS256', 'RS256'] as const) {
    await compare(`Every ${algorithm} token new`, algorithm, ALWAYS_NEW, [
      'helmet + jose',
      'helmet + jose, tuned',
      'helmet + fast-jwt, cached, tuned',
      'helmet + jose, tuned + shapes',
    ]);
  }
}

async function compare(
  title: string,
  algorithm: Keys['algorithm'],
  tokenCount: number,
  peers: ContenderName[],
): Promise<void> {
  const keys = generateKeys(algorithm);
  const requests = await tokenRequests(keys, tokenCount);

  await withServers(['unsecured Express', 'Portcullis', ...peers], { keys }, async (servers) => {
    const results = await measureRates(servers, () => requests, ROUNDS);
    const [unsecured = [], ours = []] = results.map(({ rates }) => rates);
    printTable(
      title,
      ['Contender', 'Requests/s', 'Share of unsecured', 'Portcullis against it', 'CPU µs/request'],
      results.map(({ name, rates, cpu }) => [
        name,
        median(rates),
        ratio(rates, unsecured),
        ratio(ours, rates),
        median(cpu),
      ]),
    );
  });
}

/** For each server and round: requests per second, and the server's CPU time per request. */
export async function measureRates(
  servers: readonly Server[],
  requestsFor: (index: number) => readonly Buffer[],
  rounds: number,
): Promise<{ name: ContenderName; rates: number[]; cpu: number[] }[]> {
  const contenders = servers.map((server, index) => ({ ...server, next: inRotation(requestsFor(index)) }));
  for (const { port, next } of contenders) await load(port, next, WARM_UP);

  const samples = await interleave(contenders, rounds, async ({ port, next, child }) => {
    const before = await child.call('cpuTime');
    const { perSecond, latencies } = await load(port, next, ROUND);
    return { perSecond, cpu: ((await child.call('cpuTime')) - before) / latencies.length };
  });
  return servers.map(({ name }, index) => ({
    name,
    rates: samples[index]?.map(({ perSecond }) => perSecond) ?? [],
    cpu: samples[index]?.map(({ cpu }) => cpu) ?? [],
  }));
}
