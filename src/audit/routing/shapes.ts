import { matchPattern } from '../../web/paths/match-pattern.js';
import { literalOf, type Pattern, type Piece, type Segment } from '../../web/paths/parse-pattern.js';
import { foldCase, read, type Reading } from '../../web/paths/reading.js';

/** A route's path as a rule's pattern. It matches every request that the path matches. */
export interface Shape extends Pattern {
  /** Whether it matches only those requests. */
  readonly exact: boolean;
}

const MANY: Segment = { kind: 'many' };
const TOKEN = /\\(.)|([:*])("[^"]*"|[$\p{ID_Continue}]+)(?:\(([^)]*)\))?|(.)/gsu;

export function shapeOf(segments: readonly Segment[], exact = true, trailingSlash = false): Shape {
  return { source: '', variables: [], segments, trailingSlash, exact };
}

export const EVERYTHING: Shape = shapeOf([MANY]);

export function parameterNames(source: string): string[] {
  return [...source.matchAll(TOKEN)].flatMap(([, , , name]) => name?.replaceAll('"', '') ?? []);
}

/** One shape for each way to take or leave the `{optional}` parts of an Express 5 path. */
export function shapesOfPath(source: string): Shape[] {
  const open: string[][][] = [[[]]];
  const append = (endings: string[][]): void => {
    const starts = open.pop() as string[][];
    open.push(starts.flatMap((start) => endings.map((ending) => [...start, ...ending])));
  };
  for (const [token] of source.matchAll(TOKEN)) {
    if (token === '{') open.push([[]]);
    else append(token === '}' ? [...(open.pop() as string[][]), []] : [[token]]);
  }
  return (open[0] as string[][]).map((tokens) => {
    const shape = { ...shapeOfTokens(tokens), source: tokens.join('') };
    // The router lets a request leave out a final slash, but not one that an optional part follows.
    return shape.trailingSlash && !source.endsWith('/') ? { ...shape, exact: false } : shape;
  });
}

function shapeOfTokens(tokens: readonly string[]): Shape {
  const segments: Segment[] = [];
  let pieces: Piece[] = [];
  let text = '';
  let exact = true;
  const endText = (): void => {
    if (text !== '') pieces.push(textPiece(text));
    text = '';
  };
  const endSegment = (): void => {
    endText();
    if (pieces.length > 0) segments.push({ kind: 'single', pieces });
    // A pattern's wildcard may be empty, and a parameter may not.
    if (pieces.length > 1) exact = false;
    pieces = [];
  };

  for (const [index, token] of tokens.entries()) {
    const [, escaped, mark, , constraint, plain] = [...token.matchAll(TOKEN)][0] as RegExpExecArray;
    if (mark === undefined) {
      if ((escaped ?? plain) === '/') endSegment();
      else text += escaped ?? plain;
      continue;
    }
    endText();
    pieces.push({ kind: 'run', constraint: constraint ? new RegExp(`^(?:${constraint})$`, 'i') : undefined });
    if (mark === '*') {
      const isPrefix = pieces.length === 2 && /^\*\d/.test(token);
      const wasExact = exact;
      endSegment();
      // Express 4's `*` has a number for a name, and may be empty.
      return shapeOf([...segments, MANY], (isPrefix ? wasExact : exact) && index === tokens.length - 1);
    }
  }
  endSegment();
  return shapeOf(segments, exact, segments.length > 0 && tokens.at(-1) === '/');
}

function textPiece(written: string): Piece {
  let text = written;
  try {
    text = decodeURIComponent(written);
  } catch {
    // A stray percent sign stays as it is.
  }
  return { kind: 'text', text, folded: foldCase(text) };
}

/** Whether some path could match both. If that cannot be decided, it returns true. */
export function overlaps(one: Pattern, other: Pattern): boolean {
  const overlapsFrom = (index: number, at: number): boolean => {
    const [left, right] = [one.segments[index], other.segments[at]];
    if (left?.kind === 'many' || right?.kind === 'many') {
      return (
        (left !== undefined && overlapsFrom(index + 1, at)) ||
        (right !== undefined && overlapsFrom(index, at + 1))
      );
    }
    if (!left || !right) return left === right;
    return segmentsOverlap(left, right) && overlapsFrom(index + 1, at + 1);
  };
  return overlapsFrom(0, 0);
}

function segmentsOverlap(left: Segment & { kind: 'single' }, right: Segment & { kind: 'single' }): boolean {
  const [leftText, rightText] = [literalOf(left), literalOf(right)];
  if (leftText !== undefined && rightText !== undefined) return leftText === rightText;
  const literal = leftText ?? rightText;
  if (literal !== undefined) {
    return matchPattern(shapeOf([leftText === undefined ? left : right]), readingOf([literal])) !== null;
  }
  const textsAt = (end: number): [string, string] =>
    [left, right].map(({ pieces }) => {
      const piece = pieces.at(end);
      return piece?.kind === 'text' ? piece.folded : '';
    }) as [string, string];
  const [[a, b], [y, z]] = [textsAt(0), textsAt(-1)];
  return (a.startsWith(b) || b.startsWith(a)) && (y.endsWith(z) || z.endsWith(y));
}

/** A path of this shape, spelled as the route spells it. */
export function sampleOf({ segments, trailingSlash }: Pattern): Reading {
  const texts = segments.flatMap((segment) =>
    segment.kind === 'many'
      ? []
      : segment.pieces.map((piece) => (piece.kind === 'text' ? piece.text : '1')).join(''),
  );
  return { ...readingOf(texts), trailingSlash };
}

function readingOf(segments: readonly string[]): Reading {
  return { ...read('/'), segments, folded: segments.map(foldCase) };
}
