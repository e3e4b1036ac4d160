import type { BeanResolver } from '../core/beans.js';
import { ConfigurationError } from '../core/errors.js';
import type { MaybePromise } from '../core/maybe-promise.js';
import { markComparedNames } from './anonymous-name.js';
import type { Environment } from '../core/environment.js';
import { DEFAULT_ROLE_PREFIX } from '../core/roles.js';
import { readTypes, type Constants, type ExpressionTypes } from '../core/rule-names.js';
import { constantProblem, constantValue } from './constants.js';
import { checkCanSucceed } from './dead-rules.js';
import { beanMethod, unknownBean } from './beans.js';
import { callProblem, ruleProblem, type ContextName } from './checks.js';
import { compile } from './compiler.js';
import { ExpressionSyntaxError } from './errors.js';
import { functionTable, missingFunction, originOf, type ExpressionFunctions } from './functions.js';
import { parse } from './parser.js';
import type { RootFunction } from './root.js';
import { admit, ruleContextOf, type Evaluator, type RuleContext } from './scope.js';
import { nodesOf, type Node } from './syntax.js';

export type { ExpressionFunctions, ExpressionTypes, RuleContext };

/** A rule as a function. Only `true` grants. `Known` narrows the context, as in `{ args: [number] }`. */
export type RulePredicate<Known = unknown> = (
  context: Omit<RuleContext, keyof Known> & Known,
) => MaybePromise<boolean>;

export interface RuleOptions {
  /** Where the rule is declared, for messages and events. */
  readonly place: string;
  readonly names?: readonly ContextName[] | undefined;
  /** If given, any other `#name` is refused. */
  readonly variables?: readonly string[] | undefined;
  /** The names of the guarded method's parameters. */
  readonly parameters?: readonly (string | undefined)[] | undefined;
  readonly functions?: ExpressionFunctions | undefined;
  readonly types?: ExpressionTypes | undefined;
  /** For a rule whose text spells out `ROLE_`: its meaning under any other role prefix. */
  readonly underOtherPrefix?: string | undefined;
}

export interface Rule {
  readonly place: string;
  /** The expression, or a label for a predicate. */
  readonly source: string;
  /** The `#variables` that it reads, by slot. */
  readonly variables: readonly string[];
  /** Absent for a predicate. `compile(node, rule)` evaluates any part of it. */
  readonly tree: Node | undefined;
  readonly functions: ReadonlyMap<string, RootFunction>;
  readonly types: Constants;
  readonly evaluate: Evaluator;
  readonly underOtherPrefix?: Rule;
}

export function compileRule(
  rule: string | ((context: never) => MaybePromise<boolean>),
  options: RuleOptions,
): Rule {
  const { place, names = [] } = options;
  const functions = functionTable(options.functions);
  const types = readTypes(options.types);
  if (typeof rule === 'function') {
    const evaluate: Evaluator = (scope) => admit(rule(ruleContextOf(scope) as never), scope);
    return {
      place,
      source: `<${rule.name || 'predicate'}>`,
      variables: [],
      tree: undefined,
      functions,
      types,
      evaluate,
    };
  }
  if (typeof rule !== 'string') throw new ConfigurationError(`${place} needs an expression or a predicate.`);

  try {
    const { tree, variables } = parse(rule, options.parameters);
    for (const node of nodesOf(tree)) {
      const problem =
        callProblem(node, functions) ??
        constantProblem(node, types) ??
        ruleProblem(node, names, options.variables);
      if (problem) throw new ExpressionSyntaxError(problem, rule, node.start);
    }
    markComparedNames(tree);
    const evaluate = compile(tree, { functions, types });
    const compiled = { place, source: rule, variables, tree, functions, types, evaluate };
    checkCanSucceed(compiled);
    const other = options.underOtherPrefix;
    return other === undefined ? compiled : { ...compiled, underOtherPrefix: compileRule(other, { place }) };
  } catch (error) {
    if (error instanceof ExpressionSyntaxError) error.message = `${place}: ${error.message}`;
    throw error;
  }
}

/** The form of the rule that applies under this environment's role prefix. */
export function ruleIn(rule: Rule, { rolePrefix }: Environment): Rule {
  const other = rule.underOtherPrefix;
  return other && rolePrefix !== DEFAULT_ROLE_PREFIX ? { ...other, place: rule.place } : rule;
}

export function mayCallOwnFunction({ tree, functions }: Rule): boolean {
  return (tree ? nodesOf(tree) : []).some(
    (node) => node.type === 'function' && functions.get(node.name)?.isOwn,
  );
}

/** Throws for a function or constant that the rule expects from the app, if this app lacks it. */
export function checkAppNames({ tree, functions, types, place }: Rule, environment: Environment): void {
  for (const node of tree ? nodesOf(tree) : []) {
    if (node.type === 'constant') constantValue(node, types, environment.types, place);
    if (node.type === 'function' && originOf(node.name, functions, environment) === 'missing')
      throw missingFunction(node.name, place);
  }
}

/** Throws for an unknown bean or method. */
export function checkBeans(rule: Rule, resolver: BeanResolver): void {
  const nodes = rule.tree ? nodesOf(rule.tree) : [];
  for (const node of nodes) {
    if (node.type === 'bean' && !resolver.hasBean(node.name)) throw unknownBean(node.name, rule.place);
  }
  for (const node of nodes) {
    if (node.type !== 'method' || node.target.type !== 'bean') continue;
    const bean = availableBean(resolver, node.target.name);
    if (bean) beanMethod(bean, node.target.name, node.name, rule.place);
  }
}

// A request-scoped bean, or one whose container is still starting, has its methods checked when it is called.
function availableBean(resolver: BeanResolver, name: string): object | undefined {
  try {
    return resolver.getBean(name) ?? undefined;
  } catch {
    return undefined;
  }
}
