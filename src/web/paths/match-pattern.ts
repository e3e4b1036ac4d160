import type { Pattern, Piece } from './parse-pattern.js';
import type { Reading } from './reading.js';

export type PathVariables = Record<string, string>;

/** Returns the captured variables, or null. No wildcard retries a position, so no path can make this slow. */
export function matchPattern(
  pattern: Pattern,
  reading: Reading,
  caseSensitive = false,
): PathVariables | null {
  const { segments } = pattern;
  const count = reading.segments.length;
  const variables: PathVariables = {};
  const failedFrom: number[] = [];
  const decode = reading.escaped ? decodeURIComponent : String;

  const matchFrom = (index: number, at: number): boolean => {
    const segment = segments[index];
    if (segment === undefined) return at === count;
    if (segment.kind === 'single') {
      const text = reading.segments[at];
      if (!text) return false;
      const folded = caseSensitive ? undefined : reading.folded[at];
      return matchPieces(segment.pieces, text, folded, decode, variables) && matchFrom(index + 1, at + 1);
    }
    for (let end = at; end < (failedFrom[index] ?? count + 1); end++) {
      if (!matchFrom(index + 1, end)) continue;
      if (segment.name) variables[segment.name] = decode(['', ...reading.segments.slice(at, end)].join('/'));
      return true;
    }
    failedFrom[index] = Math.min(at, failedFrom[index] ?? at);
    return false;
  };

  return matchFrom(0, 0) ? variables : null;
}

/** Matches one segment. Literals are compared with `folded` where it is given, and else by exact case. */
function matchPieces(
  pieces: readonly Piece[],
  text: string,
  folded: string | undefined,
  decode: (text: string) => string,
  variables: PathVariables,
): boolean {
  const first = pieces[0];
  if (pieces.length === 1 && first?.kind === 'text') {
    return folded === undefined ? text === first.text : folded === first.folded;
  }
  let failedFrom: number[] = [];
  let shortestVariable = 1;
  const splitsEscape = (at: number): boolean =>
    decode !== String && (text[at - 1] === '%' || text[at - 2] === '%');

  const matchFrom = (index: number, at: number): boolean => {
    const piece = pieces[index];
    if (piece === undefined) return at === text.length;
    if (splitsEscape(at)) return false;
    if (piece.kind === 'text') {
      const found =
        folded === undefined ? text.startsWith(piece.text, at) : folded.startsWith(piece.folded, at);
      return found && matchFrom(index + 1, at + piece.text.length);
    }
    if (piece.kind === 'character') {
      const width = splitsEscape(at + 1) ? 3 : (text.codePointAt(at) ?? 0) > 0xffff ? 2 : 1;
      return at < text.length && matchFrom(index + 1, at + width);
    }
    const firstEnd = piece.name ? at + shortestVariable : at;
    for (let end = (failedFrom[index] ?? text.length + 1) - 1; end >= firstEnd; end--) {
      if (!matchFrom(index + 1, end)) continue;
      const value = decode(text.slice(at, end));
      const constraint =
        piece.constraint && folded === undefined ? new RegExp(piece.constraint, '') : piece.constraint;
      if (constraint && !constraint.test(value)) continue;
      if (piece.name) variables[piece.name] = value;
      return true;
    }
    if (!piece.constraint) failedFrom[index] = Math.min(firstEnd, failedFrom[index] ?? firstEnd);
    return false;
  };

  // Express never leaves a parameter empty, so its split comes first. Ant does, and a file may be named '.txt'.
  if (matchFrom(0, 0)) return true;
  failedFrom = [];
  shortestVariable = 0;
  return matchFrom(0, 0);
}
