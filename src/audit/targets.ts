import type { Rule } from '../expression/rule.js';
import { selectorOf } from '../builder/selectors.js';
import { methodsAdmittedBy } from './access/candidates.js';
import { canSlipPast, fileDetours, firewallsAmong, type Earlier, type FileDetour } from './access/detours.js';
import { controllerGates, gatesOf, passagesOf, ruleOfEndpoint, type Gate } from './access/gates.js';
import type { AuditedRoute } from './report.js';
import { endpointsOf } from './routing/endpoints.js';
import type { Handler } from './routing/layers.js';
import { isReadable, labelOf, shareOf, type Location } from './routing/location.js';
import { isPassive, isStatic } from './routing/middleware.js';
import {
  answeringIndex,
  controllerOf,
  handlersAt,
  isCheck,
  isFinal,
  type Registration,
} from './routing/registrations.js';

/** Something that answers one method, with all that stands before it. */
export interface Target {
  readonly method: string;
  readonly kind: AuditedRoute['kind'];
  readonly location: Location;
  readonly controller?: string | undefined;
  readonly gates: readonly Gate[];
  /** What comes earlier and answers all its requests. */
  readonly shadowedBy?: string | undefined;
  /** Checks that stand behind the handler, and so protect nothing. */
  readonly lateGates?: readonly Gate[];
  readonly fileDetours?: readonly FileDetour[];
  /** A chain that would handle it is mounted later. */
  readonly precedesChain?: boolean;
  /** URL rules that match an endpoint, which answers before they are asked. */
  readonly idleRules?: readonly Rule[];
}

const USUAL_METHODS = ['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS'];

/** The targets of each registration, and the methods that `all` stands for. */
export function targetsOf(registrations: readonly Registration[]): { groups: Target[][]; methods: string[] } {
  const chains = registrations.flatMap(({ handle }) => selectorOf(handle)?.chains ?? []);
  const methods = [...new Set([...USUAL_METHODS, ...chains.flatMap(methodsAdmittedBy)])];

  const groups = registrations.flatMap((registration, position): Target[][] => {
    const [before, after] = [registrations.slice(0, position), registrations.slice(position + 1)];
    if (selectorOf(registration.handle)) return endpointTargets(registration, before);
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
      const own = (some: Handler[]): Gate[] => gatesOf(some, registration, 'all', method, location);
      return [
        {
          method,
          kind,
          location,
          controller: controllerOf(handler),
          gates: [
            ...gatesBefore(earlier, method, location),
            ...own(handlers.slice(0, index)),
            ...controllerGates(handler),
          ],
          shadowedBy: registration.route && shadowOf(earlier, method, location),
          lateGates: own(handlers.slice(index + 1)),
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
  if (isCheck(handle) || isPassive(handle)) return undefined;
  if (isStatic(handle)) return 'static';
  // Middleware with a path of its own and no route below it is there to answer.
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

function earlierThan(location: Location, before: readonly Registration[]): Earlier[] {
  return before.flatMap((registration) => {
    const share = shareOf(registration.location, location);
    return share === 'none' ? [] : [{ registration, share }];
  });
}

function gatesBefore(earlier: readonly Earlier[], method: string, location: Location): Gate[] {
  const isFirewalled = firewallsAmong(earlier, method, location).length > 0;
  return earlier.flatMap(({ registration, share }) => {
    const handlers = handlersAt(registration, method);
    const firstOwn = handlers.findIndex((handler) => !isCheck(handler));
    const met = isFirewalled || !canSlipPast(registration.location, location) ? share : 'some';
    if (firstOwn === -1) return gatesOf(handlers, registration, met, method, location);
    // A request belongs to the first route that has a handler for it.
    if (share === 'some') return [];
    // The app's own handler may leave its route with next('route'), past the checks that follow.
    return [
      ...gatesOf(handlers.slice(0, firstOwn), registration, met, method, location),
      ...gatesOf(handlers.slice(firstOwn), registration, 'some', method, location),
    ];
  });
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
): Target[][] {
  const selector = selectorOf(handle);
  return endpointsOf(handle, mount).map((endpoint) => {
    const { method, chain, location } = endpoint;
    const byRules = selector ? passagesOf(selector, method, location, app) : [];
    const passages = byRules.map((passage) =>
      passage.chain === chain ? { chain, rules: [ruleOfEndpoint(endpoint)], further: [] } : passage,
    );
    const gates = [
      ...gatesBefore(earlierThan(location, before), method, location),
      { share: 'all' as const, passages },
    ];
    return [{ method, kind: 'endpoint', location, gates, idleRules: byRules.flatMap(({ rules }) => rules) }];
  });
}
