// Finds the parts of a rule that fail for every caller and every call.
import { ANONYMOUS } from '../core/authentication.js';
import { EMPTY_ENVIRONMENT } from '../core/environment.js';
import { warnOnce } from '../core/warnings.js';
import { builtInMethod, takes } from './built-in-methods.js';
import { compile, type CompilerOptions } from './compiler.js';
import { ExpressionEvaluationError, ExpressionSyntaxError, kindOf } from './errors.js';
import { callMethod } from './members.js';
import { createScope } from './scope.js';
import { childrenOf, nodesOf, type Node, type NodeOf } from './syntax.js';

type Expression = CompilerOptions & Readonly<{ tree: Node; place: string; source: string }>;
type Outcomes = Readonly<{ yes: boolean; no: boolean }>;

const FAILS: Outcomes = { yes: false, no: false };
const AUTHENTICATION_FIELDS: Readonly<Record<string, unknown>> = {
  name: '',
  getName: '',
  authorities: [],
  getAuthorities: [],
};
const TEXT_RESULTS = ['toLowerCase', 'toUpperCase', 'trim', 'concat', 'substring'];

/** Throws if such a part keeps the rule from ever granting. Warns if the rule can grant without it. */
export function checkCanSucceed(rule: Expression): void {
  const { tree, place, source } = rule;
  const problems = new Map<Node, string>();
  // Inner parts first, so that the cause is reported and not its effect.
  for (const node of nodesOf(tree).reverse()) {
    const problem = childrenOf(node).some((child) => problems.has(child)) ? undefined : problemAt(node, rule);
    if (problem) problems.set(node, problem);
  }
  const warn = (problem: string): void =>
    warnOnce('PORTCULLIS_DEAD_RULE', `${place}: ${problem}`, `${place} ${source}`);

  const [first] = problems;
  if (first) {
    const [node, problem] = first;

    if (!outcomesOf(tree, problems).yes)
      throw new ExpressionSyntaxError(`This rule can never succeed. ${problem}`, source, node.start);
    return warn(`${source.slice(node.start, node.end)} always fails, and so denies. ${problem}`);
  }
  const result = exampleOf(tree);
  if (result !== undefined && typeof result !== 'boolean') {
    warn(`This rule returns ${kindOf(result)}, and only true grants. For a role, write hasRole('NAME').`);
  }
}

/** Whether a node can be true, and whether it can be false. A value of any other type counts as both. */
function outcomesOf(node: Node, problems: ReadonlyMap<Node, string>): Outcomes {
  if (problems.has(node)) return FAILS;
  const parts = childrenOf(node).map((child) => outcomesOf(child, problems));
  const [first = FAILS, second = FAILS, third = FAILS] = parts;
  switch (node.type) {
    case 'not':
      return { yes: first.no, no: first.yes };
    case 'and':
      return { yes: first.yes && second.yes, no: first.no || (first.yes && second.no) };
    case 'or':
      return { yes: first.yes || (first.no && second.yes), no: first.no && second.no };
    case 'ternary':
      return {
        yes: (first.yes && second.yes) || (first.no && third.yes),
        no: (first.yes && second.no) || (first.no && third.no),
      };
    default: {
      const isLazy =
        node.type === 'elvis' || node.type === 'selection' || (node.type === 'method' && node.safe);
      const hasValue = parts.slice(0, isLazy ? 1 : undefined).every(({ yes, no }) => yes || no);
      return { yes: hasValue, no: hasValue };
    }
  }
}

function problemAt(node: Node, rule: Expression): string | undefined {
  if (node.type === 'method') return methodProblem(node);
  if (node.type === 'function' && !rule.functions.get(node.name)?.isOwn && node.name !== 'hasIpAddress') {
    // Text stands in for what is not known, since these functions accept it everywhere.
    const args = node.args.map((arg) => (arg.type === 'literal' ? arg.value : 'text'));
    return failureOf(() => rule.functions.get(node.name)?.prepare(args));
  }
  if (node.type !== 'binary' || node.left.type !== 'literal' || node.right.type !== 'literal')
    return undefined;
  return failureOf(() => compile(node, rule)(createScope(ANONYMOUS, EMPTY_ENVIRONMENT, {})));
}

function methodProblem({ target, name, args }: NodeOf<'method'>): string | undefined {
  const receiver = exampleOf(target);
  if (receiver == null) return undefined;
  const method = builtInMethod(receiver, name);
  const [separator] = args;
  if (method && takes(method, name, args.length)) {
    return name === 'split' && separator?.type === 'literal'
      ? failureOf(() => callMethod('', name, [separator.value]))
      : undefined;
  }
  return failureOf(() =>
    callMethod(
      receiver,
      name,
      args.map(() => ''),
    ),
  );
}

/** A value of the type that the node always has. Undefined if the type depends on the call. */
function exampleOf(node: Node): unknown {
  if (node.type === 'literal') return node.value;
  if (node.type === 'list') return [];
  if (node.type !== 'property' && node.type !== 'method') return undefined;
  const { target, name } = node;
  if (target.type === 'name' && target.name === 'authentication') {
    return Object.hasOwn(AUTHENTICATION_FIELDS, name) ? AUTHENTICATION_FIELDS[name] : undefined;
  }
  if (node.type !== 'method' || typeof exampleOf(target) !== 'string') return undefined;
  return name === 'split' ? [] : TEXT_RESULTS.includes(name) ? '' : undefined;
}

function failureOf(attempt: () => unknown): string | undefined {
  try {
    attempt();
    return undefined;
  } catch (error) {
    if (error instanceof ExpressionEvaluationError) return error.message;
    throw error;
  }
}
