import { ConfigurationError } from '../core/errors.js';
import { createDecorator, type SecurityDecorator } from './declare.js';
import type { MethodSite } from './decorator-site.js';
import { memberOf } from './inheritance.js';
import type { Advice } from './interceptor.js';
import type { Method } from './signature.js';
import { methodKeysOf, slotOf, type Slot } from './slot.js';

/**
 * Runs `advice` around a method, or around each instance method that a class defines. It runs inside the
 * method's guards, wherever it is written, so a cache cannot answer a caller whom they refuse.
 *
 * @example
 * class Reports {
 *   @Around(({ proceed }) => (cached ??= proceed()))
 *   totals() {}
 * }
 */
export function Around(advice: Advice): SecurityDecorator {
  if (typeof advice !== 'function') {
    throw new ConfigurationError(
      '@Around needs a function, as in @Around(({ proceed }) => proceed()). ' +
        "For an aspect's pointcut, import Around from 'portcullis-security/container'.",
    );
  }
  const advise = ({ level, key, method, original }: MethodSite): Method =>
    memberOf(level, key, original).advise(advice, method);

  return createDecorator(
    '@Around',
    ({ type, levels: [level] }) => {
      const prototype = type.prototype as object;
      for (const key of methodKeysOf(prototype)) {
        if (level.members.get(key)?.forwards) continue;
        const { method, describe } = slotOf(prototype, key) as Slot;
        Object.defineProperty(prototype, key, describe(advise({ level, key, method, original: method })));
      }
      return type;
    },
    advise,
  );
}
