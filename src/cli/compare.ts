import { painter, type Paint, type TerminalOptions } from '../audit/output/terminal.js';
import { checksOf, FINDING_TITLES, plain } from '../audit/output/words.js';
import {
  nameOfRoute,
  type Access,
  type Audit,
  type AuditedRoute,
  type AuditedRule,
  type Finding,
} from '../audit/report.js';

const NARROWEST_FIRST: readonly Access[] = ['denied', 'depends', 'unknown', 'allowed'];
const WAYS_PAST: readonly Finding['kind'][] = ['outside-chain', 'bypassable-guard', 'batched-rule'];

/**
 * One paragraph for each route whose access or rules differ, and for each "Not seen" entry or bypass that was
 * added or removed.
 */
export function describeChanges(before: Audit, after: Audit, options: TerminalOptions): string[] {
  const paint = painter(options);
  const callers = [...new Set([...after.callers, ...before.callers])];
  const [old, current] = [byName(before), byName(after)];

  const routes = [...new Set([...current.keys(), ...old.keys()])].flatMap((key) => {
    const [was, is] = [old.get(key), current.get(key)];
    const name = plain(nameOfRoute((is ?? was) as AuditedRoute));
    if (!is) return `${paint('bold', `- ${name}`)}  removed`;
    const lines = was ? differences(was, is, callers, paint) : summaryOf(is, after.callers, paint);
    const heading = was ? paint('bold', `~ ${name}`) : `${paint('bold', `+ ${name}`)}  new`;
    return lines.length > 0 ? [heading, ...lines].join('\n    ') : [];
  });

  const marked = (sign: string, from: Audit, other: Audit): string[] => {
    const known = remarksOf(other).map(({ text }) => text);
    return remarksOf(from)
      .filter(({ text }) => !known.includes(text))
      .map(({ title, text }) => `${paint('bold', `${sign} ${title}`)}  ${text}`);
  };
  return [...routes, ...marked('+', after, before), ...marked('-', before, after)];
}

/** What can let callers in while every cell stays as it was. */
function remarksOf({ unseen, findings }: Audit): { title: string; text: string }[] {
  return [
    ...unseen.map((one) => ({ ...one, title: 'Not seen' })),
    ...findings
      .filter(({ kind }) => WAYS_PAST.includes(kind))
      .map((one) => ({ ...one, title: FINDING_TITLES[one.kind] })),
  ].map(({ title, subject, message }) => ({ title, text: plain(`${subject}: ${message}`) }));
}

/** Routes with one name are told apart by their order. */
function byName({ routes }: Audit): Map<string, AuditedRoute> {
  const named = new Map<string, AuditedRoute>();
  for (const route of routes) {
    let key = nameOfRoute(route);
    while (named.has(key)) key += '\n';
    named.set(key, route);
  }
  return named;
}

function differences(
  was: AuditedRoute,
  is: AuditedRoute,
  callers: readonly string[],
  paint: Paint,
): string[] {
  const changed = callers.filter((caller) => accessOf(was, caller) !== accessOf(is, caller));
  const width = Math.max(...changed.map((caller) => plain(caller).length));
  const cells = changed.map((caller) => {
    const [from, to] = [accessOf(was, caller), accessOf(is, caller)];
    const isWider = NARROWEST_FIRST.indexOf(to) > NARROWEST_FIRST.indexOf(from);
    return `${plain(caller).padEnd(width)}  ${from} → ${isWider ? paint('red', `${to}  (wider)`) : to}`;
  });

  // The pattern of a route's only URL rule can change without effect. Among several, it says which applies where.
  const onlyRules = was.rules.length === 1 && is.rules.length === 1 ? [...was.rules, ...is.rules] : [];
  const meaningOf = (check: AuditedRule): string =>
    `${onlyRules.includes(check) ? '' : check.place}\n${plain(check.rule).trim()}`;

  // A cell cannot show that `depends` now rests on something else, or that another chain logs callers in.
  const marked = (sign: string, from: AuditedRoute, other: AuditedRoute): string[] =>
    [
      ...without(from.chains, other.chains).map((name) => `chain ${name}`),
      ...checksOf(from)
        .filter((check) => !checksOf(other).some((one) => meaningOf(one) === meaningOf(check)))
        .map(({ place, rule }) => `${place} ${rule}`),
    ].map((text) => paint('dim', `${sign} ${plain(text)}`));
  return [...cells, ...marked('-', was, is), ...marked('+', is, was)];
}

function summaryOf(route: AuditedRoute, callers: readonly string[], paint: Paint): string[] {
  const cells = NARROWEST_FIRST.toReversed().flatMap((access) => {
    const names = callers.filter((caller) => route.access[caller] === access);
    return names.length > 0 ? `${access}: ${plain(names.join(', '))}` : [];
  });
  return [...cells, ...checksOf(route).map(({ place, rule }) => paint('dim', plain(`+ ${place} ${rule}`)))];
}

/** A role that no rule names opens nothing more than a login does. */
function accessOf({ access }: AuditedRoute, caller: string): Access {
  if (Object.hasOwn(access, caller)) return access[caller] as Access;
  const held = caller.split('+').map((name) => access[Object.hasOwn(access, name) ? name : 'authenticated']);
  return NARROWEST_FIRST.findLast((one) => held.includes(one)) as Access;
}

function without(texts: readonly string[], others: readonly string[]): string[] {
  return texts.filter((text) => !others.includes(text));
}
