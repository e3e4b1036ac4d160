import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { generateKeys, USER_COUNT } from '../fixture.js';
import { median, printTable, ratio } from '../report.js';
import { requestsAfterLogin } from './requests.js';
import { withServers } from './servers.js';
import { measureRates } from './throughput.js';

const RELEASE = '0b091d9';
const ROUNDS = 60;
const ROOT = fileURLToPath(new URL('../../../', import.meta.url));

export async function againstRelease(): Promise<void> {
  const directory = mkdtempSync(join(tmpdir(), 'portcullis-release-'));
  try {
    const setting = { keys: generateKeys('HS256'), release: buildRelease(directory) };
    const names = ['Portcullis, this version', 'Portcullis 0.1.0', 'unsecured Express + shapes'] as const;
    await withServers(names, setting, async (servers) => {
      // Each version gets the tokens that its own logins return.
      const issued = await Promise.all(
        servers.slice(0, 2).map(({ port }) => requestsAfterLogin(port, USER_COUNT)),
      );
      const results = await measureRates(servers, (index) => issued[index] ?? issued[0] ?? [], ROUNDS);
      printTable(
        'In memory, against version 0.1.0',
        ['Contender', 'Requests/s', 'Portcullis against it', 'CPU µs/request'],
        results.map(({ name, rates, cpu }) => [
          name,
          median(rates),
          ratio(results[0]?.rates ?? [], rates),
          median(cpu),
        ]),
      );
    });
  } finally {
    rmSync(directory, { recursive: true, force: true });
  }
}

/** Compiles the release from git history, with today's dependencies. Returns the URL of its entry point. */
function buildRelease(directory: string): string {
  const files = ['src', 'package.json', 'tsconfig.json', 'tsconfig.build.json'];
  const archive = join(directory, 'release.tar');
  execFileSync('git', ['archive', '-o', archive, RELEASE, ...files], { cwd: ROOT });
  execFileSync('tar', ['-xf', archive], { cwd: directory });
  symlinkSync(join(ROOT, 'node_modules'), join(directory, 'node_modules'));
  const compile = ['node_modules/typescript/bin/tsc', '-p', 'tsconfig.build.json', '--noCheck'];
  execFileSync(process.execPath, [...compile, '--declaration', 'false'], {
    cwd: directory,
    stdio: 'inherit',
  });
  return pathToFileURL(join(directory, 'dist/index.js')).href;
}
