const SKIPPED = /(?:\s|\/\/.*|\/\*[^]*?\*\/)*/y;
const TOKEN =
  /'(?:[^'\\]|\\[^])*'|"(?:[^"\\]|\\[^])*"|\d*\.?\d[\w.]*|[\p{ID_Continue}$#]+|\.\.\.|=>|\+\+|--|[^]/uy;
const REGEXP = /\/(?:[^/\\[\n]|\\.|\[(?:[^\]\\\n]|\\.)*\])+\/\w*/y;
const TEMPLATE_TEXT = /(?:[^`\\$]|\\[^]|\$(?!\{))*(?:`|\$\{)/y;
/** After these a slash starts a regular expression; after anything else it divides. */
const BEFORE_REGEXP = /^(?:[-+*/%=<>!&|^~?:;,([{]|=>|return|typeof|void|case)$/;
const CLOSERS = new Map([
  ['(', ')'],
  ['[', ']'],
  ['{', '}'],
]);

/** Reads just enough JavaScript to find the end of each parameter. `next` is '' at the end. */
export class SourceScanner {
  readonly #source: string;
  #position = 0;
  next = '';

  constructor(source: string) {
    this.#source = source;
    this.take();
  }

  take(): string {
    const taken = this.next;
    this.#match(SKIPPED);
    this.next = (BEFORE_REGEXP.test(taken) && this.#match(REGEXP)) || this.#match(TOKEN);
    if (this.next === '`') this.#skipTemplate();
    return taken;
  }

  accept(token: string): boolean {
    const found = this.next === token;
    if (found) this.take();
    return found;
  }

  /** Takes tokens, and whole bracketed groups, up to one of `stops`. Returns their text without spaces. */
  takeUntil(...stops: string[]): string {
    let text = '';
    while (this.next !== '' && !stops.includes(this.next)) {
      const closer = CLOSERS.get(this.next);
      text += this.take();
      if (closer) text += this.takeUntil(closer) + this.take();
    }
    return text;
  }

  #match(pattern: RegExp): string {
    pattern.lastIndex = this.#position;
    const text = pattern.exec(this.#source)?.[0] ?? '';
    this.#position += text.length;
    return text;
  }

  #skipTemplate(): void {
    while (this.#match(TEMPLATE_TEXT).endsWith('{')) {
      this.next = '{';
      this.take();
      this.takeUntil('}');
    }
    this.next = '`';
  }
}
