import type { Authentication } from '../../core/authentication.js';
import type { Rule } from '../../expression/rule.js';
import type { Chain } from '../../builder/assemble-chain.js';
import type { Access } from '../report.js';
import { foresee, type Prospect } from './foresee.js';
import { isChainGate, type Gate, type GuardGate, type Passage } from './gates.js';

const REFUSED: Prospect = { mayPass: false, mayFail: true };

/** Takes a caller through the gates, along every way that a request could go. */
export function judge(gates: readonly Gate[], caller: Authentication): Access {
  const ask = (rule: Rule, chain: Chain | undefined): Prospect =>
    chain ? foresee(rule, caller, chain.environment) : REFUSED;

  function cross({ chain, rules, further }: Passage): Prospect {
    return {
      mayPass: rules.some((rule) => ask(rule, chain).mayPass),
      mayFail: [...rules, ...further].some((rule) => ask(rule, chain).mayFail),
    };
  }

  function meet({ rule, onlyFilters, missing }: GuardGate, chain: Chain | undefined): Prospect {
    if (onlyFilters && chain) return { mayPass: true, mayFail: false };
    const prospect = ask(rule, chain);
    return missing ? { ...prospect, mayFail: true } : prospect;
  }

  // For each way still open, the last chain on it: guards use that chain's hierarchy, and deny without one.
  let ways = new Set<Chain | undefined>([undefined]);
  let mayFail = false;
  for (const gate of gates) {
    const attempts = isChainGate(gate)
      ? gate.passages.map((passage) => ({ chain: passage.chain, ...cross(passage) }))
      : [...ways].map((chain) => ({ chain, ...meet(gate, chain) }));
    const passed = attempts.filter(({ mayPass }) => mayPass).map(({ chain }) => chain);
    mayFail ||= attempts.some((attempt) => attempt.mayFail);
    ways = new Set(gate.share === 'all' ? passed : [...ways, ...passed]);
    if (ways.size === 0) return 'denied';
  }
  return mayFail ? 'depends' : 'allowed';
}
