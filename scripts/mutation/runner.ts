// Stryker's own Vitest runner loads the whole source again for each mutant, which takes longer than the tests do.
// This one keeps a process with the source loaded, and switches mutants on and off in it.
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { resolve } from 'node:path';
import {
  DryRunStatus,
  MutantRunStatus,
  TestStatus,
  type DryRunResult,
  type MutantRunOptions,
  type MutantRunResult,
  type TestRunner,
  type TestRunnerCapabilities,
} from '@stryker-mutator/api/test-runner';
import { createVitest, type TestModule, type TestUserConfig, type Vitest } from 'vitest/node';
import { TestChooser } from './choose-tests.js';
import type { Job } from './in-worker.js';
import { KeptProcess } from './kept-process.js';
import { surveyOf, type Survey, type SurveyedTest } from './survey.js';

export interface RunnerOptions {
  secondsPerMutant: number;
  lastReport: string;
}

interface Failure {
  test: SurveyedTest;
  message: string;
}

/** One runner makes the survey, and all read it from the sandbox that they share. */
const SURVEY_FILE = 'survey.json';
/** Leaked servers and caches make a process slow in the end. */
const MUTANTS_PER_PROCESS = 150;

export class WarmVitestRunner implements TestRunner {
  readonly #warm = new KeptProcess();
  readonly #fresh = new KeptProcess();
  #process = this.#warm;
  #started: { vitest: Vitest; survey: Survey; chooser: TestChooser } | undefined;
  #mutants = 0;

  constructor(private readonly options: RunnerOptions) {}

  capabilities(): TestRunnerCapabilities {
    return { reloadEnvironment: true };
  }

  async dryRun(): Promise<DryRunResult> {
    const vitest = await startVitest({ maxWorkers: availableParallelism() + 1, includeTaskLocation: true });
    vitest.provide('job', 'record');
    const { testModules } = await vitest.runTestSpecifications(await vitest.globTestSpecifications());
    await vitest.close();
    const failures = testModules.flatMap((module) =>
      failuresIn(module).map(({ message }) => `${module.moduleId}: ${message}`),
    );
    if (failures.length > 0) return { status: DryRunStatus.Error, errorMessage: failures.join('\n') };

    const survey = surveyOf(testModules, this.options.lastReport);
    writeFileSync(SURVEY_FILE, JSON.stringify(survey));
    return {
      status: DryRunStatus.Complete,
      tests: survey.tests.map(({ id, name, file, line, milliseconds }) => ({
        id,
        name,
        status: TestStatus.Success,
        fileName: resolve(file),
        startPosition: { line: line - 1, column: 0 },
        timeSpentMs: milliseconds,
      })),
      mutantCoverage: {
        static: survey.atLoad,
        perTest: Object.fromEntries(survey.tests.map(({ id, hits }) => [id, hits])),
      },
    };
  }

  async mutantRun({ activeMutant, sandboxFileName, hitLimit }: MutantRunOptions): Promise<MutantRunResult> {
    const { survey, chooser } = await this.#start();
    if (++this.#mutants % MUTANTS_PER_PROCESS === 0) await this.#warm.end();
    const isNeededAtLoad = Boolean(survey.atLoad[activeMutant.id]);
    const mutant = {
      mutant: activeMutant.id,
      isNeededAtLoad,
      hitLimit: isNeededAtLoad ? undefined : hitLimit,
    };
    let nrOfTests = 0;
    try {
      for (const tests of chooser.choose(activeMutant.id, sandboxFileName)) {
        nrOfTests += tests.length;
        const failure = await this.#run(tests, mutant);
        if (!failure) continue;
        // A test that also fails without the mutant depends on other tests, or on what an earlier mutant left behind.
        if (await this.#run([failure.test], {})) {
          await this.#warm.end();
          continue;
        }
        chooser.noteKill(activeMutant.id, failure.test);
        const killedBy = [failure.test.id];
        return { status: MutantRunStatus.Killed, killedBy, failureMessage: failure.message, nrOfTests };
      }
      return { status: MutantRunStatus.Survived, nrOfTests };
    } finally {
      await this.#fresh.end();
    }
  }

  async dispose(): Promise<void> {
    await this.#warm.end();
    await this.#started?.vitest.close();
  }

  async #start() {
    if (this.#started) return this.#started;
    const survey = JSON.parse(readFileSync(SURVEY_FILE, 'utf8')) as Survey;
    const vitest = await startVitest({
      maxWorkers: 1,
      pool: { name: 'kept', createPoolWorker: (options) => this.#process.lend(options) },
    });
    const chooser = new TestChooser(survey, this.options.secondsPerMutant * 1000);
    return (this.#started = { vitest, survey, chooser });
  }

  /** Runs tests of one file, up to the first that fails. */
  async #run(
    tests: SurveyedTest[],
    job: Omit<Exclude<Job, 'record'>, 'timeout'>,
  ): Promise<Failure | undefined> {
    const { vitest } = await this.#start();
    const first = tests[0] as SurveyedTest;
    const slowest = Math.max(first.fileMilliseconds, ...tests.map(({ milliseconds }) => milliseconds));
    this.#process = job.isNeededAtLoad ? this.#fresh : this.#warm;
    vitest.provide('job', { ...job, timeout: 4000 + 5 * slowest });
    vitest.state.filesMap.clear();
    const testIds = tests.map(({ id }) => id);
    const specification = vitest.getRootProject().createSpecification(resolve(first.file), { testIds });
    const { testModules, unhandledErrors } = await vitest.runTestSpecifications([specification]);
    const [failure] = testModules.flatMap(failuresIn);
    if (failure)
      return { test: tests.find(({ id }) => id === failure.id) ?? first, message: failure.message };
    // The process may have died, or may go on throwing.
    if (unhandledErrors.length > 0) await this.#process.end();
  }
}

async function startVitest(options: TestUserConfig): Promise<Vitest> {
  Object.assign(process.env, { NODE_ENV: 'test', VITEST: 'true' });
  const config = 'scripts/mutation/vitest.config.js';
  const vitest = await createVitest('test', {
    config,
    watch: false,
    cache: false,
    reporters: [{}],
    ...options,
  });
  await vitest.standalone();
  return vitest;
}

/** A failure without an id is one of a hook, or of loading the file. */
function failuresIn(module: TestModule): { id?: string; message: string }[] {
  const outsideTests = [module, ...module.children.allSuites()].flatMap((suite) => suite.errors());
  return [
    ...[...module.children.allTests('failed')].map((test) => ({
      id: test.id,
      message: `${test.fullName}: ${test.result().errors?.[0]?.message}`,
    })),
    ...outsideTests.map(({ message }) => ({ message })),
  ];
}
