import { ConfigurationError } from '../../core/errors.js';
import type { PropertyNeed } from '../dependency.js';
import { describeMissing } from './bind.js';
import { builtInValue } from './built-in-values.js';
import type { Properties } from './properties.js';

/** Evaluates a `@Value`. `user` names the bean that asks, and is called only for an error. */
export function readValue(need: PropertyNeed, properties: Properties, user: () => string): unknown {
  const { expression, type = String } = need;
  if (/^#\{|:#\{(?! *null *\})/.test(expression)) {
    throw new ConfigurationError(
      `A @Value of ${user()} uses #{…}, but only #{null} is supported, as a default. For a list, write @Value('\${key}', Array).`,
    );
  }
  // A lone placeholder may name a list, which has no text of its own.
  const [, name, fallback] = /^\$\{([^:{}]+)(:(?:[^{}]*|#\{ *null *\}))?\}$/.exec(expression) ?? [];
  const key = name ?? expression;
  const value = properties.get(key, type);
  if (value !== undefined) return value;
  if (fallback !== undefined || key.includes('${') || (name && builtInValue(name) !== undefined)) {
    const entry = {
      get origin() {
        return user();
      },
      key: '@Value',
      text: expression,
      literal: false,
    };
    return properties.read(entry, type);
  }
  // A property that is set to `${NAME:#{null}}` is absent on purpose.
  if (need.optional || properties.entriesOf(key).some(({ isNull }) => !isNull)) return undefined;
  throw new ConfigurationError(`${describeMissing(key)}, and ${user()} needs it.`);
}
