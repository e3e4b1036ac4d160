import { METHODS } from 'node:http';
import { isRegExp } from 'node:util/types';
import { ConfigurationError } from '../../core/errors.js';
import { compileCustomMatcher, type CompiledMatcher, type CustomMatcher } from './custom-matcher.js';
import { refuseExpressSyntax } from './express-syntax.js';
import { matchPattern, type PathVariables } from './match-pattern.js';
import { literalOf, parsePattern, type Pattern, type Segment } from './parse-pattern.js';
import { read, type Reading } from './reading.js';

export interface RequestMatcher {
  /** Absent for all methods. */
  readonly method: string | undefined;
  readonly pattern: Pattern;
  /** A RegExp or function that must match too. The pattern is then `/**`. */
  readonly custom?: CompiledMatcher;
}

/** An Ant pattern, a RegExp or a function. */
export type Matcher = string | CustomMatcher;

/** Reads `[method?, ...patterns]`. A method alone stands for all its paths. */
export function parseMatchers(place: string, parts: readonly Matcher[]): RequestMatcher[] {
  const [first, ...rest] = parts;
  if (typeof first !== 'string' && !isCustom(first))
    throw new ConfigurationError(`${place} needs a path pattern, such as '/api/**'.`);
  const method = METHODS.find((name) => typeof first === 'string' && name === first.toUpperCase());
  const patterns = method === undefined ? parts : rest.length > 0 ? rest : ['/**'];
  return patterns.map((source) =>
    isCustom(source)
      ? { method, pattern: parsePattern('/**'), custom: compileCustomMatcher(source) }
      : { method, pattern: refuseExpressSyntax(parsePattern(source)) },
  );
}

function isCustom(matcher: unknown): matcher is CustomMatcher {
  return typeof matcher === 'function' || isRegExp(matcher);
}

export function describeMatcher({ method, pattern, custom }: RequestMatcher): string {
  const path = custom?.label ?? pattern.source;
  return method === undefined ? path : `${method} ${path}`;
}

export function matchRequest(
  matcher: RequestMatcher,
  method: string,
  reading: Reading,
): PathVariables | null {
  return acceptsMethod(matcher, method) ? matchPattern(matcher.pattern, reading) : null;
}

/** Express sends HEAD to GET handlers, so a GET matcher takes it too. */
export function acceptsMethod(matcher: RequestMatcher, method: string | undefined): boolean {
  return (
    matcher.method === undefined ||
    matcher.method === method ||
    (matcher.method === 'GET' && method === 'HEAD')
  );
}

/** Whether `wide` takes every request that `narrow` takes. Where that cannot be told, the answer is no. */
export function covers(wide: RequestMatcher, narrow: RequestMatcher): boolean {
  const outer = wide.pattern.segments;
  const inner = narrow.pattern.segments;
  const coversFrom = (index: number, at: number): boolean => {
    const [segment, other] = [outer[index], inner[at]];
    if (segment === undefined) return other === undefined;
    if (segment.kind === 'many')
      return coversFrom(index + 1, at) || (other !== undefined && coversFrom(index, at + 1));
    return other?.kind === 'single' && coversSegment(segment, other) && coversFrom(index + 1, at + 1);
  };
  return !wide.custom && acceptsMethod(wide, narrow.method) && coversFrom(0, 0);
}

function coversSegment(wide: Segment, narrow: Segment): boolean {
  const [wideText, narrowText] = [literalOf(wide), literalOf(narrow)];
  if (wideText !== undefined) return wideText === narrowText;
  if (narrowText === undefined) return shapeOf(wide) === '*' || shapeOf(wide) === shapeOf(narrow);
  const alone = { source: '', segments: [wide], variables: [], trailingSlash: false };
  return matchPattern(alone, read(`/${narrowText}`)) !== null;
}

/** A segment without its variable names, so that `{id}` and `{name}` compare equal. */
function shapeOf(segment: Segment): string {
  if (segment.kind === 'many') return '**';
  return segment.pieces
    .map((piece) =>
      piece.kind === 'text' ? piece.folded : piece.kind === 'run' ? (piece.constraint ?? '*') : '?',
    )
    .join('');
}
