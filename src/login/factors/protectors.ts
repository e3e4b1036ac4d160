import type { UserDetailsService } from '../../authentication/user-details.js';
import type { Authentication } from '../../core/authentication.js';
import type { Factor } from './factor.js';

const MAX_PER_SERVICE = 100;

/** An Express app, which may be mounted in another one later. */
export type HostApp = object;

/** What one chain's gate shows to the others. */
export interface Protector {
  readonly users: UserDetailsService | undefined;
  readonly factors: readonly Factor[];
  /** The apps that its chain is known to be mounted in. */
  readonly apps: ReadonlySet<HostApp>;
  /** Whether the caller has a role that needs a second factor. */
  isRequiredOf(caller: Authentication): boolean;
  endChallenges(username: string): Promise<void>;
}

/**
 * The gates with factors, by user service. The chains of an app cannot all be found from its router: one behind a
 * wrapper shows itself only when it serves a request. Until then, its factors must not be skipped.
 */
const gatesByUsers = new WeakMap<object, readonly Protector[]>();

export function noteProtector(users: object, gate: Protector): void {
  const others = protectorsOf(users).filter((other) => other !== gate);
  gatesByUsers.set(users, [...others, gate].slice(-MAX_PER_SERVICE));
}

export function protectorsOf(users: object): readonly Protector[] {
  return gatesByUsers.get(users) ?? [];
}

/** Whether both are known to be mounted, and in different apps. Those share no configuration. */
export function areApart(ours: Iterable<HostApp>, theirs: Iterable<HostApp>): boolean {
  const [roots, others] = [[...ours].map(rootOf), [...theirs].map(rootOf)];
  return roots.length > 0 && others.length > 0 && !others.some((root) => roots.includes(root));
}

function rootOf(app: HostApp): HostApp {
  const { parent } = app as { parent?: HostApp };
  return parent ? rootOf(parent) : app;
}
