import { ExpressionSyntaxError } from './errors.js';
import { numberValue, stringValue } from './lexer.js';
import { childrenOf, type BinaryOperator, type Node, type Shape } from './syntax.js';
import { TokenStream } from './token-stream.js';

const MAX_LENGTH = 4000;
const MAX_DEPTH = 64;
const MAX_HEIGHT = 256;

// prettier-ignore
const RELATIONS = {
  '==': '==', '!=': '!=', '<': '<', '<=': '<=', '>': '>', '>=': '>=',
  eq: '==', ne: '!=', lt: '<', le: '<=', gt: '>', ge: '>=', between: 'between',
} as const;
const SUMS = { '+': '+', '-': '-' } as const;
const PRODUCTS = { '*': '*', '/': '/', '%': '%', div: '/', mod: '%' } as const;
const PREFIXES = { '!': 'not', not: 'not', '-': 'negate' } as const;
const SELECTIONS = { '?[': 'all', '^[': 'first', '$[': 'last', '![': 'project' } as const;
const CONSTANTS = { true: true, false: false, null: null };
const SCOPE_CHECKS = ['hasScope', 'hasAnyScope'];
const DOTS = { '.': { safe: false }, '?.': { safe: true } };

export interface Syntax {
  readonly tree: Node;
  /** The `#variables` that the expression reads, by slot. */
  readonly variables: readonly string[];
}

/** `parameters` are the variables known to exist. One named `oauth2` keeps its own methods. */
export function parse(source: string, parameters: readonly (string | undefined)[] = []): Syntax {
  if (source.length > MAX_LENGTH) {
    const problem = `An expression has at most ${MAX_LENGTH} characters. Move some of it into a bean.`;
    // No excerpt: taking one can copy the whole source, and keeps that copy alive.
    throw new ExpressionSyntaxError(problem, undefined, MAX_LENGTH);
  }
  return new Parser(source, parameters.includes('oauth2')).parse();
}

/** Recursive descent, from the loosest operator to the tightest. */
class Parser {
  readonly #tokens: TokenStream;
  readonly #variables: string[] = [];
  readonly #heights = new Map<Node, number>();
  readonly #hasOwnOauth2: boolean;
  #depth = 0;
  #openSelections = 0;

  constructor(source: string, hasOwnOauth2: boolean) {
    this.#hasOwnOauth2 = hasOwnOauth2;
    this.#tokens = new TokenStream(source);
  }

