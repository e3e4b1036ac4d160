// A line of the login path is reached by a thousand tests, and nearly all take the same way through it. This picks
// the ones that are most likely to notice a mutant. A mutant that only the others would notice counts as survived.
import { basename, dirname, relative } from 'node:path';
import { mutantsNear, type Survey, type SurveyedTest } from './survey.js';

export class TestChooser {
  readonly #killers = new Map<number, SurveyedTest>();

  constructor(
    private readonly survey: Survey,
    private readonly budgetMilliseconds: number,
  ) {}

  noteKill(mutant: string, killer: SurveyedTest): void {
    // A slow test would use up the time of each mutant near this one.
    if (killer.milliseconds + killer.fileMilliseconds < this.budgetMilliseconds / 4)
      this.#killers.set(Number(mutant), killer);
  }

  /** Returns the tests to run, grouped by file, with the most promising file first. */
  choose(mutant: string, sourceFile: string): SurveyedTest[][] {
    const byFile = new Map<string, SurveyedTest[]>();
    let spent = 0;
    for (const test of this.#rank(mutant, sourceFile)) {
      const group = byFile.get(test.file);
      const cost = test.milliseconds + (group ? 0 : test.fileMilliseconds);
      if (spent > 0 && spent + cost > this.budgetMilliseconds) continue;
      spent += cost;
      byFile.set(test.file, [...(group ?? []), test]);
    }
    return [...byFile.values()];
  }

  #rank(mutant: string, sourceFile: string): SurveyedTest[] {
    const nearby = mutantsNear(mutant);
    const killers = new Set(nearby.map((id) => this.#killers.get(id)));
    const cost = (test: SurveyedTest) =>
      ((test.milliseconds + test.fileMilliseconds / 10) * distance(test.file, sourceFile)) /
      (test.isNew ? 100 : 1);
    const ways = new Set<string>();
    return this.survey.tests
      .filter(({ hits }) => hits[mutant])
      .sort((one, other) => cost(one) - cost(other))
      .map((test) => {
        const way = nearby.map((id) => Math.min(test.hits[id] ?? 0, 2)).join('');
        const isOtherWay = ways.size < ways.add(way).size;
        const away = distance(test.file, sourceFile);
        // A new test beside the code was probably written for a mutant that survived.
        const isAimed = test.isNew && away <= 2;
        const reasons = [isAimed && isOtherWay, killers.has(test), isAimed, isOtherWay, away === 1, true];
        return { test, rank: reasons.indexOf(true) };
      })
      .sort((one, other) => one.rank - other.rank)
      .map(({ test }) => test);
  }
}

/** The tests mirror the source, so a test with the same name or folder is about this code. */
function distance(testFile: string, sourceFile: string): number {
  const mirror = relative('.', sourceFile).replace(/^src/, 'test');
  if (basename(testFile, '.test.ts') === basename(mirror, '.ts')) return 1;
  if (dirname(testFile) === dirname(mirror)) return 2;
  return testFile.split('/')[1] === mirror.split('/')[1] ? 8 : 16;
}
