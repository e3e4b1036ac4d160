export type { ExpressionTypes } from '../core/rule-names.js';
export { ExpressionEvaluationError, ExpressionSyntaxError } from './errors.js';
export { formatDecision } from './explain.js';
export { compileExpression } from './expression.js';
export type { EvaluationInput, Expression, ExpressionOptions } from './expression.js';
export type { ExpressionFunctions } from './functions.js';
export type { RulePredicate } from './rule.js';
export type { RuleContext } from './scope.js';
