import { matchPattern, type PathVariables } from './match-pattern.js';
import { parsePattern } from './parse-pattern.js';
import { read, type Reading } from './reading.js';

/** A compiled Ant pattern. */
export interface PathPattern {
  /** Returns the decoded variables, or null. Like Express, it ignores case and a trailing slash. */
  match(path: string): PathVariables | null;
}

/** Compiles an Ant pattern: `?`, `*`, `**`, `{name}`, `{name:regex}`, `{*rest}` and `:name`. */
export function compilePathPattern(source: string): PathPattern {
  const pattern = parsePattern(source);
  return {
    match(path) {
      const reading = readOrNull(path);
      return reading && matchPattern(pattern, reading);
    },
  };
}

function readOrNull(path: string): Reading | null {
  try {
    return path.startsWith('/') ? read(path, decodeURIComponent) : null;
  } catch {
    return null;
  }
}
