import { isDeepStrictEqual } from 'node:util';
import { ANONYMOUS, type Authentication } from '../core/authentication.js';
import { ConfigurationError } from '../core/errors.js';
import { checkOptions } from '../core/options.js';
import { selectorOf } from '../builder/selectors.js';
import { callersFor } from './access/callers.js';
import { chainsAmong, isGuardGate, urlRulesAmong } from './access/gates.js';
import { judge } from './access/judge.js';
import { unknownUnless } from './access/unknown-code.js';
import { connectionsOf } from './connections.js';
import { findingsOf, type Row } from './findings.js';
import { AUDIT_VERSION, distinct, type Access, type Audit, type AuditedRoute } from './report.js';
import { labelOf } from './routing/location.js';
import { controllerOf, registrationsOf, rootRouterOf } from './routing/registrations.js';
import { targetsOf, type Target } from './targets.js';
import { unseenIn } from './unseen.js';

/** The options of `auditRoutes()`. */
export interface AuditOptions {
  /** More columns, besides the roles that rules name. `'USER+AUDITOR'` is a caller who has both. */
  roles?: readonly string[];
  /** The names of middleware and param callbacks that never respond to, reject or reroute a request. */
  passive?: readonly string[];
  /** The app's HTTP server, so that its WebSocket listeners are audited too. */
  server?: object;
}

/**
 * Lists the routes of an app with who can reach them. It runs no handler, middleware or bean of the app.
 *
 * @example
 * const open = auditRoutes(app).routes.filter(({ access }) => access.anonymous !== 'denied');
 */
export function auditRoutes(app: object, options: AuditOptions = {}): Audit {
  checkOptions('auditRoutes()', options, ['roles', 'passive', 'server']);
  const { roles = [] } = options;
  if (!Array.isArray(roles))
    throw new ConfigurationError("auditRoutes() roles must be a list, such as ['AUDITOR'].");

  const registrations = registrationsOf(rootRouterOf('auditRoutes()', app), app);
  const isUnknown = unknownUnless('auditRoutes()', options.passive);
  const { groups, methods } = targetsOf(registrations, isUnknown);
  const gates = groups.flat().map((target) => target.gates);
  const callers = callersFor(gates, roles);
  const rows = groups.flatMap((targets) =>
    merge(
      targets.map((target) => ({ target, route: routeOf(target, callers) })),
      methods,
    ),
  );
  const mounted = registrations.flatMap(({ handle }) => selectorOf(handle)?.chains ?? []);
  const chains = [...new Set([...mounted, ...chainsAmong(gates.flat())])];
  const connections = connectionsOf(app, options.server, [...callers.keys()]);

  return {
    version: AUDIT_VERSION,
    callers: [...callers.keys()],
    routes: [...rows.map(({ route }) => route), ...connections.routes],
    findings: [...connections.findings, ...findingsOf(rows, chains)],
    unseen: [...unseenIn(registrations, chains, gates.flat(), isUnknown), ...connections.unseen],
  };
}

function routeOf(target: Target, callers: ReadonlyMap<string, Authentication>): AuditedRoute {
  const { method, kind, location, handler, gates } = target;
  const controller = handler && controllerOf(handler);
  const isSeen = kind === 'route' || kind === 'endpoint';
  // Where the rules keep nobody out, unknown middleware may be what protects the route.
  const protectors = judge(gates, ANONYMOUS) === 'allowed' ? target.unknown : [];
  const bypassers = gates.flatMap(({ bypass }) => bypass?.by ?? []);
  const bypassed = gates.map((gate) => (gate.bypass ? { ...gate, share: 'some' as const } : gate));
  const unknown = new Set(protectors);

  function accessOf(caller: Authentication): Access {
    const access = judge(gates, caller);
    if (access === 'allowed') return protectors.length > 0 ? 'unknown' : access;
    if (!isSeen) return 'unknown';
    if (access === 'depends' || bypassers.length === 0 || judge(bypassed, caller) === 'denied') return access;
    for (const name of bypassers) unknown.add(name);
    return 'unknown';
  }

  const access = Object.fromEntries([...callers].map(([name, caller]) => [name, accessOf(caller)]));
  return {
    method,
    path: labelOf(location),
    kind,
    ...(controller !== undefined && { controller }),
    chains: distinct(chainsAmong(gates).map(({ name }) => name)),
    rules: distinct(urlRulesAmong(gates).map(({ place, source }) => ({ place, rule: source }))),
    guards: distinct(gates.filter(isGuardGate).map(({ place, rule }) => ({ place, rule: rule.source }))),
    ...(unknown.size > 0 && { unknown: [...unknown] }),
    access,
  };
}

/** Merges the methods of a registration into one row, where their access is the same. */
function merge(rows: readonly Row[], allMethods: readonly string[]): Row[] {
  const areAlike = (one: Row, other: Row): boolean =>
    isDeepStrictEqual({ ...one.route, method: '' }, { ...other.route, method: '' });
  const [first] = rows;
  if (first && rows.length === allMethods.length && rows.every((row) => areAlike(row, first))) {
    const shadowedBy = rows.every(({ target }) => target.shadowedBy) ? first.target.shadowedBy : undefined;
    return [{ target: { ...first.target, shadowedBy }, route: { ...first.route, method: 'ALL' } }];
  }
  const get = rows.find(({ route }) => route.method === 'GET');
  return rows.filter((row) => !(row.route.method === 'HEAD' && get && areAlike(row, get)));
}
