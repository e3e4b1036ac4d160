// `npm run mutate -- [folder or file...]` makes small changes to the source, and reports those that no test notices.
import { statSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { parseArgs } from 'node:util';
import { Stryker } from '@stryker-mutator/core';

/** The code that decides access. */
const DEFAULT_TARGETS = [
  'src/login',
  'src/web/rules',
  'src/web/paths',
  'src/web/filters/authorization.ts',
  'src/web/guard.ts',
  'src/tokens',
  'src/method/{interceptor,guard,filter,arguments,call-context,applicable,watch,passage,granted-results}.ts',
];

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { seconds: { type: 'string', default: '2' }, force: { type: 'boolean', default: false } },
});
const secondsPerMutant = Number(values.seconds);
if (!(secondsPerMutant > 0)) throw new Error('--seconds must be a positive number.');

const isFolder = (path: string) => statSync(path, { throwIfNoEntry: false })?.isDirectory();
const targets = positionals.length > 0 ? positionals : DEFAULT_TARGETS;

await new Stryker({
  mutate: targets.map((path) => (isFolder(path) ? `${path.replace(/\/$/, '')}/**/*.ts` : path)),
  plugins: ['./scripts/mutation/plugins.ts'],
  testRunner: 'warm-vitest',
  testRunnerNodeArgs: ['--import', 'tsx'],
  checkerNodeArgs: ['--import', 'tsx'],
  secondsPerMutant,
  ignorers: ['prose'],
  concurrency: availableParallelism() + 1,
  timeoutMS: 60_000,
  // The runner chooses a few of the covering tests, so their total time says nothing.
  timeoutFactor: 0,
  dryRunTimeoutMinutes: 20,
  disableTypeChecks: false,
  ignorePatterns: ['/dist', '/bench', '/.tmp', '/.data'],
  tempDirName: '.tmp/mutation/sandboxes',
  incremental: true,
  incrementalFile: '.tmp/mutation/report.json',
  force: values.force,
  reporters: ['progress', 'clear-text', 'html'],
  clearTextReporter: { reportTests: false, logTests: false },
  htmlReporter: { fileName: '.tmp/mutation/report.html' },
  lastReport: new URL('../../.tmp/mutation/report.json', import.meta.url).href,
  warnings: false,
} as ConstructorParameters<typeof Stryker>[0]).runMutationTest();
