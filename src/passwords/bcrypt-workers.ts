import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { bcryptjsSource } from './bcryptjs-source.js';

// Text, so that no file has to be found or compiled, whichever loader or bundler handles this module.
const ANSWER_CALLS = `
  const { parentPort } = require('node:worker_threads');
  const bcrypt = module.exports;
  parentPort.on('message', ([method, ...args]) => parentPort.postMessage(bcrypt[method](...args)));
`;

// The hash queue bounds the calls in progress, and so the number of workers.
const idle = new Set<Worker>();

function startWorker(): Worker {
  const worker = new Worker(`${bcryptjsSource()};${ANSWER_CALLS}`, { eval: true, execArgv: [] });
  return worker.on('error', () => idle.delete(worker));
}

async function call<T>(
  method: 'hashSync' | 'compareSync',
  raw: string,
  setting: string | number,
): Promise<T> {
  const [worker = startWorker()] = idle;
  idle.delete(worker);
  worker.ref();
  worker.postMessage([method, raw, setting]);
  // A worker that fails rejects this and ends, so it never returns to the pool.
  const [result] = await once(worker, 'message');
  worker.unref();
  idle.add(worker);
  return result as T;
}

/** bcryptjs off the main thread, in the shape of @node-rs/bcrypt. */
export const workerBcrypt = {
  hash: (raw: string, cost: number): Promise<string> => call('hashSync', raw, cost),
  verify: (raw: string, hash: string): Promise<boolean> => call('compareSync', raw, hash),
};
