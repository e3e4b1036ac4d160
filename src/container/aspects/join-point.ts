import type { CustomAnnotation } from './annotations.js';

/** One call of an advised method. */
export interface JoinPoint {
  /** The bean. */
  readonly target: unknown;
  readonly beanName: string;
  /** The name of the method. */
  readonly name: string;
  /** The class and the method, such as `UserService.create`. */
  readonly signature: string;
  /** The arguments, after `@PreFilter` and any outer advice. */
  readonly args: readonly unknown[];
  /** The value that was given to this decorator on the method or, failing that, on its class. */
  annotation<Value>(decorator: CustomAnnotation<Value>): Value | undefined;
}

/** The call that `@Around` advice receives. */
export interface ProceedingJoinPoint extends JoinPoint {
  /** Runs the next advice, or the method, with these arguments or else the same ones. */
  readonly proceed: (args?: readonly unknown[]) => unknown;
}
