import { ConfigurationError } from '../core/errors.js';
import { booleanOption, checkOptions } from '../core/options.js';
import { warnOnce } from '../core/warnings.js';
import { Annotation, type OnClass, type OnMethod } from './annotation.js';
import { parseProfiles } from './properties/profile-expression.js';
import type { Properties } from './properties/properties.js';
import { checkType, type BeanType } from './token.js';

export interface Condition {
  /** As it was written, for the message about a bean that it left out. */
  readonly text: string;
  /** It asks about other beans, so it waits until the others are known. */
  readonly isLate?: boolean;
  holds(properties: Properties, hasBean: (key: BeanType | string) => boolean): boolean;
}

export const conditions = new Annotation<Condition>();

/**
 * Keeps the bean only when the active profiles match. Of several arguments one must match, and so must every
 * plain `'!name'`.
 *
 * @example
 * @Profile('eu & !production')
 * class SampleData {}
 */
export function Profile(...expressions: [string, ...string[]]): OnClass & OnMethod {
  const text = `@Profile('${expressions.join("', '")}')`;
  const tests = (expressions.length > 0 ? expressions : ['']).map((expression) => ({
    matches: parseProfiles('@Profile', expression),
    isExclusion: /^\s*!\s*[\w.-]+\s*$/.test(expression),
  }));
  return conditions.decorator('@Profile', ['class', 'method'], {
    text,
    holds({ effectiveProfiles }) {
      const failed = tests.filter(({ matches }) => !matches(effectiveProfiles));
      const wanted = tests.filter(({ isExclusion }) => !isExclusion);
      const isKept =
        !failed.some(({ isExclusion }) => isExclusion) &&
        (wanted.length === 0 || failed.length < wanted.length);
      if (!isKept && failed.length < tests.length) {
        warnOnce(
          'PORTCULLIS_PROFILE_LIST',
          `${text} leaves out a bean that Spring would keep. Write one expression: join the names with | to keep it, or with & to leave it out.`,
          text,
        );
      }
      return isKept;
    },
  });
}

/**
 * Keeps the bean only when `predicate` returns true. It is called once, at start-up, before any bean exists.
 *
 * @example
 * @Conditional((properties) => properties.get('mail.host') !== undefined)
 * class SmtpMailer {}
 */
export function Conditional(predicate: (properties: Properties) => boolean): OnClass & OnMethod {
  const advice = '@Conditional takes a function that returns true or false, and is not async.';
  if (typeof predicate !== 'function') throw new ConfigurationError(advice);
  return conditions.decorator('@Conditional', ['class', 'method'], {
    text: `@Conditional(${predicate.name || '…'})`,
    holds(properties) {
      const verdict: unknown = predicate(properties);
      if (typeof verdict !== 'boolean') throw new ConfigurationError(advice);
      return verdict;
    },
  });
}

/** Keeps the bean only where the property is true, or equals `havingValue` in any letter case. */
export function ConditionalOnProperty(
  key: string,
  options: { havingValue?: string; matchIfMissing?: boolean } = {},
): OnClass & OnMethod {
  checkOptions('@ConditionalOnProperty', options, ['havingValue', 'matchIfMissing']);
  const matchIfMissing = booleanOption('matchIfMissing', options.matchIfMissing);
  const wanted = options.havingValue === undefined ? undefined : String(options.havingValue).toLowerCase();
  return conditions.decorator('@ConditionalOnProperty', ['class', 'method'], {
    text: `@ConditionalOnProperty('${key}')`,
    holds(properties) {
      const text = properties.get(key)?.trim().toLowerCase();
      if (!text) return matchIfMissing;
      return wanted === undefined ? properties.get(key, Boolean) === true : text === wanted;
    },
  });
}

/** Keeps the bean only where no other has this type or name, whatever the order of registration. */
export function ConditionalOnMissingBean(key: BeanType | string): OnClass & OnMethod {
  const name = typeof key === 'string' ? `'${key}'` : checkType('@ConditionalOnMissingBean', key).name;
  return conditions.decorator('@ConditionalOnMissingBean', ['class', 'method'], {
    text: `@ConditionalOnMissingBean(${name})`,
    isLate: true,
    holds: (_properties, hasBean) => !hasBean(key),
  });
}
