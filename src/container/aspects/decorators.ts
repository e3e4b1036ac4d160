import { ConfigurationError } from '../../core/errors.js';
import { Annotation, bareOrCalled, type OnClass, type OnMethod } from '../annotation.js';
import { components, type Stereotype } from '../stereotypes.js';
import type { JoinPoint, ProceedingJoinPoint } from './join-point.js';
import { parsePointcut, type Pointcut } from './pointcut.js';

/** Within one aspect, from the outermost to the innermost, as in Spring. */
export const ADVICE_KINDS = ['Around', 'Before', 'After', 'AfterReturning', 'AfterThrowing'] as const;
export type AdviceKind = (typeof ADVICE_KINDS)[number];

export const aspects = new Annotation<true>();
export const adviceMethods = new Annotation<{ kind: AdviceKind; source: string; pointcut: Pointcut }>();

/**
 * Marks a bean whose methods are advice for the other beans of its context.
 *
 * @example
 * ```ts
 * @Aspect
 * class Tracing {
 *   @Before('execution(* *Service.create*(..))')
 *   trace({ signature }: JoinPoint) {
 *     console.log(signature);
 *   }
 * }
 * ```
 */
export const Aspect: Stereotype = bareOrCalled<[name?: string], OnClass>((name) => {
  if (name !== undefined && typeof name !== 'string')
    throw new ConfigurationError('@Aspect takes a bean name or nothing. Pointcuts go on its methods.');
  return (...args) => {
    components.decorator<OnClass>('@Aspect', ['class'], { name })(...args);
    aspects.decorator<OnClass>('@Aspect', ['class'], true)(...args);
  };
});

/** Runs before each matching method. If it throws, the method does not run. */
export function Before(pointcut: string): OnMethod<(call: JoinPoint) => unknown> {
  return advice('Before', pointcut);
}

/** Runs after each matching method, whether it returned or threw. */
export function After(pointcut: string): OnMethod<(call: JoinPoint) => unknown> {
  return advice('After', pointcut);
}

/** Runs after each matching method has returned. It receives the result, and cannot replace it. */
export function AfterReturning(pointcut: string): OnMethod<(call: JoinPoint, result: never) => unknown> {
  return advice('AfterReturning', pointcut);
}

/** Runs after each matching method has thrown. The error goes on to the caller, unless the advice throws another. */
export function AfterThrowing(pointcut: string): OnMethod<(call: JoinPoint, error: never) => unknown> {
  return advice('AfterThrowing', pointcut);
}

/** Runs in place of each matching method. It calls `proceed()` to run the method, and returns the result. */
export function Around(pointcut: string): OnMethod<(call: ProceedingJoinPoint) => unknown> {
  return advice('Around', pointcut);
}

function advice<Decorator>(kind: AdviceKind, source: string): Decorator {
  const name = `@${kind}`;
  if (typeof source !== 'string') {
    const other =
      kind === 'Around' ? " To wrap one method in a function, import Around from 'portcullis-security'." : '';
    throw new ConfigurationError(`${name} needs a pointcut, as in ${name}('bean(*Service)').${other}`);
  }
  return adviceMethods.decorator(name, ['method'], { kind, source, pointcut: parsePointcut(source) });
}
