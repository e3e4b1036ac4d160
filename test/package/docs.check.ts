// Follows the README and the tutorial as a reader would, taking every command and program from the pages.
import { execFileSync, spawn } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import manifest from '../../package.json';
import { freePort } from '../support/servers.js';
import { emptyProject, ENVIRONMENT, TARBALL } from './project.js';

function read(page) {
  const text = readFileSync(page, 'utf8');
  const blocks = [...text.matchAll(/^```(.*)\n([^]*?)^```$/gm)].map(([, kind, code]) => ({ kind, code }));
  const codeOf = (kind) => blocks.filter((block) => block.kind === kind).map(({ code }) => code);
  const commands = [...codeOf('sh').join('').split('\n'), ...(text.match(/(?<=`)npx [^`\n]+(?=`)/g) ?? [])];
  return {
    program: [codeOf('ts')[0], ...codeOf('ts continued')].join('\n'),
    scripts: codeOf('js'),
    commands(pattern) {
      const found = commands.filter((command) => pattern.test(command));
      expect(found, `${page} has no command like ${pattern}`).not.toEqual([]);
      return found;
    },
  };
}

const readme = read('README.md');

async function install() {
  const project = emptyProject();
  const [command] = readme.commands(/^npm install .*\.tgz/);
  expect(command).toContain(basename(TARBALL));
  await project.run(`npm init -y\n${command.replace('<clone>', dirname(TARBALL))}`);
  return project;
}

/** Starts the app, and sends the page's first two requests: a login, and one with the token. */
async function startAndLogIn(project, page, start) {
  const PORT = String(await freePort());
  const script = `${page.commands(/^export JWT_SECRET/)[0]}\n${start}`;
  const env = { ...ENVIRONMENT, JWT_SECRET: undefined, PORT, npm_config_yes: 'true' };
  const app = spawn('bash', ['-ec', script], { cwd: project.root, env, detached: true, stdio: 'inherit' });
  onTestFinished(() => void (app.exitCode === null && process.kill(-app.pid)));
  await vi.waitUntil(
    () => app.exitCode !== null || fetch(`http://127.0.0.1:${PORT}`).catch(() => false),
    120_000,
  );

  const [logIn, call] = page
    .commands(/^curl /)
    .map((line) => line.replace('localhost:3000', `--fail 127.0.0.1:${PORT}`));
  const { accessToken } = JSON.parse((await project.run(logIn)).stdout);
  await project.run(call.replace('<accessToken>', accessToken));
  await expect(project.run(call)).rejects.toThrow('401');
}

test('the README works as typed', async () => {
  const project = await install();
  const [start] = readme.commands(/^npx tsx /);
  project.write(start.split(' ').at(-1), readme.program);
  await startAndLogIn(project, readme, start);
});

test('the tutorial works as typed', async () => {
  const [project, tutorial] = [await install(), read('docs/guides/tutorial.md')];
  await project.run(tutorial.commands(/^npm install /).join('\n'));
  project.write('app.mts', tutorial.program);
  project.write('server.mjs', tutorial.scripts[0]);
  project.write('app.test.mjs', tutorial.scripts[1]);
  await startAndLogIn(project, tutorial, tutorial.commands(/^npx tsx server/)[0]);

  expect((await project.run(tutorial.commands(/ --test /)[0])).stdout).toMatch(/pass 1\b/);
  const audits = tutorial.commands(/^npx portcullis audit/);
  expect((await project.run(audits.join('\n'))).stdout).toContain('/reports/sales');
  project.write('app.mts', tutorial.program.replace(".hasRole('ADMIN')", '.permitAll()'));
  await expect(project.run(audits.at(-1))).rejects.toThrow('/reports/sales');

  project.write('app.ts', tutorial.program);
  await expect(project.run('npx portcullis audit app.ts')).rejects.toThrow('Rename it to app.mts');
});

test('the last commit installs from a git URL, and the first program type-checks with Express 4', async () => {
  const project = emptyProject();
  const commit = execFileSync('git', ['rev-parse', 'HEAD'], { encoding: 'utf8' }).trim();
  const source = `git+${pathToFileURL('.').href}#${commit}`;
  await project.run(`npm init -y; npm install "${source}" express@4 @types/express@4 @types/node@20`);
  expect((await project.run('npx portcullis --version')).stdout).toBe(manifest.version);
  project.write('app.mts', readme.program);
  const tsc = resolve('node_modules/typescript/bin/tsc');
  await project.run(`node "${tsc}" --strict --module nodenext --target es2022 --types node app.mts`);
  await startAndLogIn(project, readme, 'node app.mjs');
});
