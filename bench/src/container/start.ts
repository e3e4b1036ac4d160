import { Child } from '../child.js';
import { median, printTable } from '../report.js';
import { SCALE } from '../rounds.js';
import type { Shape, WorkerApi } from './worker.js';

const SHAPES: Shape[] = ['shallow', 'deep chain', 'deep chain, lazy() links', 'deep chain, lazy() cycles'];
const SIZES = [2000, 4000, 8000];
const PROCESSES = 5;

/** An app starts once, so each sample is the first start of a new process, before V8 has optimised anything. */
export async function containerStart(): Promise<void> {
  const rows: string[][] = [];
  for (const shape of SHAPES) {
    const row: string[] = [shape];
    for (const size of SIZES) {
      const samples: number[] = [];
      while (samples.length < PROCESSES * SCALE) samples.push(await timeInNewProcess(shape, size));
      row.push(median(samples));
    }
    rows.push(row);
  }
  const head = ['Dependencies', ...SIZES.map((size) => `${size.toLocaleString('en-US')} beans`)];
  printTable('Container start, three dependencies for each bean (ms of CPU)', head, rows);
}

async function timeInNewProcess(shape: Shape, size: number): Promise<number> {
  const child = new Child<WorkerApi>(new URL('./worker.js', import.meta.url));
  try {
    return await child.call('time', shape, size);
  } finally {
    child.stop();
  }
}
