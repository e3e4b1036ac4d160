import { checkOptions } from '../../core/options.js';
import type { Access, Audit, AuditedRoute } from '../report.js';
import { ACCESS_STYLES, painter, wrap, type Paint, type TerminalOptions } from './terminal.js';
import {
  ALWAYS_UNSEEN,
  byChain,
  checksOf,
  count,
  countPublic,
  FINDING_TITLES,
  KIND_NOTES,
  plain,
} from './words.js';

const MARKS: Readonly<Record<Access, string>> = { allowed: '✓', denied: '·', depends: '~', unknown: '?' };
const LEGEND = { allowed: 'allowed', denied: 'denied', depends: 'depends on data', unknown: 'unknown' };
const WIDEST_ROUTE = 56;
const NARROWEST_RULE = 28;
const USUAL_RULE = 44;

/** Formats an audit as a table for a terminal. */
export function formatAudit(audit: Audit, options: TerminalOptions = {}): string {
  checkOptions('formatAudit()', options, ['color', 'width']);
  const paint = painter(options);
  const { width = Infinity } = options;
  const { routes, findings, unseen } = audit;
  const indented = (text: string): string[] =>
    wrap(plain(text), width - 4).map((line) => `    ${paint('dim', line)}`);

  const legend = (Object.keys(MARKS) as Access[]).map(
    (access) => `${paint(ACCESS_STYLES[access], MARKS[access])} ${LEGEND[access]}`,
  );
  const flagged = findings.flatMap(({ kind, subject, message }, index) => [
    `  ${paint('red', FINDING_TITLES[kind])}  ${plain(subject)}`,
    ...(findings[index + 1]?.message === message ? [] : indented(message)),
  ]);
  const hidden = unseen.flatMap(({ subject, message }, index) => [
    `  ${plain(subject)}`,
    ...(unseen[index + 1]?.message === message ? [] : indented(message)),
  ]);
  const totals = [
    count(routes.length, 'route'),
    `${countPublic(audit)} public`,
    count(findings.length, 'finding'),
    `${unseen.length} not seen`,
  ];

  const sections = [
    routes.length > 0 ? [...matrixOf(audit, width, paint), '', `  ${legend.join('   ')}`] : [],
    flagged.length > 0 ? [paint('bold', 'Findings'), ...flagged] : [],
    [paint('bold', 'Not seen'), ...hidden, ...wrap(ALWAYS_UNSEEN, width - 2).map((line) => `  ${line}`)],
    [paint('bold', totals.join(', '))],
  ];
  return sections
    .filter((lines) => lines.length > 0)
    .map((lines) => lines.map((line) => line.trimEnd()).join('\n'))
    .join('\n\n');
}

function matrixOf(audit: Audit, width: number, paint: Paint): string[] {
  const methodWidth = audit.routes.reduce((widest, { method }) => Math.max(widest, method.length), 0);
  const nameOf = ({ method, path, kind }: AuditedRoute): string =>
    `  ${method.padEnd(methodWidth)} ${plain(path)}${KIND_NOTES[kind] && ` (${KIND_NOTES[kind]})`}`;
  const longest = audit.routes.reduce((widest, route) => Math.max(widest, nameOf(route).length), 0);
  const routeWidth = Math.min(longest, WIDEST_ROUTE) + 2;

  // Where the callers' names do not fit side by side, they form a staircase over narrow columns.
  const names = audit.callers.map(plain);
  const isLevel = routeWidth + names.join('  ').length + 2 + USUAL_RULE <= width;
  const widths = names.map((name) => (isLevel ? name.length + 2 : 2));
  const matrixEnd = routeWidth + widths.reduce((sum, one) => sum + one, isLevel ? 0 : 1);
  const isBeside = matrixEnd + NARROWEST_RULE <= width;
  const ruleStart = isBeside ? matrixEnd : methodWidth + 5;
  const margin = ' '.repeat(routeWidth);
  const header = isLevel
    ? [margin + paint('bold', [...names, 'protected by'].join('  '))]
    : names.map((name, index) => margin + paint('dim', '│ '.repeat(index)) + paint('bold', name));

  function rowOf(route: AuditedRoute): string[] {
    const name = nameOf(route);
    const cells = audit.callers.map((caller, index) => {
      const access = route.access[caller] as Access;
      const room = (widths[index] as number) - 1;
      const left = Math.floor((room - 1) / 2);
      return ' '.repeat(left) + paint(ACCESS_STYLES[access], MARKS[access]) + ' '.repeat(room - left);
    });
    const checks = checksOf(route).flatMap(({ place, rule }) => {
      const label = plain(place);
      const [first = '', ...rest] = wrap(`${label} ${plain(rule)}`, width - ruleStart - 2);
      const head = first.startsWith(label) ? paint('cyan', label) + first.slice(label.length) : first;
      return [head, ...rest.map((line) => `  ${line}`)];
    });
    if (checks.length === 0) checks.push(paint('red', 'nothing'));

    const isLong = name.length >= routeWidth;
    const beside = isBeside ? (isLevel ? '' : ' ') + checks.shift() : '';
    return [
      ...(isLong ? [name] : []),
      (isLong ? margin : name.padEnd(routeWidth)) + cells.join('') + beside,
      ...checks.map((line) => ' '.repeat(ruleStart) + line),
    ];
  }

  const groups = [...byChain(audit)].flatMap(([heading, routes], index) => [
    ...(index > 0 ? [''] : []),
    paint('bold', plain(heading)),
    ...routes.flatMap(rowOf),
  ]);
  return [...header, ...groups];
}
