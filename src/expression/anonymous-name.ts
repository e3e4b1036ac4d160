import { randomUUID } from 'node:crypto';
import type { Evaluator } from './scope.js';
import { childrenOf, type Literal, type Node, type NodeOf } from './syntax.js';

const NOBODY = randomUUID();

/** Methods that are true, or find something, when their argument matches. */
const MATCHING_METHOD =
  /^(?:equals(?:IgnoreCase)?|contains(?:Key|Value)?|includes|has|get|(?:starts|ends)With)$/;

/**
 * An anonymous caller is named `anonymousUser`, and so may be the owner of a record. Marks each place where a match
 * of the caller's name with data would help to grant. Everywhere else the name stays, because a rule or the app's
 * own code may look for it in order to deny. `helps` is false where the rule wants `node` to be false.
 */
export function markComparedNames(node: Node, helps = true): void {
  switch (node.type) {
    case 'not':
      return markComparedNames(node.operand, !helps);
    case 'and':
    case 'or':
      return childrenOf(node).forEach((child) => markComparedNames(child, helps));
    case 'ternary': {
      const { condition, whenTrue, whenFalse } = node;
      if (isLiteral(whenTrue, true) || isLiteral(whenFalse, false)) markComparedNames(condition, helps);
      else if (isLiteral(whenTrue, false) || isLiteral(whenFalse, true)) markComparedNames(condition, !helps);
      return [whenTrue, whenFalse].forEach((branch) => markComparedNames(branch, helps));
    }
    case 'binary':
      return markComparison(node, helps);
    case 'selection':
      return node.mode === 'project' ? undefined : markComparedNames(node.body, helps);
    case 'index':
      return markMatch([node.target, node.index], helps);
    case 'method':
      if (node.name === 'size' || node.name === 'isEmpty')
        return markComparedNames(node.target, helps === (node.name === 'size'));
      if (node.target.type !== 'bean' && MATCHING_METHOD.test(node.name)) markMatch(childrenOf(node), helps);
  }
}

function markComparison({ operator, left, right }: NodeOf<'binary'>, helps: boolean): void {
  if ((operator === '>' || operator === '>=') && isConstant(right)) return markComparedNames(left, helps);
  if (operator !== '==' && operator !== '!=') return;
  const equalityHelps = helps === (operator === '==');
  markMatch([left, right], equalityHelps);
  if (isConstant(right)) markComparedNames(left, equalityHelps !== isLiteral(right, false, null, 0));
}

function markMatch(operands: readonly Node[], helps: boolean): void {
  if (helps && !operands.some(isConstant)) operands.forEach(mark);
}

export function matchingNobodyIfAnonymous(evaluate: Evaluator): Evaluator {
  return (scope, element) => {
    const name = evaluate(scope, element);
    return scope.authentication.anonymous ? NOBODY : name;
  };
}

/** Follows the ways to reshape a name, such as `authentication.name.toLowerCase()`. */
function mark(node: Node): void {
  if (isCallerName(node)) node.comparesName = true;
  else if (node.type === 'method' && node.args.every(isConstant)) mark(node.target);
  else if (node.type === 'ternary') [node.whenTrue, node.whenFalse].forEach(mark);
  else if (['list', 'elvis'].includes(node.type) || (node.type === 'binary' && node.operator === '+'))
    childrenOf(node).forEach(mark);
}

function isCallerName(node: Node): boolean {
  if (node.type === 'index')
    return isCaller(node.target) && node.index.type === 'literal' && node.index.value === 'name';
  const readsName =
    (node.type === 'property' && node.name === 'name') || (node.type === 'method' && node.name === 'getName');
  return readsName && isCaller(node.target);
}

function isCaller(node: Node): boolean {
  return (
    (node.type === 'name' && node.name === 'authentication') ||
    (node.type === 'function' && node.name === 'getAuthentication')
  );
}

function isConstant(node: Node): boolean {
  return node.type === 'list' ? node.items.every(isConstant) : ['literal', 'constant'].includes(node.type);
}

function isLiteral(node: Node, ...values: Literal[]): boolean {
  return node.type === 'literal' && values.includes(node.value);
}
