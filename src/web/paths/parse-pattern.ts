import { ConfigurationError } from '../../core/errors.js';
import { foldCase } from './reading.js';

/** A piece of one segment. `*` is a `run` without a name; `{id}` is one with a name. */
export type Piece =
  | { readonly kind: 'text'; readonly text: string; readonly folded: string }
  | { readonly kind: 'character' }
  | { readonly kind: 'run'; readonly name?: string; readonly constraint?: RegExp };

export type Segment =
  | { readonly kind: 'single'; readonly pieces: readonly Piece[] }
  | { readonly kind: 'many'; readonly name?: string };

export interface Pattern {
  readonly source: string;
  readonly segments: readonly Segment[];
  readonly variables: readonly string[];
  readonly trailingSlash: boolean;
}

type Refuse = (problem: string) => never;

const NAME = /^[A-Za-z_$][\w$]*/;

export function parsePattern(source: string): Pattern {
  const refuse: Refuse = (problem) => {
    throw new ConfigurationError(`The path pattern '${String(source)}' ${problem}.`);
  };
  if (typeof source !== 'string' || !source.startsWith('/')) refuse("must be a string that starts with '/'");

  const segments: Segment[] = [];
  for (let rest = source.slice(1); rest !== '';) {
    const [segment, length] = parseSegment(rest, refuse);
    segments.push(segment);
    rest = rest.slice(length + 1);
  }

  const variables = segments
    .flatMap((segment): readonly (Piece | Segment)[] =>
      segment.kind === 'many' ? [segment] : segment.pieces,
    )
    .flatMap((part) => ('name' in part && part.name ? [part.name] : []));
  if (new Set(variables).size < variables.length) refuse('uses a variable name twice');
  if (variables.includes('__proto__')) refuse('cannot name a variable __proto__');
  return { source, segments, variables, trailingSlash: source.length > 1 && source.endsWith('/') };
}

/** The text of a segment that holds no wildcard, in lower case. */
export function literalOf(segment: Segment): string | undefined {
  const only = segment.kind === 'single' && segment.pieces.length === 1 ? segment.pieces[0] : undefined;
  return only?.kind === 'text' ? only.folded : undefined;
}

function parseSegment(text: string, refuse: Refuse): [Segment, length: number] {
  const many = /^(?:\*\*|\{\*([A-Za-z_$][\w$]*)\})(?=\/|$)/.exec(text);
  if (many) return [{ kind: 'many', name: many[1] }, many[0].length];

  const pieces: Piece[] = [];
  let at = 0;
  while (at < text.length && text[at] !== '/') {
    if (text[at] === ':' && /\w/.test(text[at - 1] ?? '')) {
      refuse("has a colon inside a word: write {name} for a variable, or '\\:' for a colon");
    }
    const [piece, length] = parsePiece(text.slice(at), refuse);
    pieces.push(piece);
    at += length;
  }
  if (pieces.length === 0) refuse("has an empty segment: remove the doubled '/'");

  // Between two other wildcards a constraint would be tried at every pair of positions.
  const runs = pieces.filter((piece) => piece.kind === 'run');
  if (runs.slice(1, -1).some((run) => run.constraint)) {
    refuse('has a constrained variable between two wildcards: put it in a segment of its own');
  }
  return [{ kind: 'single', pieces }, at];
}

function parsePiece(text: string, refuse: Refuse): [Piece, length: number] {
  // As in Ant, '**' inside a segment means '*'.
  const stars = /^\*+/.exec(text);
  if (stars) return [{ kind: 'run' }, stars[0].length];
  if (text[0] === '?') return [{ kind: 'character' }, 1];
  if (text[0] === '{') return parseBraces(text, refuse);
  if (text[0] === ':') {
    const name = NAME.exec(text.slice(1))?.[0] ?? refuse("has a ':' without a name: write '\\:' for a colon");
    if (/[?*+(]/.test(text[name.length + 1] ?? '')) {
      refuse(`has a modifier after ':${name}': write {${name}:regex}, '/**', or a second pattern`);
    }
    return [{ kind: 'run', name }, name.length + 1];
  }

  const written = /^(?:\\:|[^/*?{}:\\])+/.exec(text)?.[0] ?? refuse(`has a stray '${text[0]}'`);
  let literal: string;
  try {
    literal = decodeURIComponent(written.replaceAll('\\:', ':'));
  } catch {
    refuse("has a malformed '%' escape: write %25 for a percent sign");
  }
  return [{ kind: 'text', text: literal, folded: foldCase(literal) }, written.length];
}

function parseBraces(text: string, refuse: Refuse): [Piece, length: number] {
  let end = 1;
  for (let depth = 1; depth > 0; end++) {
    if (end >= text.length) refuse("has a '{' that is never closed");
    if (text[end] === '\\') end++;
    else if (text[end] === '{') depth++;
    else if (text[end] === '}') depth--;
  }
  const inside = text.slice(1, end - 1);
  const name = NAME.exec(inside)?.[0] ?? '';
  if (name !== '' && inside === name) return [{ kind: 'run', name }, end];
  if (name === '' || inside[name.length] !== ':')
    refuse('has a variable that is neither {name} nor {name:regex}');

  try {
    // Compiled alone first, so that a stray bracket cannot escape the anchors.
    const { source } = new RegExp(inside.slice(name.length + 1));
    return [{ kind: 'run', name, constraint: new RegExp(`^(?:${source})$`, 'i') }, end];
  } catch {
    return refuse(`has an invalid regular expression for {${name}}`);
  }
}
