import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { median, printTable, ratio } from './report.js';
import { interleave } from './rounds.js';

const ROUNDS = 15;
const CASES = [
  { title: 'Express', measured: 'express' },
  { title: 'Portcullis', measured: 'portcullis-security' },
  { title: 'Portcullis, after Express', measured: 'portcullis-security', before: 'express' },
];

/** Milliseconds of CPU, over all threads, that one import takes in a new process. */
async function measure({ measured, before }: (typeof CASES)[number]): Promise<number> {
  const program = `
    ${before ? `await import('${before}');` : ''}
    const start = process.cpuUsage();
    await import('${measured}');
    const { user, system } = process.cpuUsage(start);
    console.log((user + system) / 1000);`;
  // At the root of the checkout, the package's own name leads to the published bundle.
  const cwd = new URL('../..', import.meta.url);
  const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', program], {
    cwd,
  });
  return Number(stdout);
}

export async function importTime(): Promise<void> {
  const samples = await interleave(CASES, ROUNDS, measure);
  const rows = samples.map((times, index) => [
    CASES[index]?.title as string,
    median(times),
    ratio(times, samples[0] as number[]),
  ]);
  printTable('CPU time of the import', ['Package', 'ms', 'Against Express'], rows);
}
