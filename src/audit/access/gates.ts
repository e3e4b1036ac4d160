import { guardsOfHandler } from '../../controllers/route-guards.js';
import { compileRule, type Rule } from '../../expression/rule.js';
import { ENTRY_KINDS } from '../../method/guard.js';
import type { Chain } from '../../builder/assemble-chain.js';
import type { ChainSelector } from '../../builder/chain-selector.js';
import type { Endpoint } from '../../web/feature.js';
import { ruleOfGuard } from '../../web/guard.js';
import { literalOf } from '../../web/paths/parse-pattern.js';
import { strictnessOf } from '../../web/router-stack.js';
import { selectorOf } from '../../builder/selectors.js';
import type { Handler } from '../routing/layers.js';
import type { Location, Share } from '../routing/location.js';
import type { Registration } from '../routing/registrations.js';
import type { Bypass } from './bypasses.js';
import type { Shape } from '../routing/shapes.js';
import { candidatesAmong, methodsAdmittedBy } from './candidates.js';

/** One way through a security middleware. Without a chain, it is a refusal. */
export interface Passage {
  readonly chain: Chain | undefined;
  /** One of these decides. */
  readonly rules: readonly Rule[];
  /** These may have to grant as well. */
  readonly further: readonly Rule[];
}

interface Check {
  /** How many of the handler's requests pass through it. */
  readonly share: Share;
  readonly bypass?: Bypass | undefined;
}

export interface ChainGate extends Check {
  readonly passages: readonly Passage[];
}

export interface GuardGate extends Check {
  readonly place: string;
  readonly rule: Rule;
  /** A filter drops elements, and denies no one. */
  readonly onlyFilters?: boolean;
  /** A `#variable` that the route does not have. */
  readonly missing?: string | undefined;
}

/** A check on the way to a handler. */
export type Gate = ChainGate | GuardGate;

const refusal = (place: string): Rule => compileRule('denyAll', { place });
const NO_RULE = refusal('no matching rule');
const NO_CHAIN = refusal('no matching chain');
const AMBIGUOUS = refusal('ambiguous spelling');
const FIREWALL = refusal('firewall');

export function ruleOfEndpoint({ needsLogin, csrf }: Endpoint): Rule {
  // Such an endpoint checks the caller itself, so it is not public.
  const withoutLogin = csrf === 'if-logged-in' ? 'isAuthenticated() or #secretInBody' : 'permitAll';
  return compileRule(needsLogin ? 'isAuthenticated()' : withoutLogin, { place: 'built in' });
}

export function gatesOf(
  handlers: readonly Handler[],
  { app, parameters }: Registration,
  share: Share,
  method: string,
  target: Location,
): Gate[] {
  return handlers.flatMap((handler): Gate[] => {
    const selector = selectorOf(handler);
    if (selector) return [{ share, passages: passagesOf(selector, method, target, app) }];
    const rule = ruleOfGuard(handler);
    if (!rule) return [];
    const missing = parameters && rule.variables.find((name) => !parameters.includes(name));
    return [{ share, place: 'guard()', rule, missing }];
  });
}

export function controllerGates(handler: Handler): Gate[] {
  return (guardsOfHandler(handler)?.guards ?? []).map(({ kind, rule }) => ({
    // @PostAuthorize withholds the result, but only after the method has run.
    share: ENTRY_KINDS.includes(kind) ? 'all' : 'some',
    place: `@${kind}`,
    rule,
    onlyFilters: kind.endsWith('Filter'),
  }));
}

export function passagesOf(
  selector: ChainSelector,
  method: string,
  target: Location,
  app: object,
): Passage[] {
  const claims = selector.chains.flatMap((chain) => chain.matchers.map((matcher) => ({ ...matcher, chain })));
  return target.shapes.flatMap(asRequested).flatMap((shape) => {
    const { first, further } = candidatesAmong(claims, method, shape, app);
    const chains = new Set(first.map((claim) => claim?.chain));
    // Under a strict router, a spelling that could belong to two chains is refused.
    const isAmbiguous =
      further.some((claim) => !chains.has(claim?.chain)) ||
      (chains.size > 1 && Object.values(strictnessOf(app)).includes(true));

    const passages = [...chains].map((chain): Passage => {
      if (!chain) return { chain, rules: [NO_CHAIN], further: [] };
      if (!methodsAdmittedBy(chain).includes(method)) return { chain, rules: [FIREWALL], further: [] };
      const rules = candidatesAmong(chain.rules.all, method, shape, app);
      const ruleOf = (entry: { rule: Rule } | undefined): Rule => entry?.rule ?? NO_RULE;
      return { chain, rules: rules.first.map(ruleOf), further: rules.further.map(ruleOf) };
    });
    return isAmbiguous ? [...passages, { chain: undefined, rules: [AMBIGUOUS], further: [] }] : passages;
  });
}

/** express-ws adds a segment to a route's path. Under `secureWebSockets()`, the rules see the path without it. */
function asRequested(shape: Shape): Shape[] {
  const last = shape.segments.at(-1);
  const isWebSocket = last !== undefined && literalOf(last) === '.websocket';
  return isWebSocket ? [shape, { ...shape, segments: shape.segments.slice(0, -1) }] : [shape];
}

export function isChainGate(gate: Gate): gate is ChainGate {
  return 'passages' in gate;
}

export function isGuardGate(gate: Gate): gate is GuardGate {
  return !isChainGate(gate);
}

function passagesAmong(gates: readonly Gate[]): Passage[] {
  return gates.filter(isChainGate).flatMap(({ passages }) => passages);
}

export function chainsAmong(gates: readonly Gate[]): Chain[] {
  return [...new Set(passagesAmong(gates).flatMap(({ chain }) => chain ?? []))];
}

export function urlRulesAmong(gates: readonly Gate[]): Rule[] {
  return [...new Set(passagesAmong(gates).flatMap(({ rules, further }) => [...rules, ...further]))];
}
