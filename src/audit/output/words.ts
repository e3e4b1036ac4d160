import { escapeControls } from '../../expression/render.js';
import type { Audit, AuditedRoute, AuditedRule, Finding } from '../report.js';

export const FINDING_TITLES: Readonly<Record<Finding['kind'], string>> = {
  'ahead-of-chain': 'Ahead of the chain',
  'outside-chain': 'Outside the chain',
  'bypassable-guard': 'Guard can be missed',
  'broken-guard': 'Broken guard',
  'public-write': 'Public write',
  'unverified-write': 'Unverified write',
  'batched-rule': 'Rule on a batch',
  'shadowed-route': 'Never reached',
  'unused-rule': 'Unused rule',
};

export const KIND_NOTES: Readonly<Record<AuditedRoute['kind'], string>> = {
  route: '',
  endpoint: '',
  regex: 'regex',
  static: 'static files',
  middleware: 'middleware',
  websocket: 'WebSockets',
};

export const ALWAYS_UNSEEN =
  'Guards in the services that a handler calls, and checks in its own code, are not seen. They may refuse a caller shown as allowed.';

/** The app's text on one line, with nothing in it that could steer a terminal or reorder a page. */
export function plain(text: string): string {
  return escapeControls(text.replace(/\s*\n\s*/g, ' '));
}

/** What protects a route, or may do so. */
export function checksOf({ rules, guards, unknown = [] }: AuditedRoute): AuditedRule[] {
  return [...rules, ...guards, ...unknown.map((rule) => ({ place: 'unknown:', rule }))];
}

export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

export function countPublic({ routes }: Audit): number {
  return routes.filter(({ access }) => access.anonymous === 'allowed').length;
}

/** The routes under a heading for their chains, and there in the order of their paths. */
export function byChain({ routes }: Audit): Map<string, AuditedRoute[]> {
  const groups = new Map<string, AuditedRoute[]>();
  for (const route of routes) {
    const { chains, rules } = route;
    const named = `${chains.length > 1 ? 'Chains' : 'Chain'} ${chains.join(' and ')}`;
    const heading = chains.length > 0 ? named : rules.length > 0 ? 'No matching chain' : 'No chain';
    groups.set(heading, [...(groups.get(heading) ?? []), route]);
  }
  // A slash sorts first, so that what lies below a path stays beside it.
  const keyOf = ({ path }: AuditedRoute): string => path.replaceAll('/', '\0');
  for (const members of groups.values()) {
    members.sort((one, other) => Number(keyOf(one) > keyOf(other)) - Number(keyOf(one) < keyOf(other)));
  }
  return groups;
}
