import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Agent } from 'node:http';
import { onTestFinished } from 'vitest';
import { compileProgram } from './compile.js';
import { send } from './http.js';

/** Runs a module that reports its port with `process.send`, until the test ends. */
export async function forkServer(module, { env, execArgv = [] } = {}) {
  const child = fork(await compileProgram(module), { env: { ...process.env, ...env }, execArgv });
  const agent = new Agent({ keepAlive: true });
  onTestFinished(() => {
    agent.destroy();
    child.kill();
  });
  const [port] = await Promise.race([once(child, 'message'), once(child, 'exit').then(() => [])]);
  if (!port) throw new Error(`${module} ended before it listened.`);
  return { child, port, send: (path, options) => send(port, path, { agent, ...options }) };
}
