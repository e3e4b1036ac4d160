import type { Chain } from './assemble-chain.js';
import { checkNamePrefixes } from './strict-checks.js';

/** Makes the chains of one app known to each other, so that they agree on whose tokens are whose. */
export function introduceChains(chains: readonly Chain[]): void {
  chains.forEach((chain, index) => {
    for (const other of chains.slice(0, index)) {
      if (chain.tokens && other.tokens) other.tokens.meet(chain.tokens);
      chain.factors.meet(other.factors);
      other.factors.meet(chain.factors);
      chain.directory.meet(other.directory);
      shareSteps(chain, other);
      shareSteps(other, chain);
      chain.neighbours.add(other);
      other.neighbours.add(chain);
    }
  });
  checkNamePrefixes(chains);
}

function shareSteps({ policy: from }: Chain, { policy: to }: Chain): void {
  if (from.users && from.users === to.users)
    to.steps.push(...from.steps.filter((step) => step.appWide === true && !to.steps.includes(step)));
}
