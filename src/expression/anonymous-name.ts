import { randomUUID } from 'node:crypto';
import type { Evaluator } from './scope.js';
import { childrenOf, nodesOf, type Node } from './syntax.js';

const NOBODY = randomUUID();

/**
 * An anonymous caller is named `anonymousUser`, and so may be the owner of a record. Marks each place where a rule
 * compares the caller's name with data. Beside a literal, and as the argument of a bean, the name stays as it is.
 */
export function markComparedNames(tree: Node): void {
  for (const node of nodesOf(tree)) {
    const compares =
      node.type === 'binary'
        ? ['==', '!='].includes(node.operator)
        : node.type === 'method' && node.target.type !== 'bean';
    const operands = compares ? childrenOf(node) : [];
    if (operands.length < 2 || operands.some(isConstant)) continue;
    for (const operand of operands) mark(operand);
  }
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
  else if (node.type === 'method' && node.args.length === 0) mark(node.target);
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
  return node.type === 'literal' || (node.type === 'list' && node.items.every(isConstant));
}
