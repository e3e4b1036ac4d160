// These are valid Ant patterns that match next to nothing, so a rule copied from a route would protect nothing.
import { ConfigurationError } from '../../core/errors.js';
import type { Strictness } from '../../core/strictness.js';
import type { Pattern } from './parse-pattern.js';

const SPLAT_OR_GROUP = /\/\*[A-Za-z_$][\w$]*(\/|$)|\([^()]*[*|][^()]*\)/;
const VARIABLE = /\{(?:\\.|[^\\{}]|\{[^{}]*\})*\}/g;

/** Throws for Express's syntax before the first variable or after the last. */
export function refuseExpressSyntax(pattern: Pattern): Pattern {
  if (SPLAT_OR_GROUP.test(pattern.source.replace(/\{.*\}/, '{}')))
    throw new ConfigurationError(problemOf(pattern));
  return pattern;
}

/** Apps of version 0.1 start with that syntax between two variables, so only `strict()` rejects it there. */
export function reportExpressSyntax(pattern: Pattern, strictness: Strictness): void {
  if (SPLAT_OR_GROUP.test(pattern.source.replace(VARIABLE, '{}')))
    strictness.report('rejectExpressPatterns', 'PORTCULLIS_EXPRESS_PATTERN', problemOf(pattern));
}

function problemOf({ source }: Pattern): string {
  return (
    `The path pattern '${source}' is written for Express, and means something else here. Write '/**' for ` +
    "any number of segments, '{name:a|b}' for a choice, or '{name}text' for a segment that ends in some text."
  );
}
