import { compileAutomaton, UnsupportedPattern } from './automaton.js';
import { fail, kindOf } from './errors.js';

const MAX_INPUT_LENGTH = 1000;
const INVALID_PATTERN = "The pattern of 'matches' is not a valid regular expression.";

/** Reads a pattern as Java would, for a whole string. Returns the test, or else what is wrong with the pattern. */
function readPattern(pattern: string): ((text: string) => boolean) | string {
  // Java may escape any punctuation and allows [\w-.]; a Unicode RegExp takes both only as hex escapes.
  const body = pattern
    .replace(/^\(\?i\)/, '')
    .replace(/(\\[wds])-|\\([ -/:-@[-`{-~])/gi, (_, shorthand = '', mark = '-') => {
      return `${shorthand}\\x${mark.charCodeAt(0).toString(16)}`;
    });
  // In Java this intersects classes. Read as two more characters, it would widen the class.
  if (/\[[^\]]*&&/.test(body)) return INVALID_PATTERN;
  try {
    return compileAutomaton(new RegExp(body, 'u').source, pattern.startsWith('(?i)'));
  } catch (error) {
    if (!(error instanceof UnsupportedPattern)) return INVALID_PATTERN;
    return `The pattern of 'matches' is refused. ${error.message}`;
  }
}

export function patternProblem(pattern: string): string | undefined {
  const test = readPattern(pattern);
  return typeof test === 'string' ? test : undefined;
}

export function compilePattern(pattern: string): (value: unknown) => boolean {
  const test = readPattern(pattern);
  return (value) => {
    if (typeof test === 'string') fail(test);
    if (typeof value !== 'string') fail(`'matches' needs a string, not ${kindOf(value)}.`);
    if (value.length > MAX_INPUT_LENGTH) fail(`'matches' reads at most ${MAX_INPUT_LENGTH} characters.`);
    return test(value);
  };
}
