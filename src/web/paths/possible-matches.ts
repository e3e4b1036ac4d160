import type { Request } from 'express';
import { strictnessOf, type Strictness } from '../router-stack.js';
import { matchPattern } from './match-pattern.js';
import type { Match, MatcherIndex } from './matcher-index.js';
import type { Pattern } from './parse-pattern.js';
import type { Reading } from './reading.js';
import type { RequestMatcher } from './request-matcher.js';

/** With a `shared` claim, the next entry that matches applies too. */
type Claim = 'whole' | 'shared' | 'none';

const STRICTEST: Strictness = { caseSensitive: true, strict: true };

/**
 * Every entry that could be the first match, whichever way the app reads the path; `undefined` stands for no
 * match. Nearly always there is just one. There are more where a file server would read the path otherwise than
 * the router, or where a strict router might send this spelling to another route than the entry was meant for.
 */
export function possibleMatches<T extends RequestMatcher>(
  index: MatcherIndex<T>,
  req: Request,
  readings: readonly Reading[],
): (Match<T> | undefined)[] {
  const matches: (Match<T> | undefined)[] = [];
  for (const reading of readings) {
    let match: Match<T> | undefined;
    let claim: Claim;
    do {
      match = index.find(req.method, reading, match?.position);
      claim = match ? claimOf(match.entry, reading, req) : 'whole';
      if (claim !== 'none') matches.push(match);
    } while (claim !== 'whole');
  }
  if (matches.length === 1) return matches;
  return matches.filter((match, at) => matches.findIndex((other) => isSame(match, other)) === at);
}

function claimOf({ pattern, custom }: RequestMatcher, reading: Reading, req: Request): Claim {
  if (!custom) {
    return fits(pattern, reading, STRICTEST) || fits(pattern, reading, strictnessOf(req.app))
      ? 'whole'
      : 'shared';
  }
  const { plain, withSlash, asSent, asDeclared } = custom.fit(reading, req);
  if (!plain) return withSlash || asSent || asDeclared ? 'shared' : 'none';
  if (asSent) return 'whole';
  const { caseSensitive, strict } = strictnessOf(req.app);
  return caseSensitive || strict ? 'shared' : 'whole';
}

/** Whether a pattern that matches leniently also matches under these settings. */
function fits(pattern: Pattern, reading: Reading, { caseSensitive, strict }: Strictness): boolean {
  if (strict && pattern.trailingSlash !== reading.trailingSlash && pattern.segments.at(-1)?.kind !== 'many')
    return false;
  const allLowerCase = reading.folded === reading.segments && !/[A-Z]/.test(pattern.source);
  return !caseSensitive || allLowerCase || matchPattern(pattern, reading, true) !== null;
}

function isSame<T>(one: Match<T> | undefined, other: Match<T> | undefined): boolean {
  return (
    one?.position === other?.position && JSON.stringify(one?.variables) === JSON.stringify(other?.variables)
  );
}
