import type { Environment } from '../core/environment.js';
import { FACTOR_AUTHORITIES, type FactorNeed } from '../core/factors.js';
import { compile, literalsOf } from './compiler.js';
import { ExpressionEvaluationError } from './errors.js';
import { FACTOR_CHECKS } from './factor-checks.js';
import { originOf } from './functions.js';
import type { Rule } from './rule.js';
import { createScope, type Scope } from './scope.js';
import { nodesOf, type Node } from './syntax.js';

/** Whether this is a built-in call whose answer depends on the caller's factors. */
export function readsFactors(node: Node, { functions }: Rule, environment: Environment): boolean {
  if (node.type !== 'function' || originOf(node.name, functions, environment) !== 'built in') return false;
  if (FACTOR_CHECKS.some(([name]) => name === node.name)) return true;
  const namesFactor = (part: Node): boolean =>
    part.type === 'literal' && FACTOR_AUTHORITIES.has(part.value as string);
  return /Authorit/.test(node.name) && nodesOf(node).some(namesFactor);
}

/** The factor to ask for after a denial. There is none if the caller's roles would deny the request anyway. */
export function factorToAskFor(
  rule: Rule,
  { lacking, authentication, environment }: Scope,
): FactorNeed | undefined {
  if (!lacking || authentication.anonymous) return undefined;

  // It calls none of the app's code, so no bean runs twice.
  function mayPass(node: Node): boolean {
    if (node.type === 'and') return mayPass(node.left) && mayPass(node.right);
    if (node.type === 'or') return mayPass(node.left) || mayPass(node.right);
    const isAuthorityCheck =
      node.type === 'function' &&
      rule.functions.get(node.name)?.authorityOf &&
      originOf(node.name, rule.functions, environment) === 'built in' &&
      literalsOf(node.args);
    if (!isAuthorityCheck || readsFactors(node, rule, environment)) return true;
    try {
      return compile(node, rule)(createScope(authentication, environment, {})) === true;
    } catch (error) {
      if (error instanceof ExpressionEvaluationError) return false;
      throw error;
    }
  }
  return !rule.tree || mayPass(rule.tree) ? lacking : undefined;
}
