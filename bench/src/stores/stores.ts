import { generateKeys } from '../fixture.js';
import type { ContenderName } from '../http/contenders.js';
import { requestsAfterLogin } from '../http/requests.js';
import { withServers } from '../http/servers.js';
import { measureRates } from '../http/throughput.js';
import { median, printTable, ratio } from '../report.js';
import { STORED_USERS, withServices } from './services.js';

const ROUNDS = 32;
const OURS: ContenderName[] = ['Portcullis, PostgreSQL', 'Portcullis, PostgreSQL + Redis'];
const PEERS: ContenderName[] = [
  'unsecured Express',
  'unsecured Express + shapes',
  'helmet + fast-jwt + user query',
  'helmet + fast-jwt + user query, tuned + shapes',
];

export function bearerOnStores(): Promise<void> {
  return withServices((stores) =>
    withServers([...OURS, ...PEERS], { keys: generateKeys('HS256'), stores }, async (servers) => {
      // A token is valid only with the stores that it was issued on. The peers take the first chain's.
      const issued = await Promise.all(
        servers.slice(0, OURS.length).map(({ port }) => requestsAfterLogin(port, STORED_USERS)),
      );
      const results = await measureRates(servers, (index) => issued[index] ?? issued[0] ?? [], ROUNDS);
      const ours = results.slice(0, OURS.length);
      printTable(
        `Bearer requests of ${STORED_USERS} users in PostgreSQL`,
        ['Contender', 'Requests/s', 'PostgreSQL against it', 'With Redis against it', 'CPU µs/request'],
        results.map(({ name, rates, cpu }) => [
          name,
          median(rates),
          ...ours.map((one) => ratio(one.rates, rates)),
          median(cpu),
        ]),
      );
    }),
  );
}
