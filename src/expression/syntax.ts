export type Comparison = '==' | '!=' | '<' | '<=' | '>' | '>=';
export type BinaryOperator = Comparison | 'between' | '+' | '-' | '*' | '/' | '%';
export type Literal = string | number | bigint | boolean | null;

/** `.?[]`, `.^[]`, `.$[]` and `.![]`. */
export type SelectionMode = 'all' | 'first' | 'last' | 'project';

export type Shape =
  | { type: 'literal'; value: Literal }
  | { type: 'list'; items: Node[] }
  /** `#root`, and `#this` outside a selection. */
  | { type: 'root' }
  /** `#this` inside a selection. A bare name there is a property or method of it. */
  | { type: 'element' }
  /** A name of the root, such as `principal`, with or without `#root.` before it. */
  | { type: 'name'; name: string }
  /** A function of the root, such as `hasRole(...)`. */
  | { type: 'function'; name: string; args: Node[] }
  /** `slot` is the variable's index among those that the expression reads. */
  | { type: 'variable'; name: string; slot: number }
  | { type: 'bean'; name: string }
  /** `T(com.acme.Level).READ`, or with `asName`, `T(com.acme.Level).READ.name()`. */
  | { type: 'constant'; typeName: string; name: string; asName: boolean }
  | { type: 'property'; target: Node; name: string; safe: boolean }
  | { type: 'method'; target: Node; name: string; args: Node[]; safe: boolean }
  | { type: 'index'; target: Node; index: Node }
  | { type: 'selection'; target: Node; mode: SelectionMode; body: Node; safe: boolean }
  | { type: 'not' | 'negate'; operand: Node }
  | { type: 'and' | 'or' | 'elvis'; left: Node; right: Node }
  | { type: 'binary'; operator: BinaryOperator; left: Node; right: Node }
  | { type: 'matches'; operand: Node; pattern: string }
  | { type: 'ternary'; condition: Node; whenTrue: Node; whenFalse: Node };

/** A node of the syntax tree. `start` and `end` are its offsets in the source. */
export type Node = Readonly<Shape & { start: number; end: number }> & {
  /** It is the caller's name, and is compared with data. */
  comparesName?: true;
};

export type NodeOf<Type extends Node['type']> = Node & { type: Type };

/** In the order of evaluation. */
export function childrenOf(node: Node): readonly Node[] {
  switch (node.type) {
    case 'list':
      return node.items;
    case 'function':
      return node.args;
    case 'property':
      return [node.target];
    case 'method':
      return [node.target, ...node.args];
    case 'index':
      return [node.target, node.index];
    case 'selection':
      return [node.target, node.body];
    case 'not':
    case 'negate':
    case 'matches':
      return [node.operand];
    case 'and':
    case 'or':
    case 'elvis':
    case 'binary':
      return [node.left, node.right];
    case 'ternary':
      return [node.condition, node.whenTrue, node.whenFalse];
    default:
      return [];
  }
}

/** The node and everything under it. */
export function nodesOf(node: Node, found: Node[] = []): Node[] {
  found.push(node);
  for (const child of childrenOf(node)) nodesOf(child, found);
  return found;
}
