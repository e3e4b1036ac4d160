import { ANONYMOUS, checkAuthentication, type Authentication } from '../core/authentication.js';
import { createEnvironment, EMPTY_ENVIRONMENT, type EnvironmentOptions } from '../core/environment.js';
import { ConfigurationError } from '../core/errors.js';
import { checkOptions } from '../core/options.js';
import { readTypes, type ExpressionTypes } from '../core/rule-names.js';
import { constantProblem } from './constants.js';
import { callProblem } from './checks.js';
import { compile } from './compiler.js';
import { ExpressionSyntaxError } from './errors.js';
import { functionTable, type ExpressionFunctions } from './functions.js';
import { parse } from './parser.js';
import { createScope } from './scope.js';
import { nodesOf } from './syntax.js';

/** The names that an expression may use besides the built-in ones. */
export interface ExpressionOptions {
  /** Your own functions, for use in the expression. */
  functions?: ExpressionFunctions;
  /** Constants for `T(...)`. */
  types?: ExpressionTypes;
}

/** What an expression can read. */
export interface EvaluationInput extends Pick<
  EnvironmentOptions,
  'beans' | 'rolePrefix' | 'roleHierarchy' | 'permissionEvaluator'
> {
  /** Defaults to the anonymous user. */
  authentication?: Authentication;
  variables?: Readonly<Record<string, unknown>>;
  returnObject?: unknown;
  filterObject?: unknown;
  request?: object;
  /** The caller's IP address, for `hasIpAddress`. */
  address?: string;
}

/** A compiled expression. */
export interface Expression {
  readonly source: string;
  /** Returns the value, or a promise of it if the expression had to await one. A promise is truthy: test for `true`. */
  evaluate(input?: EvaluationInput): unknown;
}

const INPUTS = [
  'authentication',
  'variables',
  'returnObject',
  'filterObject',
  'request',
  'address',
  'beans',
  'rolePrefix',
  'roleHierarchy',
  'permissionEvaluator',
] as const;

/**
 * Compiles an expression for use outside a guard.
 *
 * @example
 * const mayRead = compileExpression('#doc.ownerId == principal.id');
 * const allowed = (await mayRead.evaluate({ authentication, variables: { doc } })) === true;
 */
export function compileExpression(source: string, options: ExpressionOptions = {}): Expression {
  if (typeof source !== 'string') throw new ConfigurationError('compileExpression() takes a string.');
  checkOptions('compileExpression()', options, ['functions', 'types']);
  const types = readTypes(options.types);
  const functions = functionTable(options.functions);
  const { tree } = parse(source);
  for (const node of nodesOf(tree)) {
    const problem = callProblem(node, functions) ?? constantProblem(node, types);
    if (problem) throw new ExpressionSyntaxError(problem, source, node.start);
  }
  const evaluate = compile(tree, { functions, types });

  return {
    source,
    evaluate(input = {}) {
      checkOptions('evaluate()', input, INPUTS);
      const { authentication = ANONYMOUS, beans, rolePrefix, roleHierarchy, permissionEvaluator } = input;
      const environment =
        beans || rolePrefix !== undefined || roleHierarchy || permissionEvaluator
          ? createEnvironment({ beans, rolePrefix, roleHierarchy, permissionEvaluator })
          : EMPTY_ENVIRONMENT;
      return evaluate(createScope(checkAuthentication('evaluate()', authentication), environment, input));
    },
  };
}
