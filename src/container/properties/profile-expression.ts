import { ConfigurationError } from '../../core/errors.js';

const MAX_LENGTH = 1000;

export const PROFILE_NAME = /^\w[\w.-]*$/;

export type ProfileTest = (profiles: readonly string[]) => boolean;

/** Parses names joined by `!`, `&`, `|` and parentheses. As in Spring, mixing `&` and `|` needs parentheses. */
export function parseProfiles(place: string, expression: string): ProfileTest {
  const refusal = (): Error =>
    new ConfigurationError(
      `${place} takes a profile expression such as 'dev', '!production' or 'eu & (dev | test)'. Use parentheses to mix & and |.`,
    );
  if (typeof expression !== 'string' || expression.length > MAX_LENGTH) throw refusal();
  const tokens: string[] = expression.match(/[\w.-]+|\S/g) ?? [];

  function operand(): ProfileTest {
    const token = tokens.shift() ?? '';
    if (token === '(') return sequenceUntil(')');
    if (PROFILE_NAME.test(token)) return (profiles) => profiles.includes(token);
    if (token !== '!') throw refusal();
    const negated = operand();
    return (profiles) => !negated(profiles);
  }

  function sequenceUntil(end: string | undefined): ProfileTest {
    const tests = [operand()];
    const operator = tokens[0] === '&' ? '&' : '|';
    while (tokens[0] === operator && tokens.shift()) tests.push(operand());
    if (tokens.shift() !== end) throw refusal();
    return (profiles) => tests[operator === '&' ? 'every' : 'some']((test) => test(profiles));
  }

  return sequenceUntil(undefined);
}
