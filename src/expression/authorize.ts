import { debuglog } from 'node:util';
import type { SecurityContext } from '../core/context.js';
import type { Decision } from '../core/decision.js';
import { EMPTY_ENVIRONMENT } from '../core/environment.js';
import {
  AccessDeniedError,
  AuthenticationError,
  ConfigurationError,
  ServiceError,
  type HttpError,
} from '../core/errors.js';
import { stepUpError } from '../core/factors.js';
import { andThen, type MaybePromise } from '../core/maybe-promise.js';
import { ExpressionEvaluationError, kindOf } from './errors.js';
import { explain, formatDecision, tracedEvaluator } from './explain.js';
import { ruleIn, type Rule } from './rule.js';
import { createScope, type RuleInput, type Scope } from './scope.js';
import { factorToAskFor } from './step-up.js';
import { nodesOf } from './syntax.js';

const debug = debuglog('portcullis');
const DEBUGGING = debug.enabled;

/** The one decision point. It publishes the decision, and throws unless the rule returns `true`. */
export function authorize(
  rule: Rule,
  context: SecurityContext | undefined,
  input: RuleInput,
): MaybePromise<void> {
  if (!context) return enforce(rule, context, withoutContext(rule));
  return authorizeIn(rule, context, createScope(context.authentication, context.environment, input));
}

/** `authorize`, for a caller that keeps one scope of this context for several rules in turn. */
export function authorizeIn(declared: Rule, context: SecurityContext, scope: Scope): MaybePromise<void> {
  const rule = ruleIn(declared, context.environment);
  scope.selected = 0;
  scope.lacking = undefined;
  if (context.environment.explain || DEBUGGING) scope.trace = new Map();
  const outcome = outcomeOf(rule, scope);
  if (outcome === true && !DEBUGGING && !context.environment.events.isObserved('accessGranted')) return;
  return conclude(rule, context, scope, outcome);
}

/** The explained decision, neither published nor enforced. A bean that throws still causes a ServiceError. */
export function decide(
  declared: Rule,
  context: SecurityContext | undefined,
  input: RuleInput,
): MaybePromise<Decision> {
  if (!context) return withoutContext(declared);
  const rule = ruleIn(declared, context.environment);
  const scope = scopeFor(context, input, true);
  return andThen(outcomeOf(rule, scope), (outcome) => decisionOf(rule, context, scope, outcome));
}

/** Asks a filter's rule about one item after another. The results go only to the debug log. */
export function itemTest(rule: Rule, context: SecurityContext, input: RuleInput): (item: unknown) => unknown {
  const scope = scopeFor(context, input, DEBUGGING);
  const logged = (outcome: unknown): unknown => {
    log(decisionOf(rule, context, scope, outcome));
    scope.trace?.clear();
    return outcome;
  };
  return (item) => {
    scope.filterObject = item;
    scope.selected = 0;
    return DEBUGGING ? andThen(outcomeOf(rule, scope), logged) : outcomeOf(rule, scope);
  };
}

/** The rule's value, or the ExpressionEvaluationError that kept it from having one, or a promise of either. */
export function outcomeOf(rule: Rule, scope: Scope): unknown {
  try {
    const value = (scope.trace ? tracedEvaluator(rule) : rule.evaluate)(scope);
    return value instanceof Promise ? value.catch(failureOf) : value;
  } catch (error) {
    return failureOf(error);
  }
}

// Anything but the language's own failure came from the app's code, and must not be mistaken for a decision.
function failureOf(cause: unknown): ExpressionEvaluationError {
  if (cause instanceof ExpressionEvaluationError) return cause;
  if (cause instanceof ServiceError || cause instanceof ConfigurationError) throw cause;
  throw new ServiceError(500, 'The access rule could not be evaluated.', { cause });
}

function scopeFor(
  { authentication, environment }: SecurityContext,
  input: RuleInput,
  traced: boolean,
): Scope {
  const scope = createScope(authentication, environment, input);
  if (traced) scope.trace = new Map();
  return scope;
}

function conclude(rule: Rule, context: SecurityContext, scope: Scope, outcome: unknown): MaybePromise<void> {
  return andThen(outcome, (settled) => {
    const decision = decisionOf(rule, context, scope, settled);
    enforce(rule, context, decision);
  });
}

function withoutContext({ place, source }: Rule): Decision {
  const failure = 'There is no security context. Outside a request, use runAs().';
  return { granted: false, authentication: undefined, chain: undefined, place, rule: source, failure };
}

function decisionOf(rule: Rule, context: SecurityContext, scope: Scope, outcome: unknown): Decision {
  const { trace } = scope;
  const need = outcome === false ? factorToAskFor(rule, scope) : undefined;
  const failure =
    outcome instanceof ExpressionEvaluationError
      ? outcome.message
      : `The rule returned ${kindOf(outcome)}, and only true grants.`;
  return {
    granted: outcome === true,
    authentication: context.authentication,
    chain: context.caller?.chainName,
    place: rule.place,
    rule: rule.source,
    ...(typeof outcome !== 'boolean' && { failure }),
    ...(need && { need }),
    ...(trace && { explanation: explain(rule, trace, outcome) }),
  };
}

function enforce(rule: Rule, context: SecurityContext | undefined, decision: Decision): void {
  if (DEBUGGING) log(decision);
  const { events } = context?.environment ?? EMPTY_ENVIRONMENT;
  const type = decision.granted ? 'accessGranted' : 'accessDenied';
  if (events.isObserved(type)) events.publish({ type, ...decision });
  if (decision.granted) return;

  const error = refusalOf(rule, decision);
  throw context?.caller?.refusal(error, decision) ?? error;
}

function log(decision: Decision): void {
  for (const line of formatDecision(decision).split('\n')) debug('%s', line);
}

/** 401 where logging in could change the answer, and 403 otherwise. */
function refusalOf(rule: Rule, { authentication, failure, need }: Decision): HttpError {
  if (!authentication)
    return new AuthenticationError(undefined, { cause: new ConfigurationError(`${failure}`) });
  if (authentication.anonymous) return new AuthenticationError();
  if (need) return stepUpError(need);
  if (authentication.rememberMe && asksFullAuthentication(rule)) {
    return new AuthenticationError('Log in again to continue.');
  }
  return new AccessDeniedError();
}

function asksFullAuthentication({ tree }: Rule): boolean {
  return (tree ? nodesOf(tree) : []).some(
    (node) =>
      (node.type === 'function' && node.name === 'isFullyAuthenticated') ||
      (node.type === 'name' && node.name === 'fullyAuthenticated'),
  );
}
