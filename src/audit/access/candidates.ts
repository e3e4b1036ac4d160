import { METHODS } from 'node:http';
import type { Request } from 'express';
import { HttpError } from '../../core/errors.js';
import type { Chain } from '../../builder/assemble-chain.js';
import type { Exchange } from '../../web/exchange.js';
import { MatcherIndex } from '../../web/paths/matcher-index.js';
import { possibleMatches } from '../../web/paths/possible-matches.js';
import { acceptsMethod, type RequestMatcher } from '../../web/paths/request-matcher.js';
import { coversShape } from '../routing/location.js';
import { overlaps, sampleOf, type Shape } from '../routing/shapes.js';

/** `undefined` stands for no match. */
export interface Candidates<T> {
  /** Those that can be the first match. */
  readonly first: (T | undefined)[];
  /** Those that must pass as well, where a strict router spells the path otherwise than the first match. */
  readonly further: (T | undefined)[];
}

/** The entries of a first-match list that can match a request of this shape. */
export function candidatesAmong<T extends RequestMatcher>(
  entries: readonly T[],
  method: string,
  shape: Shape,
  app: object,
): Candidates<T> {
  const candidates: Candidates<T> = { first: [], further: [] };
  let found = candidates.first;
  for (const entry of entries) {
    if (!acceptsMethod(entry, method) || !overlaps(entry.pattern, shape)) continue;
    found.push(entry);
    if (entry.custom || !coversShape(entry.pattern, shape)) continue;
    if (
      possibleMatches(new MatcherIndex([entry]), { method, app } as Request, [sampleOf(shape)]).length === 1
    ) {
      return candidates;
    }
    found = candidates.further;
  }
  found.push(undefined);
  return candidates;
}

/** Throws the error with which the chain's firewall would reject the request. */
export function checkFirewall(chain: Chain, exchange: Exchange): void {
  for (const link of chain.links) {
    if (link.name === 'firewall' && !link.middleware) void link.filter(exchange);
  }
}

/** Whether a chain's firewall lets a request in. */
export function admits(chain: Chain, method: string, path: string): boolean {
  try {
    checkFirewall(chain, { req: { method, url: path, originalUrl: path }, path } as Exchange);
    return true;
  } catch (error) {
    if (error instanceof HttpError) return false;
    throw error;
  }
}

const methodsByChain = new WeakMap<Chain, string[]>();

/** The methods that a chain's firewall lets in. */
export function methodsAdmittedBy(chain: Chain): string[] {
  const methods = methodsByChain.get(chain) ?? METHODS.filter((method) => admits(chain, method, '/'));
  methodsByChain.set(chain, methods);
  return methods;
}
