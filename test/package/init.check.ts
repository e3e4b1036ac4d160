import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { freePort } from '../support/servers.js';
import { emptyProject, ENVIRONMENT, TARBALL } from './project.js';

const commandsIn = (output) => output.match(/(?<=^ {2})\S.*/gm);

test('the app that init writes installs, passes its test and serves, by the printed commands', async () => {
  const project = emptyProject();
  const { stdout } = await project.run(
    `npm init -y >&2; npm install "${TARBALL}" >&2; npx portcullis init my-app`,
  );
  const [enter, install, runTest, start] = commandsIn(stdout);
  const tested = await project.run([enter, install, runTest].join('\n'));
  expect(tested.stdout).toMatch(/pass 1\b/);
  expect(tested.stdout + tested.stderr).not.toContain('PORTCULLIS_');

  const env = { ...ENVIRONMENT, JWT_SECRET: undefined, NODE_ENV: 'production', PORT: await freePort() };
  const app = spawn('bash', ['-ec', `${enter}\n${start} 2>&1`], { cwd: project.root, env, detached: true });
  const closed = once(app, 'close');
  onTestFinished(() => (app.exitCode === null && process.kill(-app.pid), closed));
  let output = '';
  app.stdout.on('data', (text) => (output += text));
  await expect.poll(() => output, { timeout: 120_000 }).toContain('<accessToken>');

  const [register, logIn, call] = commandsIn(output).map((command) => `${command} --fail`);
  await project.run(register);
  const { accessToken } = JSON.parse((await project.run(logIn)).stdout);
  expect((await project.run(call.replace('<accessToken>', accessToken))).stdout).toContain('Only ada');
  await expect(project.run(call)).rejects.toThrow('401');

  const file = join(project.root, 'my-app/app.mjs');
  writeFileSync(file, readFileSync(file, 'utf8').replace(/guard\(".*"\), /, ''));
  await expect(project.run(`${enter}\n${runTest}`)).rejects.toThrow('200 !== 403');
});
