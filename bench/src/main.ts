import { availableParallelism, cpus } from 'node:os';
import { callsInProcess } from './calls/calls.js';
import { containerStart } from './container/start.js';
import { loginsAtOnce } from './http/logins.js';
import { againstRelease } from './http/released.js';
import { everyTokenNew, tokensInRotation } from './http/throughput.js';
import { importTime } from './import-time.js';
import { heapUnderFloods } from './memory/memory.js';
import { roundTrips } from './stores/round-trips.js';
import { bearerOnStores } from './stores/stores.js';

const SUITES = new Map([
  ['stores', bearerOnStores],
  ['round-trips', roundTrips],
  ['released', againstRelease],
  ['rotation', tokensInRotation],
  ['new-tokens', everyTokenNew],
  ['calls', callsInProcess],
  ['logins', loginsAtOnce],
  ['container', containerStart],
  ['memory', heapUnderFloods],
  ['import', importTime],
]);

const chosen = process.argv.length > 2 ? process.argv.slice(2) : [...SUITES.keys()];
if (!chosen.every((name) => SUITES.has(name))) {
  console.error(`Usage: npm run bench -- [${[...SUITES.keys()].join(' | ')}]...`);
  process.exit(2);
}

console.log(`Node ${process.version}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
for (const name of chosen) await SUITES.get(name)?.();
