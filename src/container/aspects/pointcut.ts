import { ConfigurationError } from '../../core/errors.js';
import type { Candidate } from './candidates.js';
import { designator } from './designators.js';

/** Tells whether advice applies to a method. */
export type Pointcut = (candidate: Candidate) => boolean;

const MAX_LENGTH = 2000;
const OR = /\s*(?:\|\||or\b)/y;
const AND = /\s*(?:&&|and\b)/y;
const NOT = /\s*(?:!|not\b)/y;
const OPEN = /\s*\(/y;
const CLOSE = /\s*\)/y;
const END = /\s*$/y;
/** A name and its argument, which may contain one pair of parentheses. */
const DESIGNATOR = /\s*(@?[\w.]+)\s*\(([^()]*(?:\([^()]*\)[^()]*)?)\)/y;

/** `!` binds tightest, then `&&`, then `||`. */
export function parsePointcut(source: string): Pointcut {
  if (source.length > MAX_LENGTH)
    throw new ConfigurationError(`A pointcut can have at most ${MAX_LENGTH} characters. Split the advice.`);
  let position = 0;

  function fail(problem: string): never {
    throw new ConfigurationError(`The pointcut '${source}' is not valid. ${problem}`);
  }

  function accept(pattern: RegExp): RegExpExecArray | null {
    pattern.lastIndex = position;
    const match = pattern.exec(source);
    if (match) position = pattern.lastIndex;
    return match;
  }

  function expect(pattern: RegExp, what: string): RegExpExecArray {
    return accept(pattern) ?? fail(`Expected ${what} at character ${position + 1}.`);
  }

  function anyOf(): Pointcut {
    const options = [allOf()];
    while (accept(OR)) options.push(allOf());
    return (candidate) => options.some((matches) => matches(candidate));
  }

  function allOf(): Pointcut {
    const parts = [operand()];
    while (accept(AND)) parts.push(operand());
    return (candidate) => parts.every((matches) => matches(candidate));
  }

  function operand(): Pointcut {
    if (accept(NOT)) {
      const matches = operand();
      return (candidate) => !matches(candidate);
    }
    if (accept(OPEN)) {
      const group = anyOf();
      expect(CLOSE, "')'");
      return group;
    }
    const [, name = '', argument = ''] = expect(
      DESIGNATOR,
      'a designator such as execution(* *Service.*(..))',
    );
    return designator(name, argument.trim(), fail);
  }

  const pointcut = anyOf();
  expect(END, "'&&', '||' or the end");
  return pointcut;
}
