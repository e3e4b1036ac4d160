import { authoritiesNamedBy, callerWith } from '../../audit/access/callers.js';
import { chainsAmong, type Gate } from '../../audit/access/gates.js';
import { judge } from '../../audit/access/judge.js';
import { distinct, READ_METHODS, type Access } from '../../audit/report.js';
import type { Chain } from '../../builder/assemble-chain.js';
import { ANONYMOUS } from '../../core/authentication.js';
import { DEFAULT_ROLE_PREFIX } from '../../core/roles.js';
import type { SecurityScheme } from '../../login/security-scheme.js';
import type { Way } from './routes.js';
import { takesScopes } from './schemes.js';

const SCOPE_PREFIX = 'SCOPE_';
/** Enough for every combination of 12 authorities. */
const MAX_TRIES = 4096;

/** What an operation asks of a caller. */
export interface Needs {
  /** `unknown` where the rules let everyone through to middleware that may not. */
  readonly anonymous: Access;
  /** Each set of authorities with which a logged-in caller may pass, and from which none can be left out. */
  readonly grants: readonly (readonly string[])[];
  /** The statuses with which a request can be refused. */
  readonly refusals: readonly ('401' | '403')[];
  readonly chains: readonly Chain[];
}

export function needsOf({ gates, unknown }: Way, method: string): Needs {
  const chains = chainsAmong(gates);
  const anonymous = judge(gates, ANONYMOUS);
  const checksCsrf = !READ_METHODS.includes(method) && chains.some(({ csrf }) => csrf);
  const mayForbid = checksCsrf || accessWith(gates, []) !== 'allowed';
  return {
    anonymous: anonymous === 'allowed' && unknown.length > 0 ? 'unknown' : anonymous,
    grants: grantsOf(gates),
    refusals: [...(anonymous === 'allowed' ? [] : ['401' as const]), ...(mayForbid ? ['403' as const] : [])],
    chains,
  };
}

/** The lists that a requirement can have for a scheme. OAuth's schemes list scopes, and the others roles too. */
export function listsFor({ grants, chains }: Needs, scheme: SecurityScheme): string[][] {
  const lists = grants.map((authorities) =>
    takesScopes(scheme)
      ? authorities.filter((one) => one.startsWith(SCOPE_PREFIX)).map((one) => one.slice(SCOPE_PREFIX.length))
      : authorities.map((one) => withoutRolePrefix(one, chains)),
  );
  return distinct(lists.map((list) => list.sort()));
}

export function withoutRolePrefix(authority: string, [chain]: readonly Chain[]): string {
  const prefix = chain?.environment.rolePrefix ?? DEFAULT_ROLE_PREFIX;
  return authority.startsWith(prefix) ? authority.slice(prefix.length) : authority;
}

function accessWith(gates: readonly Gate[], authorities: readonly string[]): Access {
  return judge(gates, callerWith(authorities, DEFAULT_ROLE_PREFIX));
}

/** Tries the authorities that the rules name, in ever larger sets. Roles above them in a hierarchy are not listed. */
function grantsOf(gates: readonly Gate[]): string[][] {
  const named = authoritiesNamedBy(gates).filter((one) => !ANONYMOUS.authorities.includes(one));
  const grants: string[][] = [];
  const queue: number[][] = [[]];
  for (const positions of queue) {
    const held = positions.map((position) => named[position] as string);
    if (grants.some((grant) => grant.every((one) => held.includes(one)))) continue;
    if (accessWith(gates, held) !== 'denied') grants.push(held);
    else
      for (let next = (positions.at(-1) ?? -1) + 1; next < named.length && queue.length < MAX_TRIES; next++)
        queue.push([...positions, next]);
  }
  return grants.length === 0 && accessWith(gates, named) !== 'denied' ? [named] : grants;
}
