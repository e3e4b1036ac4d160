import { ANONYMOUS, createAuthentication, type Authentication } from '../../core/authentication.js';
import { ConfigurationError } from '../../core/errors.js';
import { EMPTY_ENVIRONMENT, type Environment } from '../../core/environment.js';
import { FACTOR_AUTHORITIES } from '../../core/factors.js';
import { authorityUnder, DEFAULT_ROLE_PREFIX } from '../../core/roles.js';
import { ruleIn, type Rule } from '../../expression/rule.js';
import { nodesOf, type Node } from '../../expression/syntax.js';
import { chainsAmong, isGuardGate, urlRulesAmong, type Gate } from './gates.js';
import { judge } from './judge.js';

const NO_ROLES = 'authenticated';

/** The columns of the matrix, by name: the least powerful first. */
export function callersFor(
  routes: readonly (readonly Gate[])[],
  extra: readonly string[],
): Map<string, Authentication> {
  const environments = chainsAmong(routes.flat()).map(({ environment }) => environment);
  const hierarchies = environments.map(({ roleHierarchy }) => roleHierarchy);
  // Where chains differ in their prefix, a column's name shows any but the default one.
  const [only = DEFAULT_ROLE_PREFIX, other] = new Set(environments.map(({ rolePrefix }) => rolePrefix));
  const prefix = other === undefined ? only : DEFAULT_ROLE_PREFIX;
  const authorities = [
    ...new Set([...routes.flatMap(authoritiesNamedBy), ...hierarchies.flatMap((one) => one.authorities)]),
  ].filter((authority) => !ANONYMOUS.authorities.includes(authority));

  const singles = new Map(authorities.map((authority) => [authority, callerWith([authority], prefix)]));
  const reach = (caller: Authentication): number =>
    authorities.filter(
      (other) =>
        !caller.authorities.includes(other) &&
        hierarchies.some((one) => one.grants(caller.authorities, other)),
    ).length;
  const callers = [
    ...singles.values(),
    ...routes.flatMap((gates) => combinationFor(gates, prefix)),
    ...extra.map((names) => callerWith(parseRoles(names, prefix), prefix)),
  ]
    .map((caller) => ({ caller, reach: reach(caller) }))
    .sort(
      (one, other) =>
        one.caller.authorities.length - other.caller.authorities.length ||
        one.reach - other.reach ||
        (one.caller.name < other.caller.name ? -1 : 1),
    );
  return new Map([
    ['anonymous', ANONYMOUS],
    [NO_ROLES, callerWith([], prefix)],
    ...callers.map(({ caller }) => [caller.name, caller] as const),
  ]);
}

function parseRoles(names: string, prefix: string): string[] {
  const roles = typeof names === 'string' ? names.split('+').map((name) => name.trim()) : [''];
  if (!roles.includes('')) return roles.map((name) => authorityUnder(prefix, name));
  throw new ConfigurationError("Each of the audit's roles must look like 'AUDITOR' or 'USER+AUDITOR'.");
}

export function callerWith(authorities: readonly string[], prefix: string): Authentication {
  const name = [...new Set(authorities.map((one) => labelOf(one, prefix)))].sort().join('+');
  return createAuthentication({ name: name || NO_ROLES, authorities });
}

/** A role loses its prefix. An authority that could be taken for a role, or for another column, gets quotes. */
function labelOf(authority: string, prefix: string): string {
  const role = authority.startsWith(prefix) ? authority.slice(prefix.length) : authority;
  if (role !== authority && authorityUnder(prefix, role) === authority) return role;
  const isAmbiguous =
    authorityUnder(prefix, authority) !== authority || /^(anonymous|authenticated)$|\+/.test(authority);
  return isAmbiguous ? `'${authority}'` : authority;
}

/** Where only several authorities together open a route, single columns would show it as closed to all. */
function combinationFor(gates: readonly Gate[], prefix: string): Authentication[] {
  const isDenied = (held: readonly string[]): boolean => judge(gates, callerWith(held, prefix)) === 'denied';
  const named = authoritiesNamedBy(gates);
  let needed = named.length > 1 ? named.filter((authority) => isDenied([authority])) : [];
  if (needed.length < 2 || isDenied(needed)) return [];
  for (const authority of [...needed].reverse()) {
    const fewer = needed.filter((other) => other !== authority);
    if (!isDenied(fewer)) needed = fewer;
  }
  return [callerWith(needed, prefix)];
}

export function authoritiesNamedBy(gates: readonly Gate[]): string[] {
  const rules = [...urlRulesAmong(gates), ...gates.filter(isGuardGate).map(({ rule }) => rule)];
  const environments = chainsAmong(gates).map(({ environment }) => environment);
  const named = (environments.length > 0 ? environments : [EMPTY_ENVIRONMENT]).flatMap((environment) =>
    rules.flatMap((declared) => {
      const rule = ruleIn(declared, environment);
      return (rule.tree ? nodesOf(rule.tree) : []).flatMap((node) => authoritiesIn(node, rule, environment));
    }),
  );
  return [...new Set(named)].filter((authority) => !FACTOR_AUTHORITIES.has(authority));
}

function authoritiesIn(node: Node, rule: Rule, { rolePrefix, types }: Environment): string[] {
  const textsOf = (nodes: readonly Node[]): string[] =>
    nodes.flatMap((one) => {
      if (one.type === 'list') return textsOf(one.items);
      const constant =
        one.type === 'constant' &&
        (one.asName ? one.name : (rule.types[one.typeName] ?? types[one.typeName])?.[one.name]);
      const value = one.type === 'literal' ? one.value : constant;
      return typeof value === 'string' && value !== '' ? [value] : [];
    });
  if (node.type === 'method' && node.target.type === 'property' && node.target.name === 'authorities') {
    return textsOf(node.args);
  }
  if (node.type !== 'function') return [];
  const { authorityOf } = rule.functions.get(node.name) ?? {};
  return authorityOf ? textsOf(node.args).map((name) => authorityOf(name, rolePrefix)) : [];
}
