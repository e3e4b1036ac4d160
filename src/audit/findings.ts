import { ANONYMOUS } from '../core/authentication.js';
import type { Rule } from '../expression/rule.js';
import { nodesOf } from '../expression/syntax.js';
import type { Chain } from '../builder/assemble-chain.js';
import { ruleOfGuard } from '../web/guard.js';
import { literalOf } from '../web/paths/parse-pattern.js';
import { chainsAmong, isChainGate, isGuardGate, urlRulesAmong } from './access/gates.js';
import { judge } from './access/judge.js';
import { batchingFindings } from './batching.js';
import { distinct, nameOfRoute, READ_METHODS, type AuditedRoute, type Finding } from './report.js';
import type { Target } from './targets.js';

export interface Row {
  readonly route: AuditedRoute;
  readonly target: Target;
}

type Flag = (kind: Finding['kind'], message: string) => void;

const GRAVEST_FIRST: readonly Finding['kind'][] = [
  'ahead-of-chain',
  'outside-chain',
  'bypassable-guard',
  'batched-rule',
  'broken-guard',
  'public-write',
  'unverified-write',
  'shadowed-route',
  'unused-rule',
];

export function findingsOf(rows: readonly Row[], chains: readonly Chain[]): Finding[] {
  const findings = [...rows.flatMap(findingsOfRow), ...unusedRules(rows, chains)];
  return distinct(GRAVEST_FIRST.flatMap((kind) => findings.filter((finding) => finding.kind === kind)));
}

function findingsOfRow({ route, target }: Row): Finding[] {
  const { gates, shadowedBy, precedesChain, kind, fileDetours = [] } = target;
  const findings = batchingFindings(target);
  const flag: Flag = (kind, message) => void findings.push({ kind, subject: nameOfRoute(route), message });

  for (const { check, prefix } of fileDetours) {
    const rule = ruleOfGuard(check);
    const reach = `Another spelling of the path reaches the files under ${prefix} and gets past`;
    if (rule)
      flag(
        'bypassable-guard',
        `${reach} guard("${rule.source}"). Use a URL rule in a chain over the folder.`,
      );
    else flag('outside-chain', `${reach} the chain there. Mount the chain at or above the folder.`);
  }

  const chainShares = gates.filter(isChainGate).map(({ share }) => share);
  const isExplained = findings.some((finding) => finding.kind === 'outside-chain');
  if (!chainShares.includes('all')) {
    if (precedesChain) {
      flag(
        'ahead-of-chain',
        'It is registered before the chain, so no URL rule applies. Move app.use(security) up.',
      );
    } else if (chainShares.length === 0) {
      flag(
        'outside-chain',
        'No chain is mounted over it, so no URL rule applies. Add app.use(security) ahead of it.',
      );
    } else if (!isExplained) {
      flag('outside-chain', "Some of its requests miss the chain's mount path. Mount the chain at the root.");
    }
  }

  flagGuards(target, flag);

  for (const { bypass } of gates) {
    if (bypass?.how !== 'rewrites' && bypass?.how !== 'leaves router') continue;
    const deed = bypass.how === 'rewrites' ? 'rewrites requests' : "calls next('router')";
    flag(
      'bypassable-guard',
      `A request can miss a check, because ${bypass.by} at ${bypass.at} ${deed}. Put a guard on the route itself.`,
    );
  }

  if (kind !== 'endpoint' && !READ_METHODS.includes(route.method)) flagWrite({ route, target }, flag);
  if (shadowedBy) flag('shadowed-route', `${shadowedBy} comes first and handles all its requests.`);
  return findings;
}

function flagWrite({ route, target }: Row, flag: Flag): void {
  const { anonymous } = route.access;
  if (anonymous === 'allowed' || anonymous === 'depends') {
    const verb = anonymous === 'allowed' ? 'can' : 'may be able to';
    flag('public-write', `An anonymous caller ${verb} write here. Check that this is intended.`);
  } else if (judge(target.gates, ANONYMOUS) === 'allowed') {
    const others = target.unknown.join(' or ');
    flag(
      'unverified-write',
      `No rule keeps an anonymous caller from writing here. Check that ${others} does.`,
    );
  }
}

function flagGuards({ gates, lateGates = [] }: Target, flag: Flag): void {
  for (const { rule } of lateGates.filter(isGuardGate)) {
    flag('bypassable-guard', `guard("${rule.source}") stands behind the handler. Put it in front.`);
  }
  const chains = chainsAmong(gates);
  const isLacking = (bean: string): boolean =>
    chains.some(({ environment }) => !environment.beans.hasBean(bean));

  for (const { place, rule, share, missing } of gates.filter(isGuardGate)) {
    const written = `${place.replace('()', '')}("${rule.source}")`;
    if (share === 'most') {
      const fix = 'Use the same settings for the routers.';
      flag('bypassable-guard', `Another letter case or a trailing slash gets past ${written}. ${fix}`);
    }
    if (missing)
      flag('broken-guard', `${written} reads #${missing}, which is not a parameter of that route.`);
    for (const node of rule.tree ? nodesOf(rule.tree) : []) {
      if (node.type !== 'bean' || !isLacking(node.name)) continue;
      flag('broken-guard', `${written} uses @${node.name}, which is not among the beans of its chain.`);
    }
  }
}

function unusedRules(rows: readonly Row[], chains: readonly Chain[]): Finding[] {
  const used = new Set(rows.flatMap(({ target }) => rulesUsedBy(target)));
  return chains.flatMap((chain) =>
    chain.rules.all
      .filter(({ rule }) => !used.has(rule) && rule.place !== '/**' && rule.place !== chain.name)
      .map(({ rule }) => ({
        kind: 'unused-rule',
        subject: `${rule.place} ${rule.source}`,
        message: 'It applies to no route that is known by its path. Look for a misspelt path or method.',
      })),
  );
}

/**
 * A catch-all route matches every rule, which would hide a misspelt one. So it counts only for rules that make it
 * public.
 */
function rulesUsedBy({ gates, idleRules = [], location, kind }: Target): Rule[] {
  const rules = [...urlRulesAmong(gates), ...idleRules];
  const isCatchAll = location.shapes.some(
    ({ segments }) =>
      segments.at(-1)?.kind === 'many' && segments.every((one) => literalOf(one) === undefined),
  );
  return isCatchAll || kind === 'regex' ? rules.filter(({ source }) => source === 'permitAll') : rules;
}
