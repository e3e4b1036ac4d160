import { suggest } from '../core/options.js';
import { literalsOf } from './compiler.js';
import { ExpressionEvaluationError } from './errors.js';
import { patternProblem } from './pattern.js';
import { ROOT_FUNCTIONS, ROOT_NAMES, type RootFunction } from './root.js';
import type { Node, NodeOf } from './syntax.js';

/** The names that exist only under some guards. */
export type ContextName = 'request' | 'returnObject' | 'filterObject' | 'this';

const HOMES: Readonly<Record<ContextName, string>> = {
  request: 'URL rules and guard()',
  returnObject: '@PostAuthorize',
  filterObject: '@PreFilter, @PostFilter and queries',
  this: 'method guards',
};

export const OAUTH2_ADVICE =
  '#oauth2 has hasScope() and hasAnyScope() only. For anything else, read authentication.claims.';

/** What is wrong with a call of a function, in any expression. */
export function callProblem(node: Node, functions: ReadonlyMap<string, RootFunction>): string | undefined {
  if (node.type !== 'function') return undefined;
  const known = functions.get(node.name);
  if (!known) {
    const names = [...functions.keys()].filter((name) => !name.startsWith('#'));
    return `There is no function ${node.name}(). ${suggest(node.name, names)} For a function of the whole app, call defineRuleFunctions() before this rule is declared.`;
  }

  const [least, most] = known.arity;
  if (node.args.length < least || node.args.length > most) {
    const count = least === most ? least : `${least} or ${most === Infinity ? 'more' : most}`;
    return `${node.name}() takes ${count} argument${count === 1 ? '' : 's'}.`;
  }
  try {
    const literals = literalsOf(node.args);
    if (literals) known.prepare(literals);
    return undefined;
  } catch (error) {
    if (error instanceof ExpressionEvaluationError) return error.message;
    throw error;
  }
}

/** What would make a guard's rule fail, or mean something else than it seems to, at this node. */
export function ruleProblem(
  node: Node,
  names: readonly ContextName[],
  variables: readonly string[] | undefined,
): string | undefined {
  const missing = (name: ContextName, written: string): string | undefined =>
    names.includes(name) ? undefined : `${written} exists only in ${HOMES[name]}.`;

  switch (node.type) {
    case 'name':
      if (Object.hasOwn(HOMES, node.name)) return missing(node.name as ContextName, `'${node.name}'`);
      if (ROOT_NAMES.has(node.name)) return undefined;
      return `There is no name '${node.name}'. Write #${node.name} for a variable, or quotes around a string.`;
    case 'function':
      return node.name === 'hasIpAddress' ? missing('request', 'hasIpAddress()') : undefined;
    case 'variable':
      if (!variables || variables.includes(node.name)) return undefined;
      if (node.name === 'oauth2') return OAUTH2_ADVICE;
      return `There is no variable #${node.name}. ${suggest(node.name, variables)}`;
    case 'matches':
      return patternProblem(node.pattern);
    case 'binary':
      return comparesPrincipalWithText(node)
        ? 'The principal is an object, and never a string. Write isAnonymous(), or compare authentication.name.'
        : undefined;
    case 'property':
    case 'method':
      return memberProblem(node);
    default:
      return undefined;
  }
}

// Spring's `principal != 'anonymousUser'` would be true for everyone here.
function comparesPrincipalWithText({ left, right }: NodeOf<'binary'>): boolean {
  const isPrincipal = (node: Node): boolean => {
    if (!('name' in node) || !['principal', 'getPrincipal'].includes(node.name)) return false;
    if (!('target' in node)) return node.type !== 'variable';
    return node.target.type === 'name' && node.target.name === 'authentication';
  };
  return (
    [left, right].some(isPrincipal) && typeof (literalsOf([left]) ?? literalsOf([right]))?.[0] === 'string'
  );
}

function memberProblem({ type, target, name }: NodeOf<'property' | 'method'>): string | undefined {
  if (['constructor', '__proto__'].includes(name)) {
    return `A rule cannot reach '${name}'. Compare a property, or call a bean, instead.`;
  }
  // An element that a client sent could bring a `principal` of its own.
  const isBare = target.type === 'element' && target.start === target.end;
  const looksLikeRoot =
    type === 'method'
      ? ROOT_FUNCTIONS.has(name)
      : ['principal', 'authentication', 'returnObject', 'filterObject'].includes(name);
  if (!isBare || !looksLikeRoot) return undefined;
  return `Inside a selection, '${name}' belongs to the element. Write #root.${name}, or else #this.${name}.`;
}
