import type { Authentication } from '../../core/authentication.js';
import type { Environment } from '../../core/environment.js';
import { compile } from '../../expression/compiler.js';
import { ExpressionEvaluationError } from '../../expression/errors.js';
import { originOf } from '../../expression/functions.js';
import { ruleIn, type Rule } from '../../expression/rule.js';
import { createScope } from '../../expression/scope.js';
import { readsFactors } from '../../expression/step-up.js';
import { childrenOf, type Node } from '../../expression/syntax.js';

export interface Prospect {
  readonly mayPass: boolean;
  readonly mayFail: boolean;
}

/** The possible results of a sub-expression. `other` is any value that is not a boolean. */
type Outcome = 'true' | 'false' | 'other' | 'failure';

const EITHER: readonly Outcome[] = ['true', 'false'];
const ANY_VALUE: readonly Outcome[] = [...EITHER, 'other'];
const DATA_NAMES = ['request', 'returnObject', 'filterObject', 'this'];
const IDENTITY_NAMES = ['authentication', 'principal', 'getAuthentication', 'getPrincipal'];

/**
 * The possible results of a rule, if only the caller's authorities are known. It evaluates the parts that read
 * nothing else, and so calls no code of the app. A bean or function is assumed to return true or false.
 */
export function foresee(declared: Rule, authentication: Authentication, environment: Environment): Prospect {
  const rule = ruleIn(declared, environment);
  const scope = createScope(authentication, environment, {});

  /** Any caller who is logged in may have a factor, or lack it. */
  function dependsOnFactors(node: Node): boolean {
    if (authentication.anonymous || !readsFactors(node, rule, environment)) return false;
    return !childrenOf(node).every(isKnown) || evaluate(node) === 'false';
  }

  function isKnown(node: Node): boolean {
    if (node.type === 'variable' || node.type === 'bean' || node.type === 'root') return false;
    if (fieldOfAuthentication(node) === 'authorities') return true;
    if (node.type === 'name' && DATA_NAMES.includes(node.name)) return false;
    if (node.type === 'function' && readsData(node.name, rule, environment)) return false;
    if (dependsOnFactors(node)) return false;
    if (node.type === 'constant')
      return (rule.types[node.typeName] ?? environment.types[node.typeName])?.[node.name] !== undefined;
    const isIdentity =
      (node.type === 'name' || node.type === 'function') && IDENTITY_NAMES.includes(node.name);
    return isIdentity ? authentication.anonymous : childrenOf(node).every(isKnown);
  }

  function evaluate(node: Node): Outcome {
    try {
      const value = compile(node, rule)(scope);
      return typeof value === 'boolean' ? `${value}` : 'other';
    } catch (error) {
      if (error instanceof ExpressionEvaluationError) return 'failure';
      throw error;
    }
  }

  function branch(condition: Node, whenTrue: () => Outcome[], whenFalse: () => Outcome[]): Outcome[] {
    return outcomesOf(condition).flatMap((outcome): Outcome[] =>
      outcome === 'true' ? whenTrue() : outcome === 'false' ? whenFalse() : ['failure'],
    );
  }

  function outcomesOf(node: Node): Outcome[] {
    return isKnown(node) ? [evaluate(node)] : [...new Set(outcomesOfUnknown(node))];
  }

  function outcomesOfUnknown(node: Node): Outcome[] {
    const [yes, no] = [(): Outcome[] => ['true'], (): Outcome[] => ['false']];
    if (dependsOnFactors(node)) return [...EITHER];
    switch (node.type) {
      case 'and':
        return branch(node.left, () => branch(node.right, yes, no), no);
      case 'or':
        return branch(node.left, yes, () => branch(node.right, yes, no));
      case 'not':
        return branch(node.operand, no, yes);
      case 'ternary':
        return branch(
          node.condition,
          () => outcomesOf(node.whenTrue),
          () => outcomesOf(node.whenFalse),
        );
      default: {
        const inputs = operandsOf(node).map(outcomesOf);
        if (inputs.some((outcomes) => outcomes.every((outcome) => outcome === 'failure'))) return ['failure'];
        const results = resultsOf(node, rule, environment);
        return inputs.flat().includes('failure') ? [...results, 'failure'] : [...results];
      }
    }
  }

  const outcomes = rule.tree ? outcomesOf(rule.tree) : EITHER;
  return { mayPass: outcomes.includes('true'), mayFail: outcomes.some((outcome) => outcome !== 'true') };
}

function readsData(name: string, rule: Rule, environment: Environment): boolean {
  return (
    originOf(name, rule.functions, environment) !== 'built in' ||
    name === 'hasPermission' ||
    name === 'hasIpAddress'
  );
}

function fieldOfAuthentication(node: Node): string | undefined {
  const isField = node.type === 'property' && node.target.type === 'name';
  return isField && node.target.name === 'authentication' ? node.name : undefined;
}

/** The children that are evaluated whatever their values. */
function operandsOf(node: Node): readonly Node[] {
  const isLazy = node.type === 'elvis' || node.type === 'selection' || (node.type === 'method' && node.safe);
  return childrenOf(node).slice(0, isLazy ? 1 : undefined);
}

/** The possible results of a node, once its operands have values. */
function resultsOf(node: Node, rule: Rule, environment: Environment): readonly Outcome[] {
  const { beans, permissionEvaluator } = environment;
  switch (node.type) {
    case 'variable':
    case 'name':
    case 'root':
    case 'list':
      return ANY_VALUE;
    // A constant that the app has is known, and so does not come here.
    case 'constant':
      return ['failure'];
    case 'bean':
      return beans.hasBean(node.name) ? ANY_VALUE : ['failure'];
    case 'function':
      if (node.name === 'hasPermission') return permissionEvaluator ? EITHER : ['failure'];
      if (originOf(node.name, rule.functions, environment) === 'missing') return ['failure'];
      return readsData(node.name, rule, environment) ? EITHER : [...ANY_VALUE, 'failure'];
    case 'method':
      return node.target.type === 'bean' ? EITHER : [...ANY_VALUE, 'failure'];
    case 'binary':
      return node.operator === '==' || node.operator === '!=' ? EITHER : [...ANY_VALUE, 'failure'];
    default:
      // A missing property fails, and so denies even a caller whom a later `or` would let in.
      return fieldOfAuthentication(node) === 'name' ? ['other'] : [...ANY_VALUE, 'failure'];
  }
}
