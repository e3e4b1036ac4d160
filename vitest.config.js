import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';
import { entryPoints } from './scripts/entry-points.js';

const source = fileURLToPath(new URL('src', import.meta.url));

// Loading the source takes longer than most test files run, so they share processes. These cannot.
const CHANGES_THE_PROCESS = /vi\.(mock|doMock|resetModules)\(|opentelemetry|rolePrefix|UNPROTECTED_UPGRADE/;
const NEEDS_UNPATCHED_EXPRESS = /\/(express4-denials|placement|rewrites)\.test\.ts$/;
// Vitest starts with the largest files, but many slow ones are small. They would keep the last worker busy at the end.
const SLOW = [
  /\/(load|demo|cli|matrix)\//,
  /\/(stores|browser|query|examples)\/|\b(property|dialects|browser|sign-on|stored-data)\.test\.ts$/,
];

const files = readdirSync(new URL('test', import.meta.url), { recursive: true })
  .filter((file) => file.endsWith('.test.ts'))
  .map((file) => `test/${file.replaceAll('\\', '/')}`);
export const changingTheProcess = files.filter((file) =>
  CHANGES_THE_PROCESS.test(readFileSync(new URL(file, import.meta.url), 'utf8')),
);
const alone = files.filter((file) => changingTheProcess.includes(file) || NEEDS_UNPATCHED_EXPRESS.test(file));

export const common = {
  // A target below esnext makes esbuild lower standard decorators, which Node cannot parse.
  esbuild: { target: 'es2022' },
  resolve: {
    alias: entryPoints().map(({ specifier, path }) => ({
      find: new RegExp(`^${specifier}$`),
      replacement: `${source}/${path}.ts`,
    })),
  },
};

class SlowFirst extends BaseSequencer {
  async sort(specifications) {
    const rank = ({ project, moduleId }) =>
      project.config.isolate
        ? -1
        : [...SLOW, /./].findIndex((slow) => slow.test(moduleId.slice(this.ctx.config.root.length)));
    return (await super.sort(specifications)).sort((one, other) => rank(one) - rank(other));
  }
}

const project = (name, include, isolate) => ({
  ...common,
  test: {
    name,
    include,
    isolate,
    setupFiles: 'test/support/setup.ts',
    testTimeout: 120_000,
    hookTimeout: 120_000,
  },
});

export default defineConfig({
  test: {
    projects: [
      project('alone', alone, true),
      project(
        'shared',
        files.filter((file) => !alone.includes(file)),
        false,
      ),
    ],
    // Many tests wait for a server or a timeout, so one worker for each core would leave time unused.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: SlowFirst },
    coverage: { include: ['src/**'], reporter: ['text-summary', 'html'], reportsDirectory: '.tmp/coverage' },
  },
});
