// tRPC reads the procedures to call from the last segment of the path: /trpc/ping,admin.stats calls two.
import { literalOf, type Pattern } from '../web/paths/parse-pattern.js';
import { chainsAmong, isGuardGate, urlRulesAmong } from './access/gates.js';
import type { Finding } from './report.js';
import { coversShape, labelOf } from './routing/location.js';
import type { Target } from './targets.js';

/** The rules and guards that tell apart the procedures of a batching endpoint by their URL. */
export function batchingFindings({ isBatching, gates, location }: Target): Finding[] {
  if (!isBatching) return [];
  const applied = urlRulesAmong(gates);
  const isPartial = (pattern: Pattern): boolean =>
    !location.shapes.every((shape) => coversShape(pattern, shape));
  // No batch has the path of a single procedure, so opening that path opens nothing else.
  const isOnePath = ({ segments }: Pattern): boolean => segments.every((one) => literalOf(one) !== undefined);

  const rules = chainsAmong(gates)
    .flatMap((chain) => chain.rules.all)
    .filter(({ rule, pattern, custom }) => applied.includes(rule) && (custom ?? isPartial(pattern)))
    .filter(({ rule, pattern }) => !(rule.source === 'permitAll' && isOnePath(pattern)));
  const guards = gates.filter(isGuardGate).filter(({ share }) => share === 'some');
  return [...rules, ...guards].map(({ rule }) => ({
    kind: 'batched-rule',
    subject: `${rule.place} ${rule.source}`,
    message:
      `One request to ${labelOf(location)} can name several procedures, as in ping,admin.stats, and so choose ` +
      'its rule. Use one URL rule for the whole endpoint, and guard the procedures themselves.',
  }));
}
