// The first run, without mutants: which tests reach which mutants, and how long each test takes.
import { existsSync, readFileSync } from 'node:fs';
import { relative } from 'node:path';
import type { TestModule } from 'vitest/node';
import type { Hits } from './in-worker.js';

export interface SurveyedTest {
  id: string;
  name: string;
  file: string;
  line: number;
  milliseconds: number;
  /** What loading the test's file and running its hooks takes. */
  fileMilliseconds: number;
  /** The last report does not have this test. */
  isNew: boolean;
  hits: Hits;
}

export interface Survey {
  tests: SurveyedTest[];
  atLoad: Hits;
}

const NEARBY = 25;

/** Stryker numbers mutants in the order of the source, so close numbers are close lines. */
export function mutantsNear(mutant: string): number[] {
  return Array.from({ length: 2 * NEARBY + 1 }, (_, index) => Number(mutant) - NEARBY + index);
}

export function surveyOf(modules: readonly TestModule[], lastReport: string): Survey {
  const known = testsIn(new URL(lastReport));
  const tests = modules.flatMap((module) => {
    const byTest = module.meta().coverage?.byTest ?? {};
    const passed = [...module.children.allTests('passed')];
    const inTests = passed.reduce((sum, test) => sum + (test.diagnostic()?.duration ?? 0), 0);
    const inHooks = Math.max(0, module.diagnostic().duration - inTests);
    const file = relative('.', module.moduleId);
    return passed.map((test) => ({
      id: test.id,
      name: test.fullName,
      file,
      line: test.location?.line ?? 1,
      milliseconds: test.diagnostic()?.duration ?? 0,
      fileMilliseconds: 40 + passed.length / 4 + inHooks,
      isNew: known.size > 0 && !known.has(`${file} ${test.fullName}`),
      hits: { ...byTest[''], ...byTest[test.id] },
    }));
  });
  const atLoad = Object.assign({}, ...modules.map((module) => module.meta().coverage?.atLoad)) as Hits;
  // No test reaches a constant, but the tests of the code around it do use it.
  const constants = Object.keys(atLoad).map((mutant) => ({ mutant, nearby: mutantsNear(mutant) }));
  for (const { hits } of tests) {
    const used = constants.filter(({ nearby }) => nearby.some((id) => hits[id]));
    for (const { mutant } of used) hits[mutant] ??= 1;
  }
  return { tests, atLoad };
}

function testsIn(report: URL): Set<string> {
  if (!existsSync(report)) return new Set();
  const { testFiles } = JSON.parse(readFileSync(report, 'utf8')) as {
    testFiles: Record<string, { tests: { name: string }[] }>;
  };
  return new Set(
    Object.entries(testFiles).flatMap(([file, { tests }]) => tests.map(({ name }) => `${file} ${name}`)),
  );
}
