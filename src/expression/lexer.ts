import { ExpressionSyntaxError } from './errors.js';

export interface Token {
  readonly kind: 'word' | 'number' | 'string' | 'symbol' | 'end';
  /** As written, so a string has its quotes and never reads as a keyword. */
  readonly text: string;
  readonly start: number;
  readonly end: number;
}

const PATTERNS = [
  ['symbol', /\$\[|[?!^]\[|\?[.:]|[=!]==?|[<>]=|&&|\|\||\+\+|[-+*/%<>!?:.,()[\]{}#@=]/y],
  ['word', /[\p{L}_$][\p{L}\p{N}_$]*/uy],
  ['number', /0x[\da-f]+l?|\d+l|\d+(?:\.\d+)?(?:e[+-]?\d+)?[df]?/iy],
  ['string', /'(?:[^']|'')*'|"(?:[^"]|"")*"/y],
] as const;

export function tokenize(source: string): Token[] {
  const tokens: Token[] = [];
  let position = 0;
  while (position < source.length) {
    if (/\s/.test(source.charAt(position))) {
      position++;
    } else {
      const token = tokenAt(source, position);
      tokens.push(token);
      position = token.end;
    }
  }
  return [...tokens, { kind: 'end', text: '', start: position, end: position }];
}

function tokenAt(source: string, start: number): Token {
  for (const [kind, pattern] of PATTERNS) {
    pattern.lastIndex = start;
    const text = pattern.exec(source)?.[0];
    if (text !== undefined) return { kind, text, start, end: start + text.length };
  }
  const problem = `'"`.includes(source.charAt(start))
    ? "This string has no closing quote. To put a quote in a string, double it: 'it''s'."
    : 'This character has no meaning here.';
  throw new ExpressionSyntaxError(problem, source, start);
}

export function stringValue({ text }: Token): string {
  const quote = text.charAt(0);
  return text.slice(1, -1).replaceAll(quote + quote, quote);
}

/** Drops Java's suffixes. An integer that a number would round becomes a bigint. */
export function numberValue({ text }: Token): number | bigint {
  const digits = text.replace(/^0x/i.test(text) ? /l$/i : /[ldf]$/i, '');
  const value = Number(digits);
  return !Number.isSafeInteger(value) && /^(0x.+|\d+)$/i.test(digits) ? BigInt(digits) : value;
}
