import type { Decision, Explanation } from '../core/decision.js';
import { andThen } from '../core/maybe-promise.js';
import { compile } from './compiler.js';
import { ExpressionEvaluationError, kindOf } from './errors.js';
import { escapeControls, looksSecret, quote, render } from './render.js';
import type { Rule } from './rule.js';
import type { Evaluator } from './scope.js';
import { childrenOf, type Node } from './syntax.js';

const FAILED = Symbol('failed');
const tracedEvaluators = new WeakMap<Node, Evaluator>();

/** Evaluates as the rule does, and notes each value in `scope.trace`. It is compiled on first use. */
export function tracedEvaluator({ tree, functions, types, evaluate }: Rule): Evaluator {
  if (!tree) return evaluate;
  const traced = tracedEvaluators.get(tree) ?? compile(tree, { functions, types, observe });
  tracedEvaluators.set(tree, traced);
  return traced;
}

function observe(node: Node, evaluate: Evaluator): Evaluator {
  return (scope, element) => {
    scope.trace?.set(node, FAILED);
    return andThen(evaluate(scope, element), (value) => {
      scope.trace?.set(node, value);
      return value;
    });
  };
}

export function explain(rule: Rule, trace: ReadonlyMap<Node, unknown>, result: unknown): Explanation {
  if (!rule.tree) {
    const value = typeof result === 'boolean' ? String(result) : kindOf(result);
    return {
      expression: rule.source,
      value: result instanceof ExpressionEvaluationError ? 'failed' : value,
      parts: [],
    };
  }

  const explainNode = (node: Node, besideSecret: boolean): Explanation => {
    const expression = rule.source.slice(node.start, node.end);
    if (!trace.has(node)) return { expression, parts: [] };
    // What is compared with a secret, or passed along with one, may well be that secret.
    const secret = besideSecret || looksSecret(expression);
    const isLogic = node.type === 'and' || node.type === 'or' || node.type === 'not';
    const value = trace.get(node);
    return {
      expression,
      value: value === FAILED ? 'failed' : render(node, value, secret),
      parts: partsOf(node).map((part) => explainNode(part, secret && (besideSecret || !isLogic))),
    };
  };
  return explainNode(rule.tree, false);
}

/** Leaves out what tells nothing: literals, beans, and the steps on the way to a property. */
function partsOf(node: Node): Node[] {
  const children = node.type === 'selection' ? [node.target] : childrenOf(node);
  return children.flatMap((child) => {
    if (child.type === 'literal' || child.type === 'bean') return [];
    const isStep = node.type === 'property' && ['name', 'variable', 'property'].includes(child.type);
    const isSameLogic = (node.type === 'and' || node.type === 'or') && child.type === node.type;
    return isStep || isSameLogic || child.type === 'list' ? partsOf(child) : [child];
  });
}

/** A decision as text, with one line for each sub-expression. No line contains a control character. */
export function formatDecision(decision: Decision): string {
  const { granted, authentication, chain, place, rule, failure, need, explanation } = decision;
  const who = authentication ? quote(authentication.name) : 'a caller with no security context';
  const lines = [
    `${granted ? 'Granted' : 'Denied'} to ${who} at ${place}${chain === undefined ? '' : ` (chain ${chain})`}`,
    ...(explanation ? linesOf(explanation, '  ') : [`  ${oneLine(rule)}`]),
    ...(failure === undefined ? [] : [`  ${failure}`]),
    ...(need ? [`  The factor '${need.factor}' is ${need.reason}.`] : []),
  ];
  return lines.map(escapeControls).join('\n');
}

function linesOf({ expression, value = 'not evaluated', parts }: Explanation, indent: string): string[] {
  return [
    `${indent}${oneLine(expression)} → ${value}`,
    ...parts.flatMap((part) => linesOf(part, `${indent}  `)),
  ];
}

function oneLine(source: string): string {
  return source.replace(/\s*\n\s*/g, ' ');
}
