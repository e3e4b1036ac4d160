// Runs before each test file. It records which mutants each test reaches, or switches one mutant on.
import { afterAll, afterEach, beforeEach, inject, vi } from 'vitest';
import { entryPoints } from '../entry-points.js';
import './stay-local.js';

export type Hits = Record<string, number>;

/** `atLoad` is what the source reaches as it loads. In `byTest`, '' is what a file reaches outside its tests. */
export interface FileCoverage {
  atLoad: Hits;
  byTest: Record<string, Hits>;
}

export type Job =
  'record' | { mutant?: string; isNeededAtLoad?: boolean; hitLimit?: number; timeout: number };

declare module 'vitest' {
  interface ProvidedContext {
    job: Job;
  }
  interface TaskMeta {
    coverage?: FileCoverage;
  }
}

/** The instrumented source reads and writes this. */
interface StrykerState {
  activeMutant?: string;
  currentTestId?: string;
  hitCount?: number;
  hitLimit?: number;
  mutantCoverage?: { static: Hits; perTest: Record<string, Hits> };
}

const OUTSIDE_TESTS = 'outside';
const stryker = ((globalThis as { __stryker__?: StrykerState }).__stryker__ ??= {});
const job = inject('job');
const loadSource = () => Promise.all(entryPoints().map(({ specifier }) => import(specifier)));

stryker.activeMutant = stryker.currentTestId = undefined;
// A mutant that was on while the source loaded could stay in a constant after it is switched off.
if (job === 'record' || !job.isNeededAtLoad) await loadSource();

if (job === 'record') {
  stryker.currentTestId = OUTSIDE_TESTS;
  beforeEach(({ task }) => void (stryker.currentTestId = task.id));
  afterEach(() => void (stryker.currentTestId = OUTSIDE_TESTS));
  // eslint-disable-next-line no-empty-pattern -- Vitest requires the pattern.
  afterAll(({}, file) => {
    const coverage = stryker.mutantCoverage ?? { static: {}, perTest: {} };
    const { [OUTSIDE_TESTS]: outside = {}, ...byTest } = coverage.perTest;
    file.meta.coverage = { atLoad: coverage.static, byTest: { ...byTest, '': outside } };
    coverage.perTest = {};
  });
} else {
  Object.assign(stryker, { activeMutant: job.mutant, hitLimit: job.hitLimit, hitCount: 0 });
  vi.setConfig({ testTimeout: job.timeout, hookTimeout: job.timeout });
  let hasFailed = false;
  beforeEach(({ skip, onTestFailed }) => {
    skip(hasFailed);
    onTestFailed(() => void (hasFailed = true));
  });
}
