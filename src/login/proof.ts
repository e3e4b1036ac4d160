import { LOCAL, type Authentication, type Delegation, type Factors } from '../core/authentication.js';

/**
 * What a mechanism has proved.
 *
 * @example
 * ({ source: 'local', identity: 'ada', factors: { pin: Date.now() } });
 * ({ source: 'partners', identity: createAuthentication({ name: 'ada', authorities: ['ROLE_PARTNER'] }) });
 */
export interface Proof {
  /** `'local'` for a user of the chain's user service. An identity from any other source never becomes one. */
  readonly source: 'local' | (string & {});
  /** Who is calling. For a local user, the stored username is enough. */
  readonly identity: string | Authentication;
  /** Defaults to the factors of `identity`. */
  readonly factors?: Factors | undefined;
  /** Set it for an API key or an impersonation. Every carrier keeps it. Defaults to that of `identity`. */
  readonly delegation?: Delegation | undefined;
  /** Set it if a logout here should reach the identity provider, or a logout there should end this login. */
  readonly signOn?: SignOn | undefined;
  /** @internal Set by the calls of version 0.1, which could name a user by an email or an id. */
  readonly mayBeAlias?: boolean | undefined;
  /** @internal Set once a second factor is proved: the mechanism that the login began with. */
  readonly firstMechanism?: string | undefined;
  /** @internal Whether the first step asked for a remember-me cookie. A step-up keeps the one that it finds. */
  readonly remember?: Remember;
}

export type Remember = boolean | 'as before' | undefined;

/** An identity that the app created, and so has no source, means the local user. */
export function proofOf(identity: Authentication): Proof {
  return { source: identity.source ?? LOCAL, identity };
}

/** What a login keeps about the identity provider that it came from. It is plain JSON. */
export interface SignOn {
  /** Tells your logins from those of other extensions. */
  readonly provider: string;
  /** For `addProviderLogout`, like `details`. Only sessions keep these two. */
  readonly idToken?: string | undefined;
  readonly details?: Readonly<Record<string, string | undefined>> | undefined;
  /** The result of `tieLogin`. */
  readonly ties?: Ties | undefined;
}

/** Lets `endTiedLogins` end a login. Its contents are private. */
export type Ties = Readonly<Record<string, string | number>>;
