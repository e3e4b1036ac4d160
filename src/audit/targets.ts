import type { Rule } from '../expression/rule.js';
import { selectorOf } from '../builder/selectors.js';
import { Approach, earlierThan } from './access/approach.js';
import { methodsAdmittedBy } from './access/candidates.js';
import { fileDetours, type Earlier, type FileDetour } from './access/detours.js';
import { gatesOf, passagesOf, ruleOfEndpoint, type Gate } from './access/gates.js';
import type { IsUnknown } from './access/unknown-code.js';
import type { AuditedRoute } from './report.js';
import { endpointsOf } from './routing/endpoints.js';
import type { Handler } from './routing/layers.js';
import { isReadable, labelOf, shareOf, type Location } from './routing/location.js';
import { isErrorHandler, isPassive, isStatic, isTrpc } from './routing/middleware.js';
import { answeringIndex, handlersAt, isCheck, isFinal, type Registration } from './routing/registrations.js';

/** A handler for one method, with everything that runs before it. */
export interface Target {
  readonly method: string;
  readonly kind: AuditedRoute['kind'];
  readonly location: Location;
  /** Absent for what the app did not register, such as an endpoint of the chain. */
  readonly handler?: Handler;
  readonly gates: readonly Gate[];
  /** Unknown code on the way, which may refuse a request. */
  readonly unknown: readonly string[];
  /** One request can name several operations in its path. */
  readonly isBatching?: boolean;
  /** What comes earlier and handles all its requests. */
  readonly shadowedBy?: string | undefined;
  /** Checks that come after the handler, and so protect nothing. */
  readonly lateGates?: readonly Gate[];
  readonly fileDetours?: readonly FileDetour[];
  /** A chain that would handle it is mounted later. */
  readonly precedesChain?: boolean;
  /** URL rules that match an endpoint, which responds before they are checked. */
  readonly idleRules?: readonly Rule[];
}

const USUAL_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** The targets of each registration, and the methods that `all` stands for. */
export function targetsOf(
  registrations: readonly Registration[],
  isUnknown: IsUnknown,
): { groups: Target[][]; methods: string[] } {
  const chains = registrations.flatMap(({ handle }) => selectorOf(handle)?.chains ?? []);
  const methods = [...new Set([...USUAL_METHODS, ...chains.flatMap(methodsAdmittedBy)])];

  const groups = registrations.flatMap((registration, position): Target[][] => {
    const [before, after] = [registrations.slice(0, position), registrations.slice(position + 1)];
    if (selectorOf(registration.handle)) return endpointTargets(registration, before, isUnknown);
    const kind = kindOf(registration, after);
    if (!kind) return [];

    const { location } = registration;
    const earlier = earlierThan(location, before);
    const precedesChain = after.some(
      (other) => selectorOf(other.handle) && shareOf(other.location, location) !== 'none',
    );
    const targets = methodsOf(registration, methods).flatMap((method): Target[] => {
      const handlers = handlersAt(registration, method);
      const index = answeringIndex(handlers);
      const handler = handlers[index];
      if (!handler) return [];
      const approach = new Approach(before, earlier, method, location, isUnknown);
      const { gates, unknown } = approach.enter(registration, handlers.slice(0, index), handler);
      return [
        {
          method,
          kind,
          location,
          handler,
          gates,
          unknown,
          // A wrapper hides the adapter's source, but seldom the usual path.
          isBatching: isTrpc(handler) || /\/trpc\/[^/]*[:*][^/]*$/i.test(labelOf(location)),
          shadowedBy: registration.route && shadowOf(earlier, method, location),
          lateGates: gatesOf(handlers.slice(index + 1), registration, 'all', method, location),
          fileDetours: isStatic(handler) ? fileDetours(earlier, method, location) : [],
          precedesChain,
        },
      ];
    });
    return [targets];
  });
  return { groups, methods };
}

function kindOf(
  { route, handle, location }: Registration,
  later: readonly Registration[],
): Target['kind'] | undefined {
  if (route) return isReadable(location) ? 'route' : 'regex';
  if (isCheck(handle) || isPassive(handle) || isErrorHandler(handle)) return undefined;
  if (isTrpc(handle)) return 'middleware';
  if (isStatic(handle)) return 'static';
  // Middleware with a path of its own and no route below it is meant to send the response.
  const isAlone = !later.some((other) => other.route && shareOf(location, other.location) === 'all');
  return isAlone && labelOf(location) !== '/**' ? 'middleware' : undefined;
}

function methodsOf({ route, handle }: Registration, all: readonly string[]): readonly string[] {
  if (!route) return isStatic(handle) ? ['GET', 'HEAD'] : all;
  const named = Object.keys(route.methods).map((method) => method.toUpperCase());
  // `app.all` registers every method that Node knows, one by one.
  if (route.methods._all || named.length > 20) return all;
  return [...new Set([...all, ...named])];
}

function shadowOf(earlier: readonly Earlier[], method: string, location: Location): string | undefined {
  for (const { registration, share } of earlier) {
    if (share !== 'all') continue;
    const endpoint = endpointsOf(registration.handle, registration.location).find(
      (one) =>
        one.method === (method === 'HEAD' ? 'GET' : method) && shareOf(one.location, location) === 'all',
    );
    if (endpoint) return `The chain's own ${endpoint.method} ${endpoint.path}`;
    if (!handlersAt(registration, method).some(isFinal)) continue;
    return `The ${registration.route ? 'route' : 'middleware at'} ${labelOf(registration.location)}`;
  }
  return undefined;
}

function endpointTargets(
  { handle, location: mount, app }: Registration,
  before: readonly Registration[],
  isUnknown: IsUnknown,
): Target[][] {
  const selector = selectorOf(handle);
  return endpointsOf(handle, mount).map((endpoint) => {
    const { method, chain, location } = endpoint;
    const byRules = selector ? passagesOf(selector, method, location, app) : [];
    const passages = byRules.map((passage) =>
      passage.chain === chain ? { chain, rules: [ruleOfEndpoint(endpoint)], further: [] } : passage,
    );
    const { gates, unknown } = new Approach(
      before,
      earlierThan(location, before),
      method,
      location,
      isUnknown,
    );
    const idleRules = byRules.flatMap(({ rules }) => rules);
    return [
      {
        method,
        kind: 'endpoint',
        location,
        gates: [...gates, { share: 'all', passages }],
        unknown,
        idleRules,
      },
    ];
  });
}
