import { STATUS_CODES } from 'node:http';
import { checkOptions } from '../../core/options.js';
import { formatDecision } from '../../expression/explain.js';
import type { RequestExplanation } from '../explain-request.js';
import { painter, type TerminalOptions } from './terminal.js';
import { plain } from './words.js';

/**
 * Formats the result of `explainRequest()` as text: the outcome, and then each decision with the value of each
 * part of its rule.
 */
export function formatExplanation(
  explanation: RequestExplanation,
  options: Pick<TerminalOptions, 'color'> = {},
): string {
  checkOptions('formatExplanation()', options, ['color']);
  const paint = painter(options);
  const { access, refusal, route, decisions, undecided, skipped } = explanation;

  const answer = refusal
    ? `${paint('red', `Denied with ${refusal.status} ${STATUS_CODES[refusal.status]}`)}: ${plain(refusal.message)}`
    : access === 'allowed'
      ? paint('green', 'Allowed')
      : paint('yellow', 'Depends on data');
  const made = decisions.map((decision) =>
    formatDecision(decision)
      .replace(/^\w+/, (verdict) => paint(decision.granted ? 'green' : 'red', verdict))
      .replace(/(?<= → )(?:true|false|failed)$/gm, (value) =>
        paint(value === 'true' ? 'green' : 'red', value),
      ),
  );
  const open = undecided.map(
    ({ place, rule }) =>
      `${paint('yellow', 'Decided only in a real call')}: ${plain(place)}\n  ${plain(rule)}`,
  );
  const isUnchecked = !refusal && made.length + open.length === 0;

  return [
    `${answer}\n${route === undefined ? 'No route matches.' : `Route: ${plain(route)}`}`,
    ...made,
    ...open,
    ...(isUnchecked ? [paint('red', 'No chain or guard protects it.')] : []),
    ...(skipped.length > 0 ? [paint('dim', `Not run: ${plain(skipped.join('; '))}.`)] : []),
  ].join('\n\n');
}
