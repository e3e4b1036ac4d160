import type { Request } from 'express';
import { AccessDeniedError, ConfigurationError } from '../core/errors.js';
import { introduce } from '../login/sessions/realms.js';
import type { Chain } from './assemble-chain.js';
import { introduceChains } from './neighbours.js';
import { rejection } from '../web/filters/firewall.js';
import { MatcherIndex } from '../web/paths/matcher-index.js';
import { possibleMatches } from '../web/paths/possible-matches.js';
import { read, type Reading } from '../web/paths/reading.js';
import { covers, describeMatcher, type RequestMatcher } from '../web/paths/request-matcher.js';

interface Claim extends RequestMatcher {
  readonly chain: Chain;
}

/** Chooses the one chain that handles a request: the first whose `securityMatcher` matches. */
export class ChainSelector {
  readonly chains: readonly Chain[];
  readonly #index: MatcherIndex<Claim>;
  readonly #onlyChain: Chain | undefined;

  constructor(chains: readonly Chain[]) {
    const claims = chains.flatMap((chain) => chain.matchers.map((matcher) => ({ ...matcher, chain })));
    this.chains = chains;
    this.#index = new MatcherIndex(claims);
    this.#onlyChain = chains[0]?.name === '/**' ? chains[0] : undefined;

    claims.forEach((claim, position) => {
      const earlier = claims
        .slice(0, position)
        .find((other) => other.chain !== claim.chain && covers(other, claim));
      if (earlier) throw unreachable(`The chain for ${describeMatcher(claim)}`, earlier);
    });
    introduce(chains.flatMap(({ sessions }) => sessions ?? []));
    introduceChains(chains);
    // What a RegExp or function matches is known only once there is a request.
    const byPattern = new MatcherIndex(claims.filter(({ custom }) => !custom));
    for (const chain of chains) {
      for (const { method, path } of chain.endpoints) {
        const first = byPattern.find(method, read(path))?.entry;
        if (first && chains.indexOf(first.chain) < chains.indexOf(chain))
          throw unreachable(`The endpoint ${method} ${path}`, first);
      }
    }
  }

  /** Throws the error to respond with, unless exactly one chain handles the request. */
  select(req: Request, readings: readonly Reading[]): Chain {
    if (this.#onlyChain) return this.#onlyChain;
    const [first, ...others] = possibleMatches(this.#index, req, readings).map((match) => match?.entry.chain);
    if (others.some((other) => other !== first))
      throw rejection('its path could belong to more than one chain');
    if (first) return first;
    throw new AccessDeniedError(
      'No security chain covers this request. Join chains with securityFilterChains(), and end with one that has no securityMatcher().',
      { code: 'ERR_NO_CHAIN' },
    );
  }
}

function unreachable(what: string, earlier: RequestMatcher): ConfigurationError {
  return new ConfigurationError(
    `${what} can never be reached, because the chain for ${describeMatcher(earlier)} comes first. Put the narrower chain first.`,
  );
}
