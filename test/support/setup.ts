// Runs before each test file. Most files share a process with the ones before them.
import { resolve } from 'node:path';
import { afterAll, expect, vi } from 'vitest';
import { forgetWarnings } from '../../src/core/warnings.js';
import { rows } from '../standards/rows.js';

forgetWarnings();
afterAll(() => {
  vi.useRealTimers();
  vi.unstubAllEnvs();
  vi.unstubAllGlobals();
});

const testsIn = (suite) => suite.tasks.flatMap((task) => (task.tasks ? testsIn(task) : task));

// eslint-disable-next-line no-empty-pattern -- Vitest requires the pattern.
afterAll(({}, file) => {
  // In a full run with all servers, a skipped test is as good as none.
  const isFullRun = process.env.PORTCULLIS_REQUIRE_SERVICES === '1';
  const names = testsIn(file)
    .filter(({ mode }) => mode === 'run' || !isFullRun)
    .map(({ fullTestName }) => ` > ${fullTestName}`);
  const missing = rows
    .flatMap(({ citations }) => citations)
    .filter((citation) => citation.file === resolve(file.filepath))
    .filter(({ title }) => !names.some((name) => name.endsWith(` > ${title}`)));
  expect(missing, 'docs/evidence/standards.md cites tests that this file lacks or skips').toEqual([]);
});