  parse(): Syntax {
    const tree = this.#expression();
    this.#tokens.take('end', 'an operator or the end');
    return { tree, variables: this.#variables };
  }

  #node(start: number, shape: Shape): Node {
    const node = { ...shape, start, end: this.#tokens.end };
    // A chain such as `a.b.c` is read in a loop, but everything after the parser recurses into it.
    const height = 1 + Math.max(0, ...childrenOf(node).map((child) => this.#heights.get(child) ?? 0));
    if (height > MAX_HEIGHT) this.#tokens.refuse(`An expression chains at most ${MAX_HEIGHT} steps.`);
    this.#heights.set(node, height);
    return node;
  }

  #nested(read: () => Node): Node {
    if (++this.#depth > MAX_DEPTH) this.#tokens.refuse(`An expression nests at most ${MAX_DEPTH} deep.`);
    const node = read();
    this.#depth--;
    return node;
  }

  #expression(): Node {
    return this.#nested(() => {
      const { start } = this.#tokens.next;
      const left = this.#logic('or', '||', () => this.#logic('and', '&&', () => this.#relation()));
      if (this.#tokens.accept('?:'))
        return this.#node(start, { type: 'elvis', left, right: this.#expression() });
      if (!this.#tokens.accept('?')) return left;
      const whenTrue = this.#expression();
      this.#tokens.expect(':');
      return this.#node(start, { type: 'ternary', condition: left, whenTrue, whenFalse: this.#expression() });
    });
  }

  #logic(type: 'and' | 'or', symbol: string, operand: () => Node): Node {
    const { start } = this.#tokens.next;
    let left = operand();
    while (this.#tokens.accept(type, symbol)) left = this.#node(start, { type, left, right: operand() });
    return left;
  }

  #relation(): Node {
    const { start } = this.#tokens.next;
    const sum = (): Node => this.#arithmetic(SUMS, () => this.#arithmetic(PRODUCTS, () => this.#unary()));
    const left = sum();
    if (this.#tokens.accept('matches')) {
      const pattern = sum();
      if (pattern.type === 'literal' && typeof pattern.value === 'string') {
        return this.#node(start, { type: 'matches', operand: left, pattern: pattern.value });
      }
      this.#tokens.refuse("The pattern of 'matches' must be a string literal.", pattern.start);
    }
    const operator = this.#tokens.acceptFrom(RELATIONS);
    return operator ? this.#node(start, { type: 'binary', operator, left, right: sum() }) : left;
  }

  #arithmetic(operators: Readonly<Record<string, BinaryOperator>>, operand: () => Node): Node {
    const { start } = this.#tokens.next;
    let left = operand();
    for (let operator; (operator = this.#tokens.acceptFrom(operators));) {
      left = this.#node(start, { type: 'binary', operator, left, right: operand() });
    }
    return left;
  }

  #unary(): Node {
    const { start } = this.#tokens.next;
    const type = this.#tokens.acceptFrom(PREFIXES);
    if (type) return this.#node(start, { type, operand: this.#nested(() => this.#unary()) });

    let node = this.#node(start, this.#primary());
    for (let step; (step = this.#step(node));) node = this.#node(start, step);
    return node;
  }

  #step(target: Node): Shape | undefined {
    if (this.#tokens.accept('[')) return { type: 'index', target, index: this.#closedBy(']') };
    const dot = this.#tokens.acceptFrom(DOTS);
    if (!dot) return undefined;
    const mode = this.#tokens.acceptFrom(SELECTIONS);
    if (!mode) return this.#member(target, this.#tokens.take('word', 'a name').text, dot.safe);
    this.#openSelections++;
    const body = this.#closedBy(']');
    this.#openSelections--;
    return { type: 'selection', target, mode, body, safe: dot.safe };
  }

  #member(target: Node, name: string, safe: boolean): Shape {
    const args = this.#tokens.accept('(') ? this.#items(')') : undefined;
    if (target.type === 'root') return args ? { type: 'function', name, args } : { type: 'name', name };
    return args ? { type: 'method', target, name, args, safe } : { type: 'property', target, name, safe };
  }

  #primary(): Shape {
    const tokens = this.#tokens;
    const { kind, start } = tokens.next;
    if (kind === 'string') return { type: 'literal', value: stringValue(tokens.take(kind, 'a string')) };
    if (kind === 'number') return { type: 'literal', value: numberValue(tokens.take(kind, 'a number')) };
    if (tokens.accept('(')) return this.#closedBy(')');
    if (tokens.accept('{')) return { type: 'list', items: this.#items('}') };
    const scopeCheck =
      !this.#hasOwnOauth2 && SCOPE_CHECKS.find((check) => tokens.acceptAll('#', 'oauth2', '.', check, '('));
    if (scopeCheck) return { type: 'function', name: `#oauth2.${scopeCheck}`, args: this.#items(')') };
    if (tokens.accept('#')) return this.#variable(tokens.take('word', "a variable's name").text);
    if (tokens.accept('@')) return { type: 'bean', name: tokens.take('word', "a bean's name").text };
    const value = tokens.acceptFrom(CONSTANTS);
    if (value !== undefined) return { type: 'literal', value };

    if (/^(and|or)$/i.test(tokens.next.text)) tokens.unexpected('a value');
    const name = tokens.take('word', 'a value').text;
    if (name === 'T' && tokens.accept('(')) return this.#constant(start);
    if (name.toLowerCase() === 'new' && tokens.next.kind === 'word') {
      tokens.refuse("A rule cannot use 'new'. Call a bean or a function that makes the value.", start);
    }
    return this.#member({ ...this.#variable('this'), start, end: start }, name, false);
  }

  #constant(start: number): Shape {
    const tokens = this.#tokens;
    let last;
    do last = tokens.take('word', "a type's name").text;
    while (tokens.accept('.'));
    tokens.expect(')');
    const name = tokens.accept('.') && tokens.take('word', "a constant's name").text;
    if (name && !tokens.startsWith('(')) {
      // Java writes a nested type as Outer$Inner.
      const typeName = last.slice(last.lastIndexOf('$') + 1);
      return { type: 'constant', typeName, name, asName: tokens.acceptAll('.', 'name', '(', ')') };
    }
    return tokens.refuse(
      'T() only reads a constant, as in T(Level).READ. Write the constant itself, or call a bean.',
      start,
    );
  }

  #variable(name: string): Shape {
    if (name === 'root') return { type: 'root' };
    if (name === 'this') return { type: this.#openSelections > 0 ? 'element' : 'root' };
    if (!this.#variables.includes(name)) this.#variables.push(name);
    return { type: 'variable', name, slot: this.#variables.indexOf(name) };
  }

  #closedBy(closer: string): Node {
    const node = this.#expression();
    this.#tokens.expect(closer);
    return node;
  }

  #items(closer: string): Node[] {
    if (this.#tokens.accept(closer)) return [];
    const items = [this.#expression()];
    while (this.#tokens.accept(',')) items.push(this.#expression());
    this.#tokens.expect(closer);
    return items;
  }
}
