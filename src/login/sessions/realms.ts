import { ConfigurationError } from '../../core/errors.js';

/** Whom a chain lets into the session. */
export interface Admission {
  readonly realm: string;
  readonly users: object | undefined;
  /** Its providers and single sign-on. Undefined for a chain that only reads the logins of others. */
  readonly admitters: readonly object[] | undefined;
}

/** A chain among those that accept each other's logins. Whichever ends a login must end it for all. */
interface RealmMember {
  readonly sessions: Admission;
  /** The members of its realm that it has met, itself first. */
  readonly peers: Set<RealmMember>;
}

const membersByApp = new WeakMap<object, Set<RealmMember>>();

/** Two chains may each have an `admin`, and a login as one must not pass for the other. */
export function introduce(members: readonly RealmMember[]): void {
  const pairs = members.flatMap((one) =>
    members
      .filter((other) => other.sessions.realm === one.sessions.realm)
      .map((other) => [one, other] as const),
  );
  if (pairs.some(([one, other]) => conflict(one.sessions, other.sessions))) {
    throw new ConfigurationError(
      'Two chains share logins through the session, but not their users. Give them the same userDetailsService() ' +
        'and providers, or keep them apart with sessionManagement({ realm }).',
    );
  }
  for (const [one, other] of pairs) one.peers.add(other);
}

/** Chains that are mounted one by one meet only when they serve requests of one app. */
export function joinRealm(app: object, member: RealmMember): void {
  const { parent } = app as { parent?: object };
  if (parent) return joinRealm(parent, member);
  const members = membersByApp.get(app) ?? new Set();
  if (members.has(member)) return;
  introduce([...members, member]);
  membersByApp.set(app, members.add(member));
}

function conflict(one: Admission, other: Admission): boolean {
  return (
    one.users !== other.users ||
    Boolean(one.admitters?.some((admitter) => other.admitters?.includes(admitter) === false))
  );
}
