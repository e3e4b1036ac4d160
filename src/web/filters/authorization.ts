import { andThen, type MaybePromise } from '../../core/maybe-promise.js';
import type { Feature, Step } from '../feature.js';
import type { UrlRules } from '../rules/url-rules.js';

export function authorization(rules: UrlRules): Feature {
  return {
    filters: {
      authorization(exchange) {
        exchange.settled = true;
        const { req, readings } = exchange;
        const applying = rules.applyingTo(req, readings);
        const enforceFrom = (index: number): MaybePromise<Step> => {
          const match = applying[index];
          return match
            ? andThen(match.entry.enforce(req, match.variables), () => enforceFrom(index + 1))
            : 'next';
        };
        return enforceFrom(0);
      },
    },
  };
}
