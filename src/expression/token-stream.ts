import { ExpressionSyntaxError } from './errors.js';
import { tokenize, type Token } from './lexer.js';

const NO_ASSIGNMENT = "A rule cannot assign. To compare, write '=='; to change data, do it in the method.";

/** What to write instead of the habits of other languages. */
const ADVICE = new Map([
  ['=', NO_ASSIGNMENT],
  ['++', NO_ASSIGNMENT],
  ['===', "Write '==' instead of '==='."],
  ['!==', "Write '!=' instead of '!=='."],
  ['in', "There is no 'in'. Write {1, 2}.contains(#id) instead."],
  ['instanceof', "There is no 'instanceof'. Compare a property, or call a bean, instead."],
  ['[', 'A list is written in braces: {1, 2}.'],
]);

export class TokenStream {
  readonly #source: string;
  readonly #tokens: readonly Token[];
  #index = 0;

  constructor(source: string) {
    this.#source = source;
    this.#tokens = tokenize(source);
  }

  get next(): Token {
    return this.#tokens[this.#index] as Token;
  }

  /** Where the last token that was taken ends. */
  get end(): number {
    return this.#tokens[this.#index - 1]?.end ?? 0;
  }

  take(kind: Token['kind'], expected: string): Token {
    const token = this.next;
    if (token.kind !== kind) this.unexpected(expected);
    this.#index++;
    return token;
  }

  /** Takes the next token if it is one of these. Keywords ignore case. */
  accept(...texts: string[]): boolean {
    const found = texts.includes(this.next.text.toLowerCase());
    if (found) this.#index++;
    return found;
  }

  /** Whether the next tokens are exactly these. */
  startsWith(...texts: string[]): boolean {
    return texts.every((text, offset) => this.#tokens[this.#index + offset]?.text === text);
  }

  /** Takes the next tokens if they are exactly these. */
  acceptAll(...texts: string[]): boolean {
    const found = this.startsWith(...texts);
    if (found) this.#index += texts.length;
    return found;
  }

  /** Takes the next token if the table has it, and returns its meaning. */
  acceptFrom<Meaning>(table: Readonly<Record<string, Meaning>>): Meaning | undefined {
    const text = this.next.text.toLowerCase();
    return this.accept(...Object.keys(table)) ? table[text] : undefined;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.unexpected(`'${text}'`);
  }

  unexpected(expected: string): never {
    const { kind, text } = this.next;
    const ending = kind === 'end' ? ', but the expression ends' : '';
    return this.refuse(ADVICE.get(text) ?? `Expected ${expected}${ending}.`);
  }

  refuse(problem: string, position = this.next.start): never {
    throw new ExpressionSyntaxError(problem, this.#source, position);
  }
}
