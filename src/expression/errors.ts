import { ConfigurationError, PortcullisError } from '../core/errors.js';

const EXCERPT_REACH = 60;

/** An expression that cannot be compiled. The message points at the mistake with a caret. */
export class ExpressionSyntaxError extends ConfigurationError {
  override name = 'ExpressionSyntaxError';
  /** The offset of the mistake in the source. */
  readonly position: number;

  /** @internal */
  constructor(problem: string, source: string | undefined, position: number) {
    super(source === undefined ? problem : `${problem}\n${pointAt(source, position)}`);
    this.position = position;
  }
}

function pointAt(source: string, position: number): string {
  const from = Math.max(0, position - EXCERPT_REACH);
  const excerpt = source.slice(from, position + EXCERPT_REACH).replace(/\s/g, ' ');
  return `  ${excerpt}\n  ${' '.repeat(position - from)}^`;
}

/** An expression got data that it cannot work with. A guard denies. The message contains none of the data. */
export class ExpressionEvaluationError extends PortcullisError {
  override name = 'ExpressionEvaluationError';

  /** @internal */
  constructor(message: string) {
    super('ERR_EXPRESSION_EVALUATION', message);
  }
}

export function fail(message: string): never {
  throw new ExpressionEvaluationError(message);
}

/** Names a value's type for a message, without giving the value away. */
export function kindOf(value: unknown): string {
  if (value === null || value === undefined) return 'null';
  if (Array.isArray(value)) return 'a list';
  if (value instanceof Set) return 'a set';
  if (value instanceof Map) return 'a map';
  if (value instanceof Date) return 'a date';
  if (typeof value === 'bigint') return 'a number';
  return typeof value === 'object' ? 'an object' : `a ${typeof value}`;
}
