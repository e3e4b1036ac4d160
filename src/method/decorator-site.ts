import { ConfigurationError } from '../core/errors.js';
import { attach, levelOf, levelsOfMetadata, originalOf, ownValue, type Level } from './level.js';
import type { Key } from './member.js';
import type { Method } from './signature.js';
import { slotOf, type Slot } from './slot.js';

export type Class = abstract new (...args: never[]) => unknown;

export interface ClassSite {
  readonly type: Class;
  /** Its instance side and its static side. */
  readonly levels: readonly [Level, Level];
}

export interface MethodSite {
  readonly level: Level;
  readonly key: Key;
  /** As the decorators below this one have left it. */
  readonly method: Method;
  /** As it was written, where the dialect lets a decorator see that. */
  readonly original: Method;
  /** Present in the standard dialect. */
  readonly context?: ClassMethodDecoratorContext;
  /** Present under `experimentalDecorators`. */
  readonly describe?: Slot['describe'];
}

/** Reads a decorator's arguments in either dialect, and refuses a place where nothing can be intercepted. */
export function siteOf(
  decorator: string,
  [target, second, third]: readonly unknown[],
): ClassSite | MethodSite {
  if (typeof second === 'object' && second !== null)
    return standardSite(decorator, target, second as DecoratorContext);
  if (typeof target === 'function' && second === undefined && third === undefined)
    return classSite(target as Class);

  const key = second as Key | undefined;
  const owner = originalOf(target as object);
  const slot = key !== undefined && typeof third === 'object' && third && slotOf(owner, key, third);
  if (!slot) throw misplaced(decorator, key ?? 'a parameter');
  const { method, describe } = slot;
  // The owner keeps the undecorated method until all of its decorators have run.
  const written = ownValue(owner, key);
  const original = (typeof written === 'function' ? written : method) as Method;
  return { level: levelOf(owner), key, method, original, describe };
}

function standardSite(decorator: string, value: unknown, context: DecoratorContext): ClassSite | MethodSite {
  if (context.kind !== 'class' && context.kind !== 'method') throw misplaced(decorator, context.name);
  if (!context.metadata) {
    throw new ConfigurationError(`${decorator} needs decorator metadata. Use TypeScript 5.2 or later.`);
  }
  const sides = levelsOfMetadata(context.metadata);
  if (context.kind === 'method') {
    const level = context.static ? sides.static : sides.instance;
    return { level, key: context.name, method: value as Method, original: value as Method, context };
  }
  attach(sides.instance, (value as Class).prototype as object);
  attach(sides.static, originalOf(value as Class));
  return classSite(value as Class);
}

function classSite(type: Class): ClassSite {
  return { type, levels: [levelOf(type.prototype as object), levelOf(originalOf(type))] };
}

function misplaced(decorator: string, name: Key): ConfigurationError {
  return new ConfigurationError(
    `${decorator} cannot be enforced on ${String(name)}. Put it on a class or a method, not on a field, ` +
      'a getter, a setter or a parameter. For a function in a field, use withGuards().',
  );
}
